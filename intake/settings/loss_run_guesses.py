"""Recognises loss runs for ``closebook init``: the same claims come back at each of a few dates, with their totals."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
import pyarrow as pa

from ...actuarial.arrays import Floats, Integers, starts_run
from ...actuarial.errors import InputError
from ...actuarial.triangles.calendar import MAX_PERIODS
from ...schemas.columns import TRIANGLES
from ..claims.bases import explain_movements
from ..claims.evaluations import read_named_date
from ..files.sheet import Sheet, distinct
from ..values.dates import read_dates
from ..values.numbers import Notation, read_numbers
from .guesses import Guess, guess_columns, guess_run_columns, holds_amounts, holds_dates

_SAMPLE = 2000
_MOST = 0.8
_AMOUNTS = ("paid", "incurred", "case_reserve")


@dataclass(frozen=True, eq=False)
class _Stack:
    """Sheets with one header, as one table."""

    sheets: Sequence[Sheet]

    @cached_property
    def names(self) -> list[str]:
        return [name for name in self.sheets[0].header if name and all(name in each.header for each in self.sheets)]

    @cached_property
    def dated(self) -> list[str]:
        return [name for name in self.names if holds_dates(text := self._sample(name)) and not _are_counts(text)]

    @cached_property
    def numeric(self) -> list[str]:
        return [name for name in self.names if name not in self.dated and holds_amounts(self._sample(name))]

    def _sample(self, name: str) -> pa.ChunkedArray:
        return self.sheets[0].text(self.sheets[0].header.index(name))[:_SAMPLE]

    def read_text(self, name: str) -> pa.ChunkedArray:
        parts = (sheet.text(sheet.header.index(name)) for sheet in self.sheets)
        return pa.chunked_array([chunk for part in parts for chunk in part.chunks], pa.string())

    def read_codes(self, name: str) -> Integers:
        return distinct(self.read_text(name))[0]

    def read_days(self, name: str) -> Floats:
        """Where the order of day and month is open, either will do here: reading the file will ask."""
        read = read_dates(text := self.read_text(name), None, date.today().year)
        days = (read_dates(text, "day_first", date.today().year) if read.ambiguous else read).last_days
        return np.where(np.isnat(days), np.nan, days.view(np.int64))

    def read_amounts(self, name: str) -> Floats:
        """A mark that is always before three digits is taken to set off thousands: reading the file will ask."""
        read = read_numbers(text := self.read_text(name), Notation(dash_is_zero=True))
        if read.ambiguous:
            read = read_numbers(text, Notation("," if "." in read.ambiguous else "."))
        return np.nan_to_num(read.values)


def _are_counts(text: pa.ChunkedArray) -> bool:
    """Whole amounts and ids also read as years or as a spreadsheet's day numbers, but not as recent ones."""
    values = read_numbers(text, Notation(".")).values
    if np.isnan(values).all():
        return False
    spans = ((1950, 2100), (30_000, 60_000), (195_001, 210_012), (19_500_101, 21_001_231))
    return not any(np.mean((low <= values) & (values <= high) | np.isnan(values)) > 0.99 for low, high in spans)


def guess_loss_runs(sheets: Sequence[Sheet]) -> Guess | None:
    """The columns of these sheets as loss runs, if that is what their rows are."""
    table, first = _Stack(sheets), sheets[0]
    guess, plain = guess_run_columns(first.header, first), guess_columns(first.header, first)
    named = guess.known | guess.guessed
    if "claim_id" not in named and plain.layout is TRIANGLES and {"origin", "development"} <= plain.known.keys():
        return None
    ids = [named["claim_id"]] if "claim_id" in named else [name for name in table.names if name not in named.values()]
    for column, run in _list_evaluations(table, named):
        scores = {name: _score_claims(table.read_codes(name), run) for name in ids if name != column}
        if not scores:
            continue
        best = max(scores, key=lambda name: (name not in table.dated, sum(scores[name])))
        called = (column is None or column == named.get("evaluation_date")) and "claim_id" in named
        if scores[best][0] < _MOST and not (called and "transaction_date" not in plain.known):
            continue
        claim = table.read_codes(best)
        if "claim_id" not in named and (best in table.dated or claim.max() <= run.max()):
            continue
        if column is None and _is_dated_within(
            table, (plain.known | plain.guessed).get("transaction_date"), claim, run
        ):
            continue
        _adopt(guess, "claim_id", best)
        _adopt(guess, "evaluation_date", column)
        return guess if _complete(guess, table, claim, run) else None
    return None


def _adopt(guess: Guess, ours: str, theirs: str | None) -> None:
    if theirs and guess.known.get(ours) != theirs:
        guess.known = {key: name for key, name in guess.known.items() if key != ours and name != theirs}
        guess.guessed = {key: name for key, name in guess.guessed.items() if name != theirs} | {ours: theirs}
        guess.undecided.pop(ours, None)


def _list_evaluations(table: _Stack, named: dict[str, str]) -> Iterable[tuple[str | None, Integers]]:
    """Each column that may date the runs, or ``None`` for the names of the files; and the run of each row."""
    found = []
    for name in (name for name in table.dated if name != named.get("accident_date")):
        if len(distinct(table.read_text(name))[1]) <= MAX_PERIODS:
            run, days = pd.factorize(table.read_days(name), sort=True)
            if (len(days) > 1 or name == named.get("evaluation_date")) and np.mean(run >= 0) > 0.9:
                found.append((name != named.get("evaluation_date"), len(days), name, np.maximum(run, 0)))
    yield from (each[2:] for each in sorted(found, key=lambda each: each[:2]))
    with suppress(InputError):
        dates = [read_named_date(sheet.file, sheet.tab, None, date.today().year) for sheet in table.sheets]
        if len(set(dates)) > 1:
            yield None, np.repeat([sorted(set(dates)).index(each) for each in dates], list(map(len, table.sheets)))


def _score_claims(claim: Integers, run: Integers) -> tuple[float, float]:
    """The share of a run's claims that are in the next one too, and the share of rows that are a claim's only one."""
    runs = int(run.max()) + 1
    listed = np.unique(claim.astype(np.int64) * runs + run)
    due = listed[listed % runs < runs - 1]
    return float(np.isin(due + 1, listed).mean()) if due.size else 0.0, len(listed) / len(claim)


def _is_dated_within(table: _Stack, booked: str | None, claim: Integers, run: Integers) -> bool:
    """Extracts of transactions at successive dates also repeat their claims, but each has a claim's whole history."""
    if booked not in table.names:
        return False
    rows = pd.DataFrame({"claim": claim, "run": run, "booked": table.read_codes(str(booked))})
    return bool(rows.groupby(["claim", "run"])["booked"].nunique().mean() > 1.25)


def _complete(guess: Guess, table: _Stack, claim: Integers, run: Integers) -> bool:
    """Find the columns that no name gave away. Tells whether the claims hold totals, and each has one accident."""
    if "accident_date" not in guess.known | guess.guessed:
        free = [name for name in table.dated if name not in (guess.known | guess.guessed).values()]
        fixed = [name for name in free if _is_fixed(table.read_codes(name), claim)]
        _adopt(guess, "accident_date", min(fixed, key=lambda name: np.nanmean(table.read_days(name)), default=None))
    accident = (guess.known | guess.guessed).get("accident_date")
    if accident is None or not _is_fixed(table.read_codes(accident), claim):
        return False
    keys = pd.DataFrame({"claim": claim, "run": run})
    _find_claimants(guess, table, keys)
    free = [name for name in table.numeric if name not in (guess.known | guess.guessed).values()]
    paid = (guess.known | guess.guessed).get("paid")
    names = [*free, *filter(None, [paid])]
    if not names:
        return "incurred" in guess.known | guess.guessed
    totals = pd.DataFrame({name: table.read_amounts(name) for name in names}).groupby([claim, run]).sum()
    if not (guess.known | guess.guessed | guess.undecided).keys() & set(_AMOUNTS):
        _find_amounts(guess, totals)
    candidates = [(guess.known | guess.guessed).get("paid") or "", *guess.undecided.get("paid", [])]
    return any(_holds_totals(totals[name]) for name in (totals.columns.intersection(candidates)))


def _is_fixed(values: Integers, claim: Integers) -> bool:
    return bool((pd.Series(values).groupby(claim).nunique() == 1).mean() >= _MOST)


def _holds_totals(amounts: "pd.Series[float]") -> bool:
    rows = pd.DataFrame({"claim": amounts.index.get_level_values(0), "paid": amounts.to_numpy()})
    before = rows["paid"].shift().to_numpy()
    compared = ~starts_run(rows["claim"].to_numpy()) & (before > 0)
    falls = np.count_nonzero(compared & (rows["paid"] < before))
    return bool(falls <= 0.2 * compared.sum() and not explain_movements(rows, "paid"))


def _find_claimants(guess: Guess, table: _Stack, keys: pd.DataFrame) -> None:
    """The one or two columns that tell apart a claim's rows of one date."""
    named = guess.known | guess.guessed
    keys = keys.assign(**{ours: table.read_codes(named[ours]) for ours in ("segment", "claimant") if ours in named})
    if not keys.duplicated().any():
        return
    free = [name for name in table.names if name not in named.values() and name not in table.dated]
    free = [name for name in free if not re.search("paid|incur|reserv", name, re.IGNORECASE)]
    codes = {name: table.read_codes(name) for name in free}
    # A claimant stays with its claim from run to run, which an amount does not.
    most = 1.1 * keys.groupby(["claim", "run"]).size().groupby("claim").max().sum()
    for names in [*combinations(free, 1), *combinations(free[:20], 2)]:
        wider = keys.assign(**{f"by {name}": codes[name] for name in names})
        if not wider.duplicated().any() and len(wider.drop(columns="run").drop_duplicates()) <= most:
            _adopt(guess, "claimant", " + ".join([*filter(None, [named.get("claimant")]), *names]))
            return


def _find_amounts(guess: Guess, totals: pd.DataFrame) -> None:
    """Paid rises. Incurred is never below it and meets it in the end; a case reserve ends at nothing."""
    steps = totals.groupby(level=0).diff()
    moving = [name for name in totals.columns if (steps[name].abs() > 0).any()]
    rising = [name for name in moving if (steps[name] > 0).sum() >= 5 * (steps[name] < 0).sum()]
    if not rising:
        return
    paid = min(rising, key=lambda name: totals[name].sum())
    others = [name for name in totals.columns if name != paid]
    above = [name for name in others if (totals[name] >= totals[paid]).mean() > 0.95]
    incurred = [name for name in above if (totals[name] == totals[paid]).any()]
    reserves = [name for name in others if name in moving and name not in above + rising and (totals[name] == 0).any()]
    if len(set(rising) - set(incurred)) > 1:
        guess.undecided["paid"] = rising
        return
    _adopt(guess, "paid", paid)
    for ours, names in (("incurred", incurred), ("case_reserve", reserves)):
        if len(names) == 1:
            _adopt(guess, ours, names[0])
            return
