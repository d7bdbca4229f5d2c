"""The grid of chain ladder assumptions, in the order of preference that settles ties."""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from ..triangles.calendar import Calendar
from .options import Average, Basis, SearchRules

_BASES: tuple[Basis, ...] = ("paid", "incurred", "case")
_BASELINE_YEARS = 5


class Candidate(NamedTuple):
    """One setting of the chain ladder.

    >>> Candidate("paid", 5, "volume_ex_high_low").name, Candidate("incurred", stability=8).name
    ('paid/5/excl/none', 'incurred/all/keep/8')
    """

    basis: Basis
    window: int | None = None
    average: Average = "volume"
    stability: int | None = None
    """The periods after which nothing moves, so that one factor fewer is estimated."""

    @property
    def name(self) -> str:
        if self.basis == "case":
            return "case"
        extremes = "keep" if self.average == "volume" else "excl"
        return f"{self.basis}/{self.window or 'all'}/{extremes}/{self.stability or 'none'}"


CASE = Candidate("case")


def baseline(basis: Basis, calendar: Calendar) -> Candidate:
    """The house setting: the latest five years without the extremes, and no stability."""
    return Candidate(basis, _BASELINE_YEARS * calendar.periods_per_year, "volume_ex_high_low")


def baselines(calendar: Calendar, has_incurred: bool) -> tuple[Candidate, ...]:
    return tuple(baseline(basis, calendar) for basis in _BASES[: 1 + has_incurred])


def grid(calendar: Calendar, rules: SearchRules, has_incurred: bool) -> tuple[Candidate, ...]:
    """The baselines first; then paid, incurred, case; longer stability, longer window, extremes kept."""
    year = calendar.periods_per_year
    windows = _counts(rules.windows or [*range(3 * year, calendar.origins - 1, year), _BASELINE_YEARS * year, "all"])
    stabilities = _counts(rules.stabilities or [*range(5 * year, calendar.developments, year), "none"])
    averages = sorted(set(rules.averages))
    candidates = list(baselines(calendar, has_incurred))
    for basis in _BASES if has_incurred else _BASES[:1]:
        if basis in rules.bases:
            settings = product(stabilities, windows, averages)
            tried = (Candidate(basis, window, average, stability) for stability, window, average in settings)
            candidates += [CASE] if basis == "case" else tried
    return tuple(dict.fromkeys(candidates))


def _counts(given: Sequence[int | str]) -> list[int | None]:
    """Longest first; a word stands for no limit."""
    counts = {None if isinstance(count, str) else count for count in given}
    return sorted(counts, key=lambda count: count or math.inf, reverse=True)
