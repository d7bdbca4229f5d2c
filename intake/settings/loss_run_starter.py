"""What ``closebook init`` settles for loss runs: their files, their calendar and their status codes."""

import glob
import re
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

import pandas as pd

from ...actuarial.errors import InputError
from ...actuarial.triangles.periods import Grain, Month, last_day, month_of
from ...schemas.inputs import Inputs, Source
from ...schemas.settings.claims import ClaimOptions
from ...schemas.settings.closing import parse_settings
from ..claims.evaluations import find_date, find_first_month, find_gaps, list_months
from ..claims.transactions import STATUSES
from ..files import limits
from ..files.opening import Files
from ..files.sheet import Sheet
from ..files.sources import source_at
from ..read import read_inputs
from ..values.names import plain
from .loss_run_guesses import guess_loss_runs
from .starter_text import Starter, StarterText, map_columns, note_reading, path_from, quote

_GRAINS: tuple[Grain, ...] = ("quarter", "half", "year")
_CODES = {"o": "open", "op": "open", "c": "closed", "cl": "closed", "r": "reopened", "ro": "reopened"}


def start_loss_runs(pattern: Path, series: Sequence[Path], folder: Path, first: Sheet) -> Starter | None:
    """Settings that close the runs as they stand, or ``None`` if the files hold something else."""
    sources = tuple(source_at(path, path_from(folder, path)) for path in series)
    sheets = _open_alike(sources, first.header) if len(first) else []
    if not sheets or not (guess := guess_loss_runs(sheets)):
        return None
    draft = StarterText(pattern.stem.strip("*_- ") or "Loss runs", "claims", path_from(folder, pattern))
    draft.keys.append("loss_runs = true  # each row is a claim's totals to date at an evaluation date")
    if len(sheets) > len({each.file for each in sheets}):
        draft.keys.append(f"sheet = [{', '.join(map(quote, dict.fromkeys(each.tab for each in sheets)))}]")
    if len(series) > 1:
        draft.doubts.append(f"the {len(series)} files that match {draft.file} are read as one series of loss runs.")
    map_columns(draft, guess, sheets[0])
    valuation = None if guess.lacking else _try_loss_runs(draft, sources)
    return Starter(draft.text, tuple(draft.to_fill), valuation, tuple(draft.doubts))


def _try_loss_runs(draft: StarterText, sources: tuple[Source, ...]) -> date | None:
    """Read the runs once for their dates and codes, and again as a closing at the latest would."""

    def read(valuation: date) -> Inputs:
        return read_inputs(parse_settings(tomllib.loads(draft.text)), {draft.file: sources}, valuation)

    inputs, valuation = read(last_day(month_of(date.today()))), None
    runs = inputs.loss_runs
    if runs is not None:
        runs = runs[(runs["date"].dt.year - date.today().year).abs() <= limits.YEARS_AWAY]
    if inputs.claims is not None and runs is not None and len(runs):
        valuation = last_day(month_of(runs["date"].max()))
        draft.calendar, doubts = _choose_calendar(inputs.claims, runs)
        draft.doubts += doubts
        if meanings := dict(_guess_statuses(inputs.claims, list(STATUSES.values()))):
            pairs = ", ".join(f"{quote(code)} = {quote(meaning)}" for code, meaning in meanings.items())
            draft.keys.append(f"statuses = {{ {pairs} }}  # a guess: check it")
        inputs = read(valuation)
    note_reading(draft, inputs)
    return valuation


def find_series(file: Path) -> tuple[Path, list[Path]]:
    """The pattern of the files whose paths differ from this one's in their date alone, and those files.

    A folder or a pattern stands for its files.
    """
    year = date.today().year
    if file.is_dir():
        inside = sorted(each for each in file.iterdir() if each.is_file() and find_date(each.stem, None, year))
        return find_series(inside[-1]) if inside else (file, [file])
    if not file.exists():
        return file, _match(file) or [file]
    for name, after in ((file.stem, file.suffix), (file.parent.name, f"/{file.name}")):
        if found := find_date(name, None, year):
            folder = file.parent if after == file.suffix else file.parent.parent
            start, end = (glob.escape(text) for text in (name[: found[1].start], name[found[1].stop :] + after))
            pattern = folder / f"{start}*{end}"
            if len(paths := _match(pattern)) > 1:
                return pattern, paths
    return file, [file]


def _match(pattern: Path) -> list[Path]:
    # Path.glob takes no absolute pattern.
    return [path for path in sorted(map(Path, glob.iglob(str(pattern)))) if path.name[:2] != "~$"]  # noqa: PTH207


def _open_alike(sources: Sequence[Source], header: Sequence[str]) -> list[Sheet]:
    """The sheets of these files that have the header's columns, in any order."""
    wanted, sheets = set(filter(None, header)), []
    for source in sources:
        with suppress(InputError):
            found = Files().sheets(source, ClaimOptions(), lambda row: len(wanted & set(row)) / len(wanted))
            sheets += [sheet for sheet in found if wanted <= set(sheet.header) and len(sheet)]
    return sheets


def _choose_calendar(claims: pd.DataFrame, runs: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The lines of [calendar], and what the user should know of them.

    The grain is the finest, down to a quarter, among those that keep the most origins.
    """
    months, since = list_months(runs["date"]), find_first_month(claims)
    if not months:
        return [], []

    def find_start(grain: Grain) -> Month:
        gaps = find_gaps(months, since, max(months), grain)
        return (gaps[-1] // 12 + 1) * 12 if gaps else 0

    grain = min(_GRAINS, key=find_start)
    lines = [f'development_grain = "{grain}"  # what the dates of the runs allow']
    gaps = find_gaps(months, since, max(months), grain)
    if not gaps or gaps[-1] > min(months) or find_start(grain) > max(months):
        return lines, []
    first = find_start(grain) // 12
    treatment = "group" if "case_reserve" in claims else "exclude"
    fate = "grouped in a Prior row, which is reserved at its case reserves" if treatment == "group" else "left out"
    doubt = (
        f"the runs start at {last_day(min(months))}, so the early cells of accidents before {first} are unknown. Those "
        f"accidents are {fate}."
    )
    return [*lines, f'first_origin = "{first}"', f'earlier_origins = "{treatment}"'], [doubt]


def _guess_statuses(claims: pd.DataFrame, known: Sequence[str]) -> Iterator[tuple[str, str]]:
    """A code goes by its initial or, failing that, by whether its claims hold case reserves."""
    for code in claims["status"].cat.categories.difference(list(known)) if "status" in claims else ():
        if meaning := _CODES.get(plain(code)) or ("reopened" if re.match(r"re-?op", code, re.IGNORECASE) else None):
            yield code, meaning
        elif "case_reserve" in claims:
            yield code, "open" if (claims["case_reserve"][claims["status"] == code] != 0).mean() > 0.5 else "closed"
