"""First settings for a file that Closebook has not seen."""

import re
import tomllib
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from ...actuarial.errors import InputError, listed
from ...actuarial.triangles.periods import last_day, month_of
from ...schemas.inputs import Source
from ...schemas.settings.claims import ClaimOptions
from ...schemas.settings.closing import parse_settings
from ..files import limits
from ..files.opening import Files
from ..files.sheet import Sheet
from ..files.sources import source_at
from ..read import read_inputs
from ..triangles.cells import segments_and_measures, split_name
from ..triangles.placement import UNDATED_YEARS
from .guesses import Guess, guess_columns
from .loss_run_starter import find_series, start_loss_runs
from .starter_text import Starter, StarterText, comment, map_columns, note_problems, note_reading, path_from, quote
from .triangle_starter import find_grids, try_reading, with_further_columns


def starter_settings(file: Path, folder: Path) -> Starter:
    """Commented settings, to be saved in ``folder``, for a file of transactions, loss runs or triangles."""
    pattern, series = find_series(file)
    source = source_at(file if file.is_file() else series[-1])
    try:
        sheets = _sheets(source)
        alone = [(file, [file])] if file.is_file() and len(series) > 1 else []
        for given, paths in [(pattern, series), *alone]:
            if started := start_loss_runs(given, paths, folder, sheets[0]):
                return started
        if not file.is_file():
            raise InputError("these files are no loss runs. Name one of them, and list the others in the settings.")
        guess = with_further_columns(guess_columns(sheets[0].header, sheets[0]), sheets[0].header)
        grids = find_grids(source) if guess.lacking else None
        if not grids and not len(sheets[0]):
            raise InputError("there is no row under its header. Export it again.")
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None
    draft = StarterText(file.stem, "triangles" if grids else guess.layout.dataset, path_from(folder, file))
    tabs = [tab.strip() for tab in (grids.tabs if grids else (each.tab for each in sheets))]
    measured = len(tabs) > 1 and _note_sheets(draft, tabs)
    if not grids:
        map_columns(draft, guess, sheets[0])
    elif grids.measure and not measured:
        draft.keys.append(f'measure = "{grids.measure}"  # one of "paid", "incurred", "case_reserve", "count"')
    if draft.section == "claims":
        valuation = None if guess.lacking else _try_claims(draft, source)
    else:
        valuation = _try_triangles(draft, guess, file)
    return Starter(draft.text, tuple(draft.to_fill), valuation, tuple(draft.doubts))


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


def _note_sheets(draft: StarterText, tabs: list[str]) -> bool:
    """Several sheets fit. Whether their names say what each holds; if not, the reader refuses to choose."""
    if draft.section == "triangles":
        if segments_and_measures(tabs):
            draft.keys.append(f'segment_from = "sheet"  {comment(f"and the measure too: {listed(tabs)}")}')
            return True
        if all(measure and not rest for rest, measure in map(split_name, tabs)):
            draft.keys.append(comment(f"Each sheet is read as the measure that it is named after: {listed(tabs)}"))
            return True
        draft.keys.append('# segment_from = "sheet"  # if each sheet is a segment')
    else:
        draft.keys.append(f"# sheet = [{', '.join(map(quote, tabs))}]  # to read them as one table")
    draft.keys.append(f"# sheet = {quote(tabs[0])}  # to read one alone")
    return False


def _try_claims(draft: StarterText, source: Source) -> date | None:
    """Read the file as a closing would, and note what stands in its way."""
    settings = parse_settings(tomllib.loads(draft.text))
    inputs = read_inputs(settings, {draft.file: (source,)}, last_day(month_of(date.today())))
    note_reading(draft, inputs)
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


def _note_late_start(draft: StarterText, claims: pd.DataFrame, start: pd.Timestamp) -> None:
    """An extract that starts long after its first accidents lacks their early payments."""
    long_before = claims["accident_date"] < start - pd.DateOffset(years=1)
    if long_before.mean() > 0.02 and long_before.sum() >= 20 and claims["accident_date"].max().year > start.year + 2:
        draft.calendar += [
            f"# Transactions start in {start:%Y-%m}, well after the first accidents, whose early cells are so unknown.",
            f'first_origin = "{start.year + (start.month > 1)}"',
            f'earlier_origins = "{"group" if "case_reserve" in claims else "exclude"}"',
        ]


def _try_triangles(draft: StarterText, guess: Guess, file: Path) -> date | None:
    section = tomllib.loads(draft.text)["triangles"]
    trial = try_reading(file, {key: value for key, value in section.items() if key != "file"})
    paid = (guess.known | guess.guessed).get("paid", "")
    if re.search(r"(?<!non.)(?<!d[eé])cum", paid, re.IGNORECASE):
        draft.keys.append(f"cumulative = true  {comment(f'as the name {paid} says')}")
    else:
        draft.keys.append("# cumulative = true  # or false")
        draft.to_fill.append(
            f"cumulative under [triangles]: true for amounts to date, false for those of each period{trial.basis_hint}"
        )
    note_problems(draft, trial.refusals)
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
