"""Candidates refitted on each past closing, with their errors cell by cell (Pestel 2024, section 1.5)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Mask
from ..development.averages import Pairs, average_of, in_window, with_fallback
from ..development.pattern import factors_to_ultimate
from ..triangles.calendar import Calendar
from .candidates import Candidate
from .options import Average, Basis


@dataclass(frozen=True, eq=False)
class Cells:
    """Candidates by origins by developments; NaN outside the backtest. A step stands in the column that it leaves.

    Negative is adverse: more came than expected, or the ultimate rose. The boni-mali is the sum of the expected
    minus the actual, of that surprise carried forward by the old factors, and of the update of the factors.
    """

    amounts: Floats
    factors: Floats
    """The factor out of each cell, as estimated when that cell was the latest."""
    to_ultimate: Floats
    to_ultimate_after: Floats
    """As estimated at the same closing, from the next development on."""
    projects: Mask
    """By candidate: all but case, whose boni-mali has no parts."""

    @cached_property
    def ultimate(self) -> Floats:
        return self.amounts * self.to_ultimate

    @cached_property
    def actual(self) -> Floats:
        return np.where(self.projects[:, None, None], following(self.amounts), np.nan)

    @cached_property
    def ave(self) -> Floats:
        """Expected minus actual, one period ahead."""
        return self.amounts * self.factors - self.actual

    @cached_property
    def boni_mali(self) -> Floats:
        return self.ultimate - following(self.ultimate)

    @property
    def projection(self) -> Floats:
        return self.ave * (self.to_ultimate_after - 1)

    @property
    def update(self) -> Floats:
        change = self.to_ultimate_after - following(self.to_ultimate)
        return np.where(np.isnan(self.amounts), np.nan, self.actual * change)


def following(values: Floats) -> Floats:
    """Each cell's right-hand neighbour."""
    return np.concatenate([values[..., 1:], np.full((*values.shape[:-1], 1), np.nan)], axis=-1)


@dataclass(frozen=True, eq=False)
class Replay:
    """The factors of a grid at each vintage, oldest first; the last vintage is the triangle of today."""

    calendar: Calendar
    amounts: Mapping[str, Floats]
    """The cumulative triangle of each basis."""
    backtests: int
    estimated: Mapping[tuple[str, int | None, str], Floats]
    """By basis, window and average: vintages by steps, before any is set to 1."""

    @classmethod
    def of(
        cls, calendar: Calendar, amounts: Mapping[str, Floats], backtests: int, candidates: Sequence[Candidate]
    ) -> "Replay":
        """A stability only masks factors, so each basis, window and average is estimated once."""
        vintages = calendar.latest_period - np.arange(backtests, -1, -1)
        known_then = calendar.periods <= vintages[:, None, None]
        pairs = {
            basis: Pairs.of(np.where(known_then, amounts[basis], np.nan), calendar)
            for basis in amounts.keys() - {"case"}
        }
        wanted: dict[tuple[Basis, int | None], list[Average]] = {}
        for basis, window, average in dict.fromkeys(candidate[:3] for candidate in candidates):
            wanted.setdefault((basis, window), []).append(average)
        estimated: dict[tuple[str, int | None, str], Floats] = {}
        for (basis, window), averages in wanted.items():
            if basis == "case":
                estimated[basis, None, "volume"] = np.ones((len(vintages), calendar.developments - 1))
                continue
            used = in_window(pairs[basis].known, window)
            for average in averages:
                factors = average_of(pairs[basis], used, average)
                estimated[basis, window, average] = with_fallback(factors, pairs[basis], used)
        return cls(calendar, amounts, backtests, estimated)

    @property
    def first_vintage(self) -> int:
        return self.calendar.latest_period - self.backtests

    def factors(self, candidates: Sequence[Candidate]) -> Floats:
        """Candidates by vintages by steps. A factor that is not positive becomes 1, so that the grid goes on."""
        estimated = np.array([self.estimated[candidate[:3]] for candidate in candidates])
        developments = self.calendar.developments
        moving = np.array([candidate.stability or developments for candidate in candidates]) - 1
        return np.where((estimated > 0) & (np.arange(developments - 1) < moving[:, None, None]), estimated, 1.0)

    def to_ultimate(self, candidates: Sequence[Candidate]) -> Floats:
        """Candidates by vintages by developments."""
        return _to_ultimate(self.factors(candidates))

    def ultimates(self, candidates: Sequence[Candidate]) -> Floats:
        """Candidates by origins, as estimated today."""
        latest, origins = self.calendar.latest_development, np.arange(self.calendar.origins)
        amounts = np.array([self.amounts[candidate.basis][origins, latest] for candidate in candidates])
        return np.asarray(amounts * self.to_ultimate(candidates)[:, -1, latest])

    def cells(self, candidates: Sequence[Candidate], first_origin: int = 0) -> Cells:
        """From ``first_origin`` on, and only the developments that those origins have reached."""
        columns = np.arange(min(self.calendar.developments, self.calendar.latest_period - first_origin + 1))
        vintage = self.calendar.periods[first_origin:, columns] - self.first_vintage
        replayed = (vintage >= 0) & (vintage <= self.backtests)
        vintage = np.where(replayed, vintage, 0)
        factors = self.factors(candidates)
        to_ultimate = _to_ultimate(factors)
        amounts = {
            basis: np.where(replayed, values[first_origin:, columns], np.nan) for basis, values in self.amounts.items()
        }
        return Cells(
            np.array([amounts[candidate.basis] for candidate in candidates]),
            np.pad(factors, ((0, 0), (0, 0), (0, 1)), constant_values=1.0)[:, vintage, columns],
            to_ultimate[:, vintage, columns],
            to_ultimate[:, vintage, np.minimum(columns + 1, self.calendar.developments - 1)],
            np.array([candidate.basis != "case" for candidate in candidates]),
        )


def _to_ultimate(factors: Floats) -> Floats:
    return factors_to_ultimate(factors, factors[..., :0])
