"""A grid as one row for each cell, whichever way round it lies."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ...actuarial.arrays import Floats, Mask
from ...actuarial.errors import InputError, listed
from ...schemas.settings.inputs import TriangleOptions
from ..files.broken_cells import UNCALCULATED
from ..files.pages import is_figure
from ..files.sheet import TOTAL, Sheet
from ..values.fields import Fields, constant
from ..values.labels import NUMBER, UNREAD, Labels
from ..values.names import match_columns
from ..values.reader import stack
from .axes import BY_ORIGIN, PRIOR_ROW, is_open_ended, is_period, read_axis, read_axis_column
from .blocks import BESIDE_A_GRID, GridBlock
from .vocabulary import is_derived, measure_named, words_of

_NOT_APPLICABLE = re.compile(r"\s*(x+|n\.[ad]\.?|s\.o\.?|\.{2,}|-{2,})\s*", re.IGNORECASE)
_SUMMARY = re.compile(
    r"\b(current|cumulative|estimates?|estimation|liabilit\w+|outstanding|reserves?|provisions?|payments|paid|selected|"
    r"latest|last|mean|median|weighted|premiums?|primes?|paiements|reglements|cumul\w*|ultimate|tail|diagonale?)\b"
)


def grid_fields(block: GridBlock, options: TriangleOptions, year: int) -> Fields:
    """The block as a table whose ``origin`` is the column that labels its rows."""
    mapping = {name: theirs for name, theirs in options.columns.items() if name in BESIDE_A_GRID.columns}
    if unusable := [*(options.columns.keys() - mapping.keys()), *options.other_measures]:
        raise InputError(
            f'it is a grid, which has no column for {listed(unusable)}. Say what it holds with measure = "...".'
        )
    sheet = _sheet(block, options)
    side = len(sheet.header) - 1 if block.side is None else block.side
    terms = match_columns(sheet.header, BESIDE_A_GRID, mapping)
    terms = {"origin": ((1, side),)} | {name: at for name, at in terms.items() if name == "origin" or at[0][1] != side}
    taken = {at[0][1] for at in terms.values()}
    premiums = [at for at in block.span if at not in taken and measure_named(sheet.header[at]) == "premium"]
    if len(premiums) == 1 and "premium" not in terms.keys() | mapping.keys():
        terms["premium"] = ((1, premiums[0]),)
    spare = _spare_rows(Fields(sheet, options, year, terms), block.columns)
    wordy = np.array([is_spare and not any(map(is_figure, sheet.cells(at))) for at, is_spare in enumerate(spare)], bool)
    return Fields(sheet.without(wordy, "titles:").without(spare[~wordy], "totals and notes:"), options, year, terms)


def grid_cells(fields: Fields, block: GridBlock, measures: pd.Categorical) -> pd.DataFrame:
    """``measures`` holds that of each row."""
    sheet, positions = fields.sheet, block.columns
    if not len(sheet):
        raise InputError("there is a header and no origin under it. Export it again.")
    sides = read_axis_column(fields, "origin")
    heads = read_axis(tuple(sheet.header[at] for at in positions), fields.options.date_format, fields.year)
    values = _values(fields, positions)
    across = _has_origins_across(heads, sides, values)
    kept = np.ones(len(positions), bool) if across else (heads.form != PRIOR_ROW) & ~_is_tail(sheet, positions, values)
    positions, values = tuple(np.array(positions)[kept].tolist()), values[kept]
    fields.total, fields.read_apart = float(np.nansum(values)), set(positions)
    rows = fields.frame(**fields.currency(), measure=measures, in_grid=True)
    down, along = ("development", "origin") if across else ("origin", "development")
    rows = rows.assign(**{down: sides.month, f"{down}_form": sides.form})
    cells = rows.iloc[np.tile(np.arange(len(sheet)), len(positions))].reset_index(drop=True)
    cells[along] = np.repeat(heads.month[kept], len(sheet))
    cells[f"{along}_form"] = np.repeat(heads.form[kept], len(sheet))
    parts = [cells.assign(value=values.ravel(), error=set_errors_aside(fields, positions).ravel())]
    if "premium" in fields and not across:
        premiums = rows.assign(measure=constant("premium", len(sheet)), value=fields.numbers("premium", required=False))
        parts.append(premiums.assign(development=0, development_form=BY_ORIGIN, error=None))
    _account_for_columns(fields, positions, across)
    fields.detected["layout"] = "grid, origins across" if across else "grid"
    fields.detected[f"{along}s"] = f"{sheet.header[positions[0]]} to {sheet.header[positions[-1]]}"
    return stack(parts)


def _account_for_columns(fields: Fields, positions: tuple[int, ...], across: bool) -> None:
    """Figures beside a grid are not left out in silence. Under a mistyped year they would be a lost origin."""
    sheet = fields.sheet
    for at in fields.unused:
        name = sheet.header[at]
        is_beside = at > positions[-1] or (across and at > fields.terms["origin"][0][1])
        if is_beside and not TOTAL.match(name) and any(map(str.isdigit, "".join(sheet.text(at).to_pylist()))):
            lost = across and (
                at == positions[0] - 1 or (at == positions[-1] + 1 and not words_of(name).replace(" ", "").isalpha())
            )
            remedy = ". Give it its period, or remove it" if lost else ", and is left out"
            what = "an origin" if across else "a development"
            fields.problem(f'the column "{name}" is not {what}{remedy}.', blocks=lost)


def set_errors_aside(fields: Fields, positions: tuple[int, ...]) -> np.typing.NDArray[np.object_]:
    """By column and row, the cells in error. Future cells often hold #N/A, so these are judged once they are placed."""
    errors = np.full((len(positions), len(fields.sheet)), None, object)
    index = {row - 1: at for at, row in enumerate(fields.sheet.rows.tolist())}
    rest = []
    for cell in fields.sheet.broken:
        if cell.column in positions and cell.row in index and cell.holds != UNCALCULATED:
            errors[positions.index(cell.column), index[cell.row]] = cell
        else:
            rest.append(cell)
    fields.sheet = replace(fields.sheet, broken=tuple(rest))
    return errors


def _sheet(block: GridBlock, options: TriangleOptions) -> Sheet:
    page, own = block.page, {*block.span, block.side}
    _refuse_split_values(block)
    header, columns = [], []
    for at, name in enumerate(block.header):
        cells = page.column(at, block.rows) if at in own else [""] * len(block.rows)
        if at in block.columns:
            cells = ["" if isinstance(cell, str) and _NOT_APPLICABLE.fullmatch(cell) else cell for cell in cells]
        elif not name and at != block.side and block.header_row:
            name = page.texts[block.header_row - 1][at] if any(cells) else ""
        header.append(name if at in own else "")
        columns.append(page.typed(cells))
    detected = {**page.detected, "header_row": "none" if block.header_row is None else str(block.header_row + 1)}
    if page.first_row == 0:
        del detected["header_row"]
    broken = tuple(each for each in page.broken if each.row in block.rows or each.row == block.header_row)
    sheet = Sheet(
        page.file, tuple(header), tuple(columns), page.numbers(block.rows), detected, page.tab, broken
    ).tidied()
    if block.side is not None:
        return sheet
    numbered = pa.chunked_array([[str(number + 1) for number in range(len(sheet))]], pa.string())
    return replace(sheet, header=(*sheet.header, "row number"), columns=(*sheet.columns, numbered))


def _refuse_split_values(block: GridBlock) -> None:
    page = block.page
    if block.header_row is None or "separator" not in page.detected:
        return
    width = max(len(page.cells[block.header_row]), block.columns[-1] + 1)
    for index in block.rows:
        row = page.texts[index]
        if any(row[width:]) and row[block.side or 0][:1].isdigit():
            raise InputError(
                f"row {index + 1} has {len(page.cells[index])} fields and the header {width}. A value that holds the "
                f"separator ({page.detected['separator']}) must be between quotes."
            )


def _spare_rows(fields: Fields, positions: tuple[int, ...]) -> Mask:
    """Totals, rows with no figure, and what follows the grid after a gap. Any other row must have a label."""
    sheet = fields.sheet
    labels = read_axis_column(fields, "origin", quiet=True)
    unread = (labels.form == UNREAD) & (labels.ambiguous is None)
    spare, apart = np.zeros(len(sheet), bool), False
    placed = np.flatnonzero(~unread & (labels.form != PRIOR_ROW))
    first, last = (placed[0], placed[-1]) if placed.size else (0, len(sheet))
    for index in np.flatnonzero(unread | (labels.form == PRIOR_ROW)).tolist():
        cells = sheet.cells(index)
        label = " ".join(cells[: positions[0]]).strip()
        has_digit = any(character.isdigit() for character in cells[fields.terms["origin"][0][1]])
        apart |= index > last and (sheet.rows[index] > sheet.rows[index - 1] + 1 or spare[index - 1])
        is_summary = not first <= index <= last and (is_derived(label) or bool(_SUMMARY.search(words_of(label))))
        is_total = any(map(TOTAL.match, cells if index > last else cells[: positions[0]]))
        is_units = (
            not label and index < first and all(re.fullmatch(r"\D*(000\D*)?|\(\d+\)", cells[at]) for at in positions)
        )
        figures = any(character.isdigit() for at in positions for character in cells[at])
        is_note = apart and not (has_digit and len(label) < 12 and unread[index])
        spare[index] = is_total or is_summary or is_units or not figures or is_note
    return spare


def _has_origins_across(heads: Labels, sides: Labels, values: Floats) -> bool:
    """Origins are periods more often than developments are; and no amount is dated before its origin."""
    if (sides.form == NUMBER).any():
        steps = [np.diff(np.unique(each.month[each.form == NUMBER])) for each in (heads, sides)]
        ages_down = all(each.size for each in steps) and (steps[0] == 1).all() and (steps[1] >= 3).all()
        return bool(is_period(heads).any() or ages_down)
    if not is_period(heads).any():
        return False
    filled = (np.nan_to_num(values) != 0) & is_period(heads)[:, None] & is_period(sides)
    later = (heads.month[:, None] - sides.month)[filled]
    return bool((later <= -12).any() and not (later >= 12).any())


def _is_tail(sheet: Sheet, positions: tuple[int, ...], values: Floats) -> Mask:
    """A column 48+ after a 48, with no fewer cells, holds a tail that is yet to be paid."""
    tail = np.zeros(len(positions), bool)
    before, last = (sheet.header[at] for at in positions[-2:])
    if is_open_ended(last) and re.findall(r"\d+", last) == re.findall(r"\d+", before):
        tail[-1] = np.isfinite(values[-1]).sum() >= np.isfinite(values[-2]).sum()
    return tail


def _values(fields: Fields, positions: tuple[int, ...]) -> Floats:
    """By column and row. The cells of a grid share one decimal mark, so they are read as one column."""
    columns = [fields.sheet.columns[at] for at in positions]
    joined = pa.chunked_array([chunk for column in columns for chunk in column.chunks], columns[0].type)
    read = fields.read_numbers(joined, "the grid")
    if not read.ambiguous:
        for at, wrong in zip(positions, read.unreadable.reshape(len(positions), -1), strict=True):
            fields.fault(wrong, at, "is not a number", fields.number_mend(read))
    return read.values.reshape(len(positions), -1)
