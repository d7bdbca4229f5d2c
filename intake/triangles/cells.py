"""A long table or a wide grid as one row for each cell, with its labels not yet put on a calendar."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
import pyarrow as pa

from ...actuarial.arrays import Floats, Mask
from ...actuarial.errors import InputError, listed
from ...schemas.columns import MEASURES, TRIANGLES, Layout
from ...schemas.settings.inputs import DateOrder, TriangleOptions
from ..files.sheet import TOTAL, Sheet
from ..values.fields import Fields, constant
from ..values.labels import UNREAD, Labels, read_labels
from ..values.names import match_columns, meanings, plain
from ..values.reader import Reader, stack, table_fit

BY_ORIGIN = -9
"""In place of a development's form: the value belongs to its origin as a whole."""

_MEASURES = meanings(MEASURES)
_BESIDE_A_GRID = ("segment", "origin", "measure", "premium", "currency")
_GRID = Layout("triangles", {name: TRIANGLES.columns[name] for name in _BESIDE_A_GRID}, ())


def read_cells(reader: Reader, options: TriangleOptions) -> pd.DataFrame | None:
    """The columns: origin and development with their forms, measure, value (NaN if blank) and in_grid."""
    mapping = {**options.columns, **options.other_measures}
    long_fit = table_fit(TRIANGLES, mapping)

    def fit(header: Sequence[str]) -> float:
        return 1.0 if (share := long_fit(header)) == 1 or _label_positions(tuple(header), reader.year) else share

    def is_named(sheet: Sheet) -> bool:
        return options.segment_from == "sheet" or _named_measure(sheet, options, several=True) is not None

    sheets = reader.sheets(options, fit, is_named)
    several = len(sheets) > 1 and all(_named_measure(sheet, options, several=True) for sheet in sheets)
    names = [(options.segment_from == "sheet" and sheet.tab.strip()) or sheet.stem for sheet in sheets]
    parted = segments_and_measures(names) if options.segment_from and options.measure == "paid" else {}
    frames: list[pd.DataFrame] = []
    for sheet, name in zip(sheets, names, strict=True):
        with reader.noting(TRIANGLES, sheet.name):
            segment, measure = parted.get(name) or (name, _measure_of(sheet, options, several))
            positions = () if long_fit(sheet.header) == 1 else _label_positions(sheet.header, reader.year)
            if positions:
                fields = _grid_fields(sheet, options, reader.year, positions)
                cells = _grid_cells(fields, positions, measure)
                if measure == options.measure == "paid" and "measure" not in fields:
                    _doubt_paid(fields)
            else:
                fields = Fields.of_table(sheet, options, reader.year, mapping)
                cells = _long_cells(fields, measure, list(options.other_measures))
            fields.detected["layout"] = "grid" if positions else "long"
            reader.keep(fields)
            cells = _with_segments(cells, segment) if options.segment_from else cells
            if frames and ("segment" in cells) != ("segment" in frames[0]):
                raise InputError(f"only one of it and {frames[0]['source'].iloc[0]} has a segment column. Add it.")
            frames.append(cells)
    return stack(frames) if frames else None


def is_grid(header: Sequence[str], year: int) -> bool:
    return bool(_label_positions(tuple(header), year))


def split_name(name: str) -> tuple[str, str | None]:
    """The rest of a name and the measure that ends or starts it.

    >>> split_name("Motor - case reserves"), split_name("paid"), split_name("Motor")
    (('Motor', 'case_reserve'), ('', 'paid'), ('Motor', None))
    """
    cuts = [(name[: gap.start()], name[gap.end() :]) for gap in re.finditer(r"[\s_-]+", name)]
    for rest, words in (("", name), *cuts, *((right, left) for left, right in reversed(cuts))):
        if measure := _MEASURES.get(plain(words.strip("()"))):
            return rest, measure
    return name, None


def segments_and_measures(names: Sequence[str]) -> dict[str, tuple[str, str]]:
    """By name, if every name holds both, as "Motor paid" does, and the measures are not all the same."""
    parts = {name: split_name(name) for name in names}
    parted = {name: (segment, measure) for name, (segment, measure) in parts.items() if segment and measure}
    return parted if len(parted) == len(parts) and len({measure for _, measure in parted.values()}) > 1 else {}


def _named_measure(sheet: Sheet, options: TriangleOptions, several: bool) -> str | None:
    names = [plain(name) for name in (sheet.tab, sheet.file, PurePosixPath(sheet.file).name, sheet.stem) if name]
    if isinstance(options.measure, dict):
        known = {plain(name): measure for name, measure in options.measure.items()}
    else:
        known = _MEASURES if several and options.measure == "paid" else {}
    return next((known[name] for name in names if name in known), None)


def _doubt_paid(fields: Fields) -> None:
    """An incurred triangle that is read as paid leaves the case reserves out of the reserve."""
    named = split_name(fields.sheet.tab)[1] or split_name(fields.sheet.stem)[1]
    if named in ("incurred", "case_reserve"):
        message = f'it is read as paid, yet its name says {named}. If it holds that, set measure = "{named}".'
        fields.problem(message, blocks=False)


def _measure_of(sheet: Sheet, options: TriangleOptions, several: bool) -> str:
    measure = _named_measure(sheet, options, several) or options.measure
    if isinstance(measure, dict):
        raise InputError(f'triangles.measure does not say what it holds. Add "{sheet.tab or sheet.file}" = "paid".')
    return _MEASURES.get(plain(measure), measure)


def _with_segments(cells: pd.DataFrame, name: str) -> pd.DataFrame:
    if "segment" not in cells:
        return cells.assign(segment=constant(name, len(cells)))
    return cells.assign(segment=cells["segment"].cat.rename_categories(lambda own: f"{name} {own}"))


def _long_cells(fields: Fields, measure: str, others: list[str]) -> pd.DataFrame:
    origins, developments = (
        fields.periods("origin", read=fields.labels("origin", numbers=True)),
        fields.periods("development", read=fields.labels("development", numbers=True)),
    )
    count = len(fields.sheet)
    named = {name: constant(name, count) for name in (*MEASURES, *others) if name in fields}
    if "value" in fields and not (measure in fields.options.columns and "value" not in fields.options.columns):
        if measure in named and "measure" not in fields:
            raise InputError(f'it has a value column as well as {measure}. Say what that holds with measure = "...".')
        named["value"] = _measures(fields, measure)
    values = {name: fields.numbers(name, required=False) for name in named}
    fields.total = float(np.nansum(values.get("value", next(iter(values.values())))))
    labels = _label_columns(origins, developments) | fields.currency()
    cells = stack([fields.frame(**labels, measure=named[name], value=values[name], in_grid=False) for name in named])
    return _readable(cells)


@lru_cache(maxsize=256)
def _label_positions(header: tuple[str, ...], year: int) -> tuple[int, ...]:
    """Where the developments of a grid are, if this row heads one: labels side by side, evenly spaced."""
    if not any(character.isdigit() for cell in header[1:] for character in cell):
        return ()
    labels = _header_labels(header, None, year)
    positions = np.flatnonzero(labels.form != UNREAD)
    positions = positions[positions > 0]
    if len(positions) < 2 or (header[0] and header[0][0].isdigit()):
        return ()
    steps = np.diff(labels.month[positions])
    # An interim valuation may add a last, shorter step.
    even = (steps > 0).all() and steps[0] <= 12 and (steps[:-1] == steps[0]).all() and steps[-1] <= steps[0]
    between = any(any(header[left + 1 : right]) for left, right in pairwise(positions))
    figures = any(cell[:1].isdigit() and at not in positions for at, cell in enumerate(header))
    return tuple(positions.tolist()) if even and not between and not figures else ()


def _header_labels(header: Sequence[str], order: DateOrder | None, year: int) -> Labels:
    column = pa.chunked_array([list(header)], pa.string())
    return read_labels(column, order, year, numbers=True)


def _grid_fields(sheet: Sheet, options: TriangleOptions, year: int, positions: tuple[int, ...]) -> Fields:
    mapping = {name: theirs for name, theirs in options.columns.items() if name in _BESIDE_A_GRID}
    if unusable := [*(options.columns.keys() - mapping.keys()), *options.other_measures]:
        raise InputError(
            f'it is a grid, which has no column for {listed(unusable)}. Say what it holds with measure = "...".'
        )
    terms = match_columns(sheet.header, _GRID, mapping)
    taken = {each[0][1] for each in terms.values()}
    free = [at for at in range(positions[0]) if at not in taken and any(sheet.text(at).to_pylist())]
    if "origin" not in terms and not free:
        raise InputError("there is no column of origins to the left of the grid. Add one.")
    terms.setdefault("origin", ((1, free[-1] if free else 0),))
    fields = Fields(sheet, options, year, terms)
    return Fields(sheet.without(_not_origins(fields, positions), "totals and notes:"), options, year, terms)


def _not_origins(fields: Fields, positions: tuple[int, ...]) -> Mask:
    """Totals, rows with no figure, and what follows the grid after a gap. Any other row must be an origin."""
    sheet = fields.sheet
    origins = fields.labels("origin", numbers=True)
    unread = (origins.form == UNREAD) & (origins.ambiguous is None)
    spare, apart = np.zeros(len(sheet), bool), False
    last = np.flatnonzero(~unread).max(initial=len(sheet) if unread.all() else 0)
    for index in np.flatnonzero(unread).tolist():
        cells = sheet.cells(index)
        label = " ".join(cells[: positions[0]]).strip()
        has_digit = any(character.isdigit() for character in cells[fields.terms["origin"][0][1]])
        apart |= index > last and (sheet.rows[index] > sheet.rows[index - 1] + 1 or spare[index - 1])
        is_total = any(TOTAL.match(cell) for cell in cells[: positions[0]])
        figures = any(character.isdigit() for at in positions for character in cells[at])
        spare[index] = is_total or not figures or (apart and not (has_digit and len(label) < 12))
    return spare


def _grid_cells(fields: Fields, positions: tuple[int, ...], measure: str) -> pd.DataFrame:
    sheet = fields.sheet
    if not len(sheet):
        raise InputError("there is a header and no origin under it. Export it again.")
    origins = fields.periods("origin", read=fields.labels("origin", numbers=True))
    heads = _header_labels([sheet.header[at] for at in positions], fields.options.date_format, fields.year)
    values = _grid_values(fields, positions)
    fields.total = float(np.nansum(values))
    beside = _label_columns(origins, None) | fields.currency()
    rows = fields.frame(**beside, measure=_measures(fields, measure), in_grid=True)
    cells = rows.iloc[np.tile(np.arange(len(sheet)), len(positions))].assign(
        development=np.repeat(heads.month, len(sheet)),
        development_form=np.repeat(heads.form, len(sheet)),
        value=values.ravel(),
    )
    parts = [cells.reset_index(drop=True)]
    if "premium" in fields:
        premiums = fields.numbers("premium", required=False)
        parts.append(
            rows.assign(
                measure=constant("premium", len(sheet)), value=premiums, development=0, development_form=BY_ORIGIN
            )
        )
    fields.read_apart = set(positions)
    for at in (at for at in fields.unused if at > positions[-1] and not TOTAL.match(sheet.header[at])):
        if any(map(str.isdigit, "".join(sheet.text(at).to_pylist()))):
            fields.problem(f'the column "{sheet.header[at]}" is not a development, and is left out.', blocks=False)
    fields.detected["developments"] = f"{sheet.header[positions[0]]} to {sheet.header[positions[-1]]}"
    return _readable(stack(parts))


def _grid_values(fields: Fields, positions: tuple[int, ...]) -> Floats:
    """The cells of a grid share one decimal mark, so they are read as one column."""
    columns = [fields.sheet.columns[at] for at in positions]
    if any(column.type != columns[0].type for column in columns):
        reads = [fields.read_numbers(column, "the grid") for column in columns]
        read = replace(
            reads[0],
            values=np.concatenate([each.values for each in reads]),
            blank=np.concatenate([each.blank for each in reads]),
        )
    else:
        read = fields.read_numbers(
            pa.chunked_array([chunk for column in columns for chunk in column.chunks], columns[0].type), "the grid"
        )
    if not read.ambiguous:
        for at, wrong in zip(positions, read.unreadable.reshape(len(positions), -1), strict=True):
            fields.fault(wrong, at, "is not a number", fields.number_mend(read))
    return read.values.reshape(len(positions), -1)


def _measures(fields: Fields, measure: str) -> pd.Categorical:
    if "measure" in fields:
        return fields.words("measure", lambda text: _MEASURES.get(plain(text), text))
    return constant(measure, len(fields.sheet))


def _label_columns(origins: Labels, developments: Labels | None) -> dict[str, object]:
    columns: dict[str, object] = {"origin": origins.month, "origin_form": origins.form}
    return columns | (
        {"development": developments.month, "development_form": developments.form} if developments else {}
    )


def _readable(cells: pd.DataFrame) -> pd.DataFrame:
    unread = (cells["origin_form"] == UNREAD) | (cells["development_form"] == UNREAD) | cells["measure"].isna()
    return cells[~unread].reset_index(drop=True) if unread.any() else cells
