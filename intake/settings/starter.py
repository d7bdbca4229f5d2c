"""First settings for a file that Closebook has not seen."""

import json
import os
import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import pandas as pd

from ...actuarial.errors import InputError, listed
from ...actuarial.triangles.periods import last_day, month_of
from ...schemas.claim_columns import LOSS_RUNS
from ...schemas.columns import CLAIMS, TRIANGLES
from ...schemas.inputs import Inputs, Source
from ...schemas.settings.claims import ClaimOptions
from ...schemas.settings.closing import parse_settings
from ..claims.transactions import KINDS, STATUSES
from ..files import limits
from ..files.opening import Files
from ..files.sheet import Sheet, distinct
from ..files.sources import source_at
from ..read import read_inputs
from ..triangles.cells import segments_and_measures, split_name
from ..triangles.placement import UNDATED_YEARS
from .guesses import Guess, guess_columns
from .loss_run_guesses import guess_loss_runs
from .loss_run_starter import choose_calendar, find_series, guess_statuses, open_alike
from .triangle_starter import find_grids, try_reading, with_further_columns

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
class _Draft:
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
            *(_comment(f"TO FILL IN: {item}") for item in self.to_fill),
            f"name = {_quoted(self.title)}",
            '# currency = "EUR"',
            "\n[calendar]",
            '# origin_grain = "year"  # or "half", "quarter", "month"',
            *self.calendar,
            f"\n[{self.section}]",
            f"file = {_quoted(self.file)}  # may hold {{quarter}} or {{valuation}}",
            *self.keys,
            f"\n[{self.section}.columns]",
            *self.columns,
        ]
        return "\n".join(lines) + "\n" + _THE_REST


def starter_settings(file: Path, folder: Path) -> Starter:
    """Commented settings, to be saved in ``folder``, for a file of transactions, loss runs or triangles."""
    pattern, series = find_series(file)
    source = source_at(file if file.is_file() else series[-1])
    try:
        sheets = _sheets(source)
        alone = [(file, [file])] if file.is_file() and len(series) > 1 else []
        for given, paths in [(pattern, series), *alone]:
            if started := _start_loss_runs(given, paths, folder, sheets[0]):
                return started
        if not file.is_file():
            raise InputError("these files are no loss runs. Name one of them, and list the others in the settings.")
        guess = with_further_columns(guess_columns(sheets[0].header, sheets[0]), sheets[0].header)
        grids = find_grids(source) if guess.lacking else None
        if not grids and not len(sheets[0]):
            raise InputError("there is no row under its header. Export it again.")
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None
    draft = _Draft(file.stem, "triangles" if grids else guess.layout.dataset, _path_from(folder, file))
    tabs = [tab.strip() for tab in (grids.tabs if grids else (each.tab for each in sheets))]
    measured = len(tabs) > 1 and _note_sheets(draft, tabs)
    if not grids:
        _map_columns(draft, guess, sheets[0])
    elif grids.measure and not measured:
        draft.keys.append(f'measure = "{grids.measure}"  # one of "paid", "incurred", "case_reserve", "count"')
    if draft.section == "claims":
        valuation = None if guess.lacking else _try_claims(draft, source)
    else:
        valuation = _try_triangles(draft, guess, file)
    return Starter(draft.text, tuple(draft.to_fill), valuation, tuple(draft.doubts))


def _start_loss_runs(pattern: Path, series: Sequence[Path], folder: Path, first: Sheet) -> Starter | None:
    """Settings that close the runs as they stand, or ``None`` if the files hold something else."""
    sources = tuple(source_at(path, _path_from(folder, path)) for path in series)
    sheets = open_alike(sources, first.header) if len(first) else []
    if not sheets or not (guess := guess_loss_runs(sheets)):
        return None
    draft = _Draft(pattern.stem.strip("*_- ") or "Loss runs", "claims", _path_from(folder, pattern))
    draft.keys.append("loss_runs = true  # each row is a claim's totals to date at an evaluation date")
    if len(sheets) > len({each.file for each in sheets}):
        draft.keys.append(f"sheet = [{', '.join(map(_quoted, dict.fromkeys(each.tab for each in sheets)))}]")
    if len(series) > 1:
        draft.doubts.append(f"the {len(series)} files that match {draft.file} are read as one series of loss runs.")
    _map_columns(draft, guess, sheets[0])
    valuation = None if guess.lacking else _try_loss_runs(draft, sources)
    return Starter(draft.text, tuple(draft.to_fill), valuation, tuple(draft.doubts))


def _try_loss_runs(draft: _Draft, sources: tuple[Source, ...]) -> date | None:
    """Read the runs once for their dates and codes, and again as a closing at the latest would."""

    def read(valuation: date) -> Inputs:
        return read_inputs(parse_settings(tomllib.loads(draft.text)), {draft.file: sources}, valuation)

    inputs, valuation = read(last_day(month_of(date.today()))), None
    if inputs.claims is not None and inputs.loss_runs is not None and len(inputs.loss_runs):
        valuation = last_day(month_of(inputs.loss_runs["date"].max()))
        draft.calendar, doubts = choose_calendar(inputs.claims, inputs.loss_runs)
        draft.doubts += doubts
        if meanings := dict(guess_statuses(inputs.claims, list(STATUSES.values()))):
            pairs = ", ".join(f"{_quoted(code)} = {_quoted(meaning)}" for code, meaning in meanings.items())
            draft.keys.append(f"statuses = {{ {pairs} }}  # a guess: check it")
        inputs = read(valuation)
    _note_reading(draft, inputs)
    return valuation


def _sheets(source: Source) -> list[Sheet]:
    def fit(header: Sequence[str]) -> float:
        filled = [cell for cell in header if cell]
        names = sum(not cell[0].isdigit() for cell in filled)
        if names > 2 and not guess_columns(header).lacking:
            return 1.0
        return min(names, limits.COLUMNS) / (limits.COLUMNS + 1)

    sheets = Files().sheets(source, ClaimOptions(), fit)
    if not len(sheets[0]):
        header = sheets[0].header
        try:
            sheets = Files().sheets(
                source, ClaimOptions(), lambda row: float(list(filter(None, row)) == list(filter(None, header)))
            )
        except InputError:
            if not find_grids(source):
                raise
    return sheets


def _note_sheets(draft: _Draft, tabs: list[str]) -> bool:
    """Several sheets fit. Whether their names say what each holds; if not, the reader refuses to choose."""
    if draft.section == "triangles":
        if segments_and_measures(tabs):
            draft.keys.append(f'segment_from = "sheet"  {_comment(f"and the measure too: {listed(tabs)}")}')
            return True
        if all(measure and not rest for rest, measure in map(split_name, tabs)):
            draft.keys.append(_comment(f"Each sheet is read as the measure that it is named after: {listed(tabs)}"))
            return True
        draft.keys.append('# segment_from = "sheet"  # if each sheet is a segment')
    else:
        draft.keys.append(f"# sheet = [{', '.join(map(_quoted, tabs))}]  # to read them as one table")
    draft.keys.append(f"# sheet = {_quoted(tabs[0])}  # to read one alone")
    return False


def _map_columns(draft: _Draft, guess: Guess, sheet: Sheet) -> None:
    if guess.layout is TRIANGLES and "segment" not in guess.known | guess.guessed:
        guess.guessed |= _separating_column(guess, sheet)
    if known := [ours if ours == theirs else f"{ours} = {theirs}" for ours, theirs in guess.known.items()]:
        draft.columns.append(_comment(f"Recognised by name: {listed(known, 30)}"))
    for ours, theirs in guess.guessed.items():
        meaning = _meaning(ours, guess)
        if ours == "case_reserve" and guess.reserve_changes:
            meaning = "the change in the case reserve"
            draft.keys.append(f'case_reserves = "movement"  {_comment(f"as the name {theirs} says")}')
        draft.columns.append(f"{ours} = {_quoted(theirs)}  # a guess: check that it is {meaning}")
    required = {name for group in guess.lacking for name in group}
    for ours, names in guess.undecided.items():
        if ours not in required:
            draft.columns.append(f'{ours} = ""  {_comment(f"not used: it could be {listed(names)}")}')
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
            _comment(f"Not used: {listed(unused, 30)}"),
            _comment(f"Could also be mapped: {listed(absent, 30)}"),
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


def _try_claims(draft: _Draft, source: Source) -> date | None:
    """Read the file as a closing would, and note what stands in its way."""
    settings = parse_settings(tomllib.loads(draft.text))
    inputs = read_inputs(settings, {draft.file: (source,)}, last_day(month_of(date.today())))
    _note_reading(draft, inputs)
    if inputs.claims is None:
        return None
    booked = inputs.claims["transaction_date"].dropna()
    booked = booked[
        booked.dt.year.between(date.today().year - limits.YEARS_AWAY, date.today().year + limits.YEARS_AWAY)
    ]
    if booked.empty:
        return None
    _note_late_start(draft, inputs.claims, booked.min())
    latest = month_of(booked.max())
    quarter_end = latest - (latest + 1) % 3
    return last_day(quarter_end if quarter_end >= month_of(booked.min()) else latest)


def _note_reading(draft: _Draft, inputs: Inputs) -> None:
    _note_problems(draft, [problem.message for problem in inputs.problems if problem.blocks])
    draft.doubts += [problem.message for problem in inputs.problems if not problem.blocks][:10]
    _note_codes(draft, inputs)


def _note_problems(draft: _Draft, messages: list[str]) -> None:
    draft.to_fill += messages[:10]
    draft.keys += [line for key, line in _SETTLED_BY.items() if any(f" {key} = " in message for message in messages)]


def _note_codes(draft: _Draft, inputs: Inputs) -> None:
    for column, key, known in (("kind", "kinds", KINDS), ("status", "statuses", STATUSES)):
        if inputs.claims is not None and column in inputs.claims:
            meanings = list(dict.fromkeys(known.values()))
            if codes := inputs.claims[column].cat.categories.difference(meanings).tolist()[:30]:
                draft.keys.append(
                    f"# {key} = {{ {', '.join(f'{_quoted(code)} = {_quoted(meanings[0])}' for code in codes)} }}"
                )
                draft.to_fill.append(
                    f"{key} under [{CLAIMS.dataset}]: which of {listed(meanings)} each of {listed(codes)} means"
                )


def _note_late_start(draft: _Draft, claims: pd.DataFrame, start: pd.Timestamp) -> None:
    """An extract that starts long after its first accidents lacks their early payments."""
    long_before = claims["accident_date"] < start - pd.DateOffset(years=1)
    if long_before.mean() > 0.02 and long_before.sum() >= 20 and claims["accident_date"].max().year > start.year + 2:
        draft.calendar += [
            f"# Transactions start in {start:%Y-%m}, well after the first accidents, whose early cells are so unknown.",
            f'first_origin = "{start.year + (start.month > 1)}"',
            f'earlier_origins = "{"group" if "case_reserve" in claims else "exclude"}"',
        ]


def _try_triangles(draft: _Draft, guess: Guess, file: Path) -> date | None:
    section = tomllib.loads(draft.text)["triangles"]
    trial = try_reading(file, {key: value for key, value in section.items() if key != "file"})
    paid = (guess.known | guess.guessed).get("paid", "")
    if re.search(r"(?<!non.)(?<!d[eé])cum", paid, re.IGNORECASE):
        draft.keys.append(f"cumulative = true  {_comment(f'as the name {paid} says')}")
    else:
        draft.keys.append("# cumulative = true  # or false")
        draft.to_fill.append(
            f"cumulative under [triangles]: true for amounts to date, false for those of each period{trial.basis_hint}"
        )
    _note_problems(draft, trial.refusals)
    draft.doubts += trial.remarks
    if trial.read is None:
        return None
    calendar = trial.read.segments[0].calendar
    if calendar.first_origin < 1000 * 12:
        draft.calendar.append('# first_origin = "2016"')
        draft.to_fill.append("first_origin under [calendar]: the period that the first numbered origin stands for")
        return None
    if any(UNDATED_YEARS in remark for remark in trial.remarks):
        draft.calendar.append("# year_end = 6")
        draft.to_fill.append("year_end under [calendar]: the month in which the fiscal years end")
        return None
    if trial.read.square_at:
        draft.keys.append('later_cells = "exclude"  # the file is a full square: cut it back to the valuation')
    return trial.read.square_at or calendar.valuation_date


def _path_from(folder: Path, file: Path) -> str:
    """Relative where the file is in the folder or beside it, so that the two can move together."""
    file, folder = file.absolute(), folder.absolute()
    return (Path(os.path.relpath(file, folder)) if file.is_relative_to(folder.parent) else file).as_posix()


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> str:
    return "# " + re.sub(r"[\x00-\x1f\x7f]", " ", text)
