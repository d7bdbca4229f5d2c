"""The triangles that a file holds, and what their titles say of each: its measure and its segment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from ...actuarial.errors import InputError, listed
from ...schemas.columns import TRIANGLES
from ...schemas.settings.inputs import TriangleOptions
from ..files.opening import Table
from ..files.pages import InputPage, is_figure, read_pages
from ..files.sheet import Sheet, composed
from ..values.names import explain_lacking, lacking, plain, recognised
from ..values.reader import Reader, table_fit
from .blocks import BESIDE_A_GRID, GridBlock, find_blocks, find_headless
from .vocabulary import (
    further_columns,
    is_derived,
    is_of_ultimates,
    measure_in,
    measure_named,
    says_cumulative,
    shares_in,
    subject_of,
    words_of,
)


@dataclass(frozen=True, eq=False)
class Piece:
    """A long table, or one grid."""

    content: Sheet | GridBlock
    title: str = ""
    """The line that says what it holds."""
    measure: str | None = None
    segment: str = ""
    left_out: tuple[str, ...] = ()
    """The titles of the grids beside it that are not read."""

    @property
    def place(self) -> Sheet | InputPage:
        return self.content.page if isinstance(self.content, GridBlock) else self.content

    @property
    def stem(self) -> str:
        return composed(PurePosixPath(self.place.file).stem)

    @property
    def titles(self) -> tuple[str, ...]:
        return self.content.titles if isinstance(self.content, GridBlock) else ()


def find_pieces(reader: Reader, table: Table, options: TriangleOptions) -> list[Piece]:
    """Those of one file. If there is none, the ``InputError`` says what stands in the way."""
    mapping = {**options.columns, **options.other_measures}

    def fit(header: Sequence[str]) -> float:
        return table_fit(TRIANGLES, mapping | further_columns(header, mapping))(header)

    sheets = reader.files.sheets(table, options, fit)
    found = {sheet.tab: [Piece(sheet)] for sheet in sheets if fit(sheet.header) == 1}
    if found:
        reader.note_unread(table, options, sheets, fit)
    pages = read_pages(reader.files, table, options, sheets[0]) if sheets[0].tab or not found else []
    refusals = []
    for page in (page for page in pages if page.tab not in found):
        try:
            blocks = find_blocks(page, options, reader.year)
            blocks = blocks or (find_headless(page, options, reader.year) if options.sheet or len(pages) == 1 else [])
        except InputError as error:
            refusals.append(InputError(f"on {page.tab}, {error}") if page.tab else error)
        else:
            found |= {page.tab: name_blocks(blocks, options)} if blocks else {}
    if missed := [sheet for sheet in sheets if sheet.tab not in found and (options.sheet or not found)]:
        raise refusals[0] if refusals else _no_triangle(missed[0], mapping)
    found = {tab: found[tab] for tab in [page.tab for page in pages] or found if found.get(tab)}
    if not found:
        raise InputError(f"title = {options.title!r} is in the title of no grid. Correct it.")
    if options.sheet is None and len(found) > 1:
        kept = {tab: own for tab, own in found.items() if not is_derived(tab) or options.segment_from} or found
        _refuse_rival_sheets(kept, options)
        first, *rest = (piece for own in kept.values() for piece in own)
        return [replace(first, left_out=(*first.left_out, *(tab for tab in found if tab not in kept))), *rest]
    return [piece for own in found.values() for piece in own]


def _no_triangle(sheet: Sheet, mapping: dict[str, str]) -> InputError:
    if all(map(is_figure, filter(None, sheet.header))):
        return InputError(
            "it has no header, and its figures do not have the shape of a triangle. Put the developments above a "
            "grid, or the names origin, development and value above a long table."
        )
    origin = recognised(sheet.header, TRIANGLES, mapping).get("origin", [0])[0]
    if sum(map(is_figure, sheet.header[:origin])) > 1:
        return InputError("its origins are to the right of the grid. Move them to its left.")
    groups = lacking(sheet.header, TRIANGLES, mapping | further_columns(sheet.header, mapping))
    return InputError(
        f"{explain_lacking(sheet.header, groups)} If it is a grid, head its columns with evenly spaced ages or periods."
    )


def _refuse_rival_sheets(found: dict[str, list[Piece]], options: TriangleOptions) -> None:
    if len(found) == 1 or options.segment_from == "sheet":
        return
    if isinstance(options.measure, dict):
        named = {plain(tab) for tab in found} <= set(map(plain, options.measure))
    else:
        held = [{measure_named(tab) or piece.measure for piece in own} for tab, own in found.items()]
        every = [measure for own in held for measure in own]
        named = options.measure == "paid" and None not in every and len(set(every)) == len(every)
    if not named:
        raise InputError(
            f"the sheets {listed(found)} could each be the table. "
            f'Choose with sheet = "{next(iter(found))}", or read each as a segment with segment_from = "sheet".'
        )


def name_blocks(blocks: Sequence[GridBlock], options: TriangleOptions) -> list[Piece]:
    """The grids of one page without those worked out from them, such as factors."""
    pieces = _with_subjects([_with_measure(block, options) for block in blocks])
    others = {piece.measure for piece in pieces[1:] if not is_derived(piece.title)}
    if others and others.isdisjoint({None, "paid"}) and not (pieces[0].title or pieces[0].segment):
        pieces[0] = replace(pieces[0], measure="paid")
    wanted = (options.title,) if isinstance(options.title, str) else options.title
    if wanted:
        patterns = [f" {words_of(each)} " for each in wanted]
        lines = [f" {words_of(' '.join((*piece.titles, piece.segment)))} " for piece in pieces]
        kept = [piece for piece, line in zip(pieces, lines, strict=True) if any(each in line for each in patterns)]
    else:
        kept = pieces
    kept = [each for each in kept if not _is_worked_out(each, options)] or kept[:1]
    agreeing = [
        each for each in kept if says_cumulative(each.title) in (None, options.is_cumulative(each.measure or ""))
    ]
    twins = {(each.measure, each.segment) for each in agreeing}
    kept = [each for each in kept if each in agreeing or (each.measure, each.segment) not in twins]
    left_out = tuple(each.title or " ".join(each.titles[:1]) or "untitled" for each in pieces if each not in kept)
    return [replace(each, left_out=() if at else left_out) for at, each in enumerate(_told_apart(kept, options))]


def _is_worked_out(piece: Piece, options: TriangleOptions) -> bool:
    if isinstance(options.measure, dict) and plain(piece.title) in map(plain, options.measure):
        return False
    return is_derived(piece.title) or is_of_ultimates(piece.title) or piece.measure == "other_count"


def _with_measure(block: GridBlock, options: TriangleOptions) -> Piece:
    declared = (
        {plain(name): each for name, each in options.measure.items()} if isinstance(options.measure, dict) else {}
    )
    for line in block.titles:
        measure = declared.get(plain(line)) or measure_in(line)
        if measure or is_derived(line) or is_of_ultimates(line):
            return Piece(block, line, measure)
    return Piece(block, next((line for line in block.titles if says_cumulative(line) is not None), ""))


def _with_subjects(pieces: Sequence[Piece]) -> list[Piece]:
    """A heading holds until the next: "Motor" over "Paid" and "Incurred", or "Paid" over "Motor" and "Fire"."""
    named: list[Piece] = []
    first_order = None
    for piece in pieces:
        line = next((line for line in piece.titles if subject_of(line)), None)
        subject = subject_of(line) if line else ""
        order = piece.titles.index(line) - piece.titles.index(piece.title) if line and piece.title else None
        if not named:
            first_order = order
        elif not subject:
            piece = replace(piece, measure=piece.measure or named[-1].measure, title=piece.title or named[-1].title)
            subject = named[-1].segment
        elif order is None and (first_order or 0) < 0:
            piece = replace(piece, measure=named[-1].measure, title=named[-1].title)
        elif order is not None and first_order is not None and (order > 0) != (first_order > 0):
            # "Paid, adjusted" under "Acme" over "Paid" names no second segment.
            subject = named[-1].segment
        named.append(replace(piece, segment=subject))
    return named


def _told_apart(pieces: Sequence[Piece], options: TriangleOptions) -> list[Piece]:
    """Titles name segments only where a measure comes more than once."""
    unnamed = [replace(piece, segment="") for piece in pieces]
    columns = {name for piece in pieces for name in _columns_beside(piece)} | options.columns.keys()
    if len(pieces) < 2 or {"segment", "measure"} & columns or not any(piece.titles for piece in pieces[1:]):
        return unnamed
    lines = [", ".join(dict.fromkeys(filter(None, (each.title, *each.titles[:1])))) or "untitled" for each in pieces]
    choose = f'Choose with title = "{lines[0].split(", ")[0]}", or a list of such'
    shares = [
        next(filter(None, map(shares_in, each.titles)), None) for each in pieces if "ceded" not in (each.measure or "")
    ]
    if len(set(filter(None, shares))) > 1:
        raise InputError(f"the grids {_quoted(lines)} are gross, net or ceded amounts of one book. {choose}.")
    if len({piece.measure is None for piece in pieces}) > 1:
        line = next((each.titles or ("",))[0] for each in pieces if each.measure is None)
        raise InputError(
            f"of the grids {_quoted(lines)}, not every title says what it holds. {choose}, or say it with "
            f'measure = {{ "{line}" = "paid" }}.'
        )
    if len({piece.measure for piece in pieces}) == len(pieces):
        return unnamed
    if not any(piece.segment for piece in pieces) and len({piece.title for piece in pieces}) == len(
        {piece.measure for piece in pieces}
    ):
        return unnamed
    if not all(piece.segment for piece in pieces) or len({(each.measure, each.segment) for each in pieces}) < len(
        pieces
    ):
        raise InputError(
            f"the titles of the grids {_quoted(lines)} do not tell them apart as measures or segments. {choose}."
        )
    return list(pieces)


def _columns_beside(piece: Piece) -> list[str]:
    assert isinstance(piece.content, GridBlock)
    return list(recognised(piece.content.header[: piece.content.columns[0]], BESIDE_A_GRID, {}))


def _quoted(lines: Sequence[str]) -> str:
    return listed(f'"{line[:60]}"' for line in lines)
