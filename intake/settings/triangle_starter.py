"""What ``closebook init`` finds out about a file of ready-made triangles."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

from ...actuarial.errors import InputError
from ...actuarial.triangles.basis import doubt_basis
from ...schemas.columns import TRIANGLES
from ...schemas.inputs import Source
from ...schemas.settings.inputs import TriangleOptions
from ..files.opening import Files
from ..files.pages import read_pages
from ..triangles.blocks import find_blocks, find_headless
from ..triangles.cells import hint_measure
from ..triangles.contents import Piece, name_blocks
from ..triangles.summary import describe_taken
from ..triangles.triangle_file import TriangleFile, read_triangle_file
from ..triangles.vocabulary import further_columns, is_derived
from ..values.names import lacking, recognised
from .guesses import Guess


@dataclass(frozen=True)
class Grids:
    tabs: list[str]
    """The sheets that hold them; one empty name for a text file."""
    measure: str | None
    """``None`` where their titles give each its own."""


@dataclass(frozen=True)
class FirstReading:
    """What a first reading shows."""

    read: TriangleFile | None = None
    basis_hint: str = ""
    refusals: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def with_further_columns(guess: Guess, header: Sequence[str]) -> Guess:
    """A long table of triangles may use names that only its own reader knows."""
    further = further_columns(header, guess.guessed if guess.layout is TRIANGLES else {})
    if guess.layout is TRIANGLES:
        return replace(guess, known=guess.known | further)
    if guess.lacking and "claim_id" not in guess.known | guess.guessed and not lacking(header, TRIANGLES, further):
        usual = {ours: header[at[0]] for ours, at in recognised(header, TRIANGLES, further).items()}
        return Guess(TRIANGLES, usual | further)
    return guess


def find_grids(source: Source) -> Grids | None:
    files, options, year = Files(), TriangleOptions(), date.today().year
    pages = read_pages(files, source, options, files.sheets(source, options, lambda header: 0.0)[0])
    found: dict[str, list[Piece]] = {}
    for page in pages:
        blocks = []
        with suppress(InputError):
            blocks = find_blocks(page, options, year) or (find_headless(page, options, year) if len(pages) == 1 else [])
            if blocks:
                found[page.tab] = name_blocks(blocks, options)
        if blocks:
            # The trial reading says what is wrong with their titles.
            found.setdefault(page.tab, [])
    found = {tab: own for tab, own in found.items() if not is_derived(tab)} or found
    if not found:
        return None
    hints = {hint_measure(piece) or "paid" for own in found.values() for piece in own}
    titled = len(hints) > 1 and all(piece.measure for own in found.values() for piece in own)
    return Grids(list(found), None if titled or not hints else hints.pop() if len(hints) == 1 else "paid")


def try_reading(file: Path, options: Mapping[str, Any]) -> FirstReading:
    """As cumulative amounts, which leaves the cells as they are."""
    try:
        read = read_triangle_file(file, True, None, options, check_basis=False)
    except InputError as error:
        return FirstReading(refusals=str(error).splitlines())
    paid = [each.triangles["paid"] for each in read.segments if "paid" in each.triangles]
    dying = sum(doubt_basis("paid", each, True) is not None for each in paid)
    levelling = sum(
        doubt_basis("paid", each.from_increments(each.calendar, each.cumulative), False) is not None for each in paid
    )
    hint = "" if dying == levelling else f"; the payments look {'incremental' if dying > levelling else 'cumulative'}"
    in_grids = any(each.detected["layout"] != "long" for each in read.readings)
    taken = describe_taken(read)[1:] if in_grids else []
    return FirstReading(read, hint, remarks=[*taken, *(note.message for note in read.notes[:10])])
