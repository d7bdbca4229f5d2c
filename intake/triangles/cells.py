"""Long tables and grids as one row for each cell, with its labels not yet put on a calendar."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

import pandas as pd

from ...actuarial.errors import InputError, listed
from ...schemas.columns import MEASURES, TRIANGLES
from ...schemas.settings.inputs import TriangleOptions
from ..values.fields import Fields, constant
from ..values.labels import UNREAD
from ..values.names import meanings, plain
from ..values.reader import Reader, name_of, stack
from .blocks import GridBlock
from .contents import Piece, find_pieces
from .grids import grid_cells, grid_fields
from .long_tables import are_counts, long_cells, long_fields, row_measures
from .vocabulary import is_derived, is_of_ultimates, may_be_a_count, measure_named

_MEASURES = meanings(MEASURES)


def read_cells(reader: Reader, options: TriangleOptions) -> pd.DataFrame | None:
    """The columns: origin and development with their forms, measure, value (NaN if blank), in_grid and error."""
    pieces: list[Piece] = []
    for table in reader.tables_of(options):
        with reader.noting(TRIANGLES, name_of(table)):
            pieces += find_pieces(reader, table, options)
    names = [(options.segment_from == "sheet" and each.place.tab.strip()) or each.stem for each in pieces]
    parted = segments_and_measures(names) if options.segment_from and options.measure == "paid" else {}
    told = _tell_measures(pieces, options)
    frames: list[pd.DataFrame] = []
    for piece, name, said in zip(pieces, names, told, strict=True):
        with reader.noting(TRIANGLES, piece.place.name):
            segment, measure = parted.get(name) or (name, said or _declared_measure(piece, options))
            cells = _read_piece(reader, piece, options, measure, is_told=bool(said or parted))
            cells = _with_segments(cells, piece.segment) if piece.segment else cells
            cells = _with_segments(cells, segment) if options.segment_from else cells
            if frames and ("segment" in cells) != ("segment" in frames[0]):
                raise InputError(f"only one of it and {frames[0]['source'].iloc[0]} has a segment column. Add it.")
            frames += [cells] if len(cells) else []
    return _settle_reported(stack(frames)) if frames else None


def split_name(name: str) -> tuple[str, str | None]:
    """The rest of a name and the measure that ends or starts it.

    >>> split_name("Motor - case reserves"), split_name("paid"), split_name("Motor")
    (('Motor', 'case_reserve'), ('', 'paid'), ('Motor', None))
    """
    cuts = [(name[: gap.start()], name[gap.end() :]) for gap in re.finditer(r"[\s_-]+", name)]
    ways = [("", name), *cuts, *((right, left) for left, right in reversed(cuts))]
    exact = ((rest, _MEASURES.get(plain(words.strip("()")))) for rest, words in ways)
    loose = ((rest, measure_named(words)) for rest, words in ways)
    return next((found for each in (exact, loose) for found in each if found[1]), (name, None))


def segments_and_measures(names: Sequence[str]) -> dict[str, tuple[str, str]]:
    """By name, if every name holds both, as "Motor paid" does, and the measures are not all the same."""
    parts = {name: split_name(name) for name in names}
    parted = {name: (segment, measure) for name, (segment, measure) in parts.items() if segment and measure}
    return parted if len(parted) == len(parts) and len({measure for _, measure in parted.values()}) > 1 else {}


def hint_measure(piece: Piece) -> str | None:
    """What a lone grid seems to hold, by its title, its sheet or its file."""
    if is_of_ultimates(piece.title):
        return "incurred"
    return piece.measure or split_name(piece.place.tab)[1] or split_name(piece.stem)[1]


def _tell_measures(pieces: Sequence[Piece], options: TriangleOptions) -> list[str | None]:
    """The measure of each, where they differ and every one is named by its title, its sheet or its file."""
    if isinstance(options.measure, dict):
        known = {plain(name): measure_named(measure) or measure for name, measure in options.measure.items()}
        return [
            next((known[name] for name in map(plain, _names(each)) if name in known), None) or each.measure
            for each in pieces
        ]
    places = [each.place.name for each in pieces]
    lines, told = [], []
    for piece in pieces:
        by_name = [name for name in _names(piece) if name != piece.title and measure_named(name)]
        alone = places.count(piece.place.name) == 1
        lines.append(by_name[0] if by_name and (alone or not piece.measure) else piece.title)
        told.append(piece.measure if lines[-1] == piece.title else measure_named(lines[-1]))
    differ = len(set(told)) > 1 or (
        len(pieces) > 1 and all(line != each.title for line, each in zip(lines, pieces, strict=True))
    )
    if None in told or not differ or (options.measure != "paid" and len(set(places)) == len(places)):
        return [None] * len(pieces)
    return [
        "reported" if each == "incurred" and may_be_a_count(line) else each
        for each, line in zip(told, lines, strict=True)
    ]


def _names(piece: Piece) -> list[str]:
    file = piece.place.file
    return [name for name in (piece.title, piece.place.tab, file, PurePosixPath(file).name, piece.stem) if name]


def _declared_measure(piece: Piece, options: TriangleOptions) -> str:
    if isinstance(options.measure, dict):
        name = piece.place.tab or piece.place.file
        raise InputError(f'triangles.measure does not say what it holds. Add "{name}" = "paid".')
    return _MEASURES.get(plain(options.measure), options.measure)


def _read_piece(reader: Reader, piece: Piece, options: TriangleOptions, measure: str, *, is_told: bool) -> pd.DataFrame:
    if isinstance(piece.content, GridBlock):
        fields = grid_fields(piece.content, options, reader.year)
        cells = grid_cells(fields, piece.content, row_measures(fields, measure))
        if "measure" not in fields:
            fields.detected["holds"] = f"{piece.segment} {measure}".strip()
            if measure == "paid" and not is_told:
                _doubt_paid(fields, piece)
    else:
        fields = long_fields(piece.content, options, reader.year)
        cells = long_cells(fields, measure, list(options.other_measures))
    titled = {"title": piece.title, "grids_ignored": listed(f'"{each}"' for each in piece.left_out)}
    fields.detected |= {key: text for key, text in titled.items() if text}
    reader.keep(fields)
    unread = (cells["origin_form"] == UNREAD) | (cells["development_form"] == UNREAD) | cells["measure"].isna()
    return cells[~unread].reset_index(drop=True) if unread.any() else cells


def _doubt_paid(fields: Fields, piece: Piece) -> None:
    """An incurred triangle that is read as paid leaves the case reserves out of the reserve."""
    named = hint_measure(piece)
    if named in ("incurred", "case_reserve") and not is_derived(piece.title):
        said = f'its title says "{piece.title[:80]}"' if piece.title else f"its name says {named}"
        fields.problem(
            f"it is read as paid, yet {said}: the reserve would lack all that is outstanding in these amounts. "
            f'If it holds that, set measure = "{named}".',
            "T11",
        )


def _settle_reported(cells: pd.DataFrame) -> pd.DataFrame:
    """A grid of "reported claims" holds amounts or numbers."""
    measures = cells["measure"]
    if "reported" not in measures.cat.categories:
        return cells
    reported, paid = (cells["value"][measures == name].to_numpy() for name in ("reported", "paid"))
    meant = "count" if are_counts(reported, paid) else "incurred"
    return (
        cells
        if meant in measures.cat.categories
        else cells.assign(measure=measures.cat.rename_categories({"reported": meant}))
    )


def _with_segments(cells: pd.DataFrame, name: str) -> pd.DataFrame:
    if "segment" not in cells:
        return cells.assign(segment=constant(name, len(cells)))
    return cells.assign(segment=cells["segment"].cat.rename_categories(lambda own: f"{name} {own}"))
