"""Candidates refitted on each past closing, with their errors cell by cell (Pestel 2024, section 1.5)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..development.averages import Pairs
from ..development.pattern import factors_to_ultimate
from ..triangles.calendar import Calendar
from .candidates import CASE, Candidate
from .windows import NewestFirst


@dataclass(frozen=True, eq=False)
class Cells:
    """Candidates by origins by developments; NaN outside the backtest. A step stands in the column that it leaves.

    Negative is adverse: more came than expected, or the ultimate rose. The boni-mali is the sum of the expected
    minus the actual, of that surprise carried forward by the old factors, and of the update of the factors.
    """

    amounts: Floats
    vintage: Integers
    """Origins by developments: the vintage at which each cell was the latest."""
    vintage_factors: Floats
    """Candidates by vintages by steps."""
    projects: Mask
    """By candidate: all but case, whose boni-mali has no parts."""

    @cached_property
    def _ahead(self) -> Floats:
        """By vintage: the factors to ultimate, and 1 for a development past the last."""
        return factors_to_ultimate(self.vintage_factors, np.ones((*self.vintage_factors.shape[:-1], 1)))

    def _then(self, by_vintage: Floats, later: int = 0) -> Floats:
        """For each cell, what its own vintage held for its development, or for a later one."""
        cells = self.vintage * by_vintage.shape[-1] + np.arange(self.vintage.shape[1]) + later
        return np.asarray(by_vintage.reshape(len(by_vintage), -1).take(cells, axis=1))

    @cached_property
    def to_ultimate(self) -> Floats:
        return self._then(self._ahead)

    @cached_property
    def ultimate(self) -> Floats:
        return self.amounts * self.to_ultimate

    @cached_property
    def actual(self) -> Floats:
        return np.where(self.projects[:, None, None], following(self.amounts), np.nan)

    @cached_property
    def ave(self) -> Floats:
        """Expected minus actual, one period ahead."""
        factors = np.pad(self.vintage_factors, ((0, 0), (0, 0), (0, 1)), constant_values=1.0)
        return self.amounts * self._then(factors) - self.actual

    @cached_property
    def boni_mali(self) -> Floats:
        return self.ultimate - following(self.ultimate)

    @property
    def projection(self) -> Floats:
        return self.ave * (self._then(self._ahead, 1) - 1)

    @property
    def update(self) -> Floats:
        change = self._then(self._ahead, 1) - following(self.to_ultimate)
        return np.where(np.isnan(self.amounts), np.nan, self.actual * change)


def following(values: Floats) -> Floats:
    """Each cell's right-hand neighbour."""
    return np.concatenate([values[..., 1:], np.full((*values.shape[:-1], 1), np.nan)], axis=-1)


@dataclass(frozen=True, eq=False)
class CandidateReplay:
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
    ) -> "CandidateReplay":
        """A stability only masks factors, so each basis, window and average is estimated once."""
        vintages = calendar.latest_period - np.arange(backtests, -1, -1)
        settings = dict.fromkeys(candidate[:3] for candidate in candidates)
        estimated: dict[tuple[str, int | None, str], Floats] = {
            CASE[:3]: np.ones((len(vintages), calendar.developments - 1))
        }
        for basis in sorted(amounts.keys() - {"case"}):
            pairs = NewestFirst.of(Pairs.of(amounts[basis], calendar), vintages)
            estimated |= {each: pairs.factors(*each[1:]) for each in settings if each[0] == basis}
        return cls(calendar, amounts, backtests, estimated)

    @property
    def first_vintage(self) -> int:
        return self.calendar.latest_period - self.backtests

    def factors(self, candidates: Sequence[Candidate], vintages: slice = slice(None)) -> Floats:
        """Candidates by vintages by steps. A factor that is not positive becomes 1, so that the grid goes on."""
        estimated = np.array([self.estimated[candidate[:3]][vintages] for candidate in candidates])
        developments = self.calendar.developments
        moving = np.array([candidate.stability or developments for candidate in candidates]) - 1
        return np.where((estimated > 0) & (np.arange(developments - 1) < moving[:, None, None]), estimated, 1.0)

    def today(self, candidates: Sequence[Candidate]) -> Floats:
        """Candidates by steps: the factors of the latest vintage."""
        return self.factors(candidates, slice(-1, None))[:, 0]

    def to_ultimate(self, candidates: Sequence[Candidate]) -> Floats:
        """Candidates by developments, as estimated today."""
        return factors_to_ultimate(self.today(candidates), np.empty((len(candidates), 0)))

    def ultimates(self, candidates: Sequence[Candidate]) -> Floats:
        """Candidates by origins, as estimated today."""
        latest, origins = self.calendar.latest_development, np.arange(self.calendar.origins)
        amounts = np.array([self.amounts[candidate.basis][origins, latest] for candidate in candidates])
        return np.asarray(amounts * self.to_ultimate(candidates)[:, latest])

    def cells(self, candidates: Sequence[Candidate], first_origin: int = 0) -> Cells:
        """From ``first_origin`` on, and only the developments that those origins have reached."""
        return next(self.batch_cells(candidates, first_origin, len(candidates)))

    def batch_cells(self, candidates: Sequence[Candidate], first_origin: int, size: int) -> Iterator[Cells]:
        """As ``cells``, for so many candidates at a time."""
        columns = np.arange(min(self.calendar.developments, self.calendar.latest_period - first_origin + 1))
        vintage = self.calendar.periods[first_origin:, columns] - self.first_vintage
        replayed = (vintage >= 0) & (vintage <= self.backtests)
        amounts = {
            basis: np.where(replayed, values[first_origin:, columns], np.nan) for basis, values in self.amounts.items()
        }
        vintage = np.where(replayed, vintage, 0)
        for start in range(0, len(candidates), size):
            batch = candidates[start : start + size]
            yield Cells(
                np.array([amounts[candidate.basis] for candidate in batch]),
                vintage,
                self.factors(batch),
                np.array([candidate.basis != "case" for candidate in batch]),
            )
