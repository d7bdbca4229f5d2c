"""The text of first settings, as ``closebook init`` writes it line by line."""

import json
import os
import re
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import pandas as pd

from ...actuarial.errors import listed
from ...schemas.claim_columns import LOSS_RUNS
from ...schemas.columns import CLAIMS, TRIANGLES
from ...schemas.inputs import Inputs
from ..claims.transactions import KINDS, STATUSES
from ..files.sheet import Sheet, distinct
from .guesses import Guess

_MEANINGS = {
    "accident_date": "the date of each accident",
    "transaction_date": "the date on which each row was booked",
    "paid": "the amount paid on the row, net of recoveries",
    "case_reserve": "the case reserve that is left after the row",
}
_SETTLED_BY = {
    "date_format": '# date_format = "day_first"  # or "month_first"',
    "decimal": '# decimal = ","  # or "."',
    "case_reserves": '# case_reserves = "balance"  # or "movement"',
    "blank_amounts": '# blank_amounts = "no_movement"',
    "repeated_cells": '# repeated_cells = "sum"',
}
_THE_REST = """
# Premiums open the methods that need an exposure: a table of segment, period and premium.
# [premiums]
# file = "premiums.csv"

# Without a curve nothing is discounted. Give EIOPA's workbook, a table of maturity and rate, or a flat_rate.
# EIOPA's workbook needs the currency, at the top of this file.
# [curve]
# file = "EIOPA_RFR_Term_Structures.xlsx"

# The methods whose mean is booked. `closebook methods` lists them.
# [selection]
# methods = ["chain_ladder"]
"""


@dataclass(frozen=True)
class Starter:
    text: str
    to_fill: tuple[str, ...]
    """What the user must still say before a closing can run."""
    valuation: date | None
    """The latest that the data seem to reach."""
    doubts: tuple[str, ...]
    """What a closing would pass over, or read with a warning."""


@dataclass
class StarterText:
    """The lines gathered so far, with what is left to fill in and what is in doubt."""

    title: str
    section: str
    file: str
    keys: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    calendar: list[str] = field(default_factory=list)
    to_fill: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        lines = [
            "# Settings of a closing. Check each line, then: closebook run closing.toml --valuation YYYY-MM-DD",
            *(comment(f"TO FILL IN: {item}") for item in self.to_fill),
            f"name = {quote(self.title)}",
            '# currency = "EUR"',
            "\n[calendar]",
            '# origin_grain = "year"  # or "half", "quarter", "month"',
            *self.calendar,
            f"\n[{self.section}]",
            f"file = {quote(self.file)}  # may hold {{quarter}} or {{valuation}}",
            *self.keys,
            f"\n[{self.section}.columns]",
            *self.columns,
        ]
        return "\n".join(lines) + "\n" + _THE_REST


def map_columns(draft: StarterText, guess: Guess, sheet: Sheet) -> None:
    if guess.layout is TRIANGLES and "segment" not in guess.known | guess.guessed:
        guess.guessed |= _separating_column(guess, sheet)
    if known := [ours if ours == theirs else f"{ours} = {theirs}" for ours, theirs in guess.known.items()]:
        draft.columns.append(comment(f"Recognised by name: {listed(known, 30)}"))
    for ours, theirs in guess.guessed.items():
        meaning = _meaning(ours, guess)
        if ours == "case_reserve" and guess.reserve_changes:
            meaning = "the change in the case reserve"
            draft.keys.append(f'case_reserves = "movement"  {comment(f"as the name {theirs} says")}')
        draft.columns.append(f"{ours} = {quote(theirs)}  # a guess: check that it is {meaning}")
    required = {name for group in guess.lacking for name in group}
    for ours, names in guess.undecided.items():
        if ours not in required:
            draft.columns.append(f'{ours} = ""  {comment(f"not used: it could be {listed(names)}")}')
    for group in guess.lacking:
        ours = next((name for name in group if name in guess.undecided), "paid" if "paid" in group else group[0])
        choices = guess.undecided.get(ours) or [name for name in sheet.header if name]
        draft.columns.append(f'{ours} = ""  # to fill in')
        meaning = _meaning(ours, guess)
        several = '; or several, as "A + B - C"' if ours == "paid" else ""
        draft.to_fill.append(
            f"{ours} under [{draft.section}.columns]: the column of {meaning}, one of {listed(choices, 30)}{several}"
        )
    mapped = {*guess.known.values(), *guess.guessed.values()}
    if unused := [name for name in sheet.header if name and name not in mapped]:
        absent = [ours for ours in guess.layout.columns if ours not in {*guess.known, *guess.guessed, *guess.undecided}]
        draft.doubts.append(f"these columns are not used: {listed(unused, 30)}.")
        draft.columns += [
            comment(f"Not used: {listed(unused, 30)}"),
            comment(f"Could also be mapped: {listed(absent, 30)}"),
        ]


def _meaning(ours: str, guess: Guess) -> str:
    if guess.layout is LOSS_RUNS and ours in ("paid", "incurred"):
        return f"the claim's total {ours} to date, net of recoveries"
    return _MEANINGS[ours] if guess.layout is CLAIMS and ours in _MEANINGS else f"the {ours.replace('_', ' ')}"


def _separating_column(guess: Guess, sheet: Sheet) -> dict[str, str]:
    """The first column that tells apart the rows of one cell."""
    named = guess.known | guess.guessed
    if not {"origin", "development"} <= named.keys() or "measure" in named:
        return {}
    cell = pd.DataFrame(
        {ours: distinct(sheet.columns[sheet.header.index(named[ours])])[0] for ours in ("origin", "development")}
    )
    if cell.duplicated().mean() >= 0.25:
        for name, column in zip(sheet.header, sheet.columns, strict=True):
            codes, values = distinct(column)
            if (
                name
                and name not in named.values()
                and 2 * len(values) < len(sheet)
                and not cell.assign(segment=codes).duplicated().any()
            ):
                return {"segment": name}
    return {}


def note_reading(draft: StarterText, inputs: Inputs) -> None:
    note_problems(draft, [problem.message for problem in inputs.problems if problem.blocks])
    draft.doubts += [problem.message for problem in inputs.problems if not problem.blocks][:10]
    _note_codes(draft, inputs)


def note_problems(draft: StarterText, messages: list[str]) -> None:
    draft.to_fill += messages[:10]
    draft.keys += [line for key, line in _SETTLED_BY.items() if any(f" {key} = " in message for message in messages)]


def _note_codes(draft: StarterText, inputs: Inputs) -> None:
    for column, key, known in (("kind", "kinds", KINDS), ("status", "statuses", STATUSES)):
        if inputs.claims is not None and column in inputs.claims:
            meanings = list(dict.fromkeys(known.values()))
            if codes := inputs.claims[column].cat.categories.difference(meanings).tolist()[:30]:
                draft.keys.append(
                    f"# {key} = {{ {', '.join(f'{quote(code)} = {quote(meanings[0])}' for code in codes)} }}"
                )
                draft.to_fill.append(
                    f"{key} under [{CLAIMS.dataset}]: which of {listed(meanings)} each of {listed(codes)} means"
                )


def path_from(folder: Path, file: Path) -> str:
    """Relative where the file is in the folder or beside it, so that the two can move together."""
    file, folder = file.absolute(), folder.absolute()
    return (Path(os.path.relpath(file, folder)) if file.is_relative_to(folder.parent) else file).as_posix()


def quote(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def comment(text: str) -> str:
    return "# " + re.sub(r"[\x00-\x1f\x7f]", " ", text)
