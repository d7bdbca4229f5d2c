"""Ways to group the same segments, compared by backtest (Casalnuovo 2015, sections 2.4.4, 2.5 and 3.3)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Mask, quotient
from ..development.pattern import develop
from ..development.review import validate
from ..errors import InputError, NotApplicable, nearest
from ..estimate import Estimate
from ..registry import get_method
from ..selection.plan import Plan
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData
from .options import AS_GIVEN, POOLED, BacktestOptions
from .rolling import Backtest
from .scores import bias, ranks, wape

Members = tuple[str, ...]
Grouping = tuple[Members, ...]

UNSTEADY = 0.20
"""A group whose standard error passes this share of its reserve is flagged."""

_AS_GOOD = 0.01


def groupings(segments: Sequence[SegmentData], options: BacktestOptions) -> dict[str, Grouping]:
    """The candidates, each a partition of the segments that any of them pools. Empty if none does."""
    names = [segment.name for segment in segments]
    if (given := options.segmentations) is None:
        alike: dict[Calendar, Members] = {}
        for segment in segments:
            alike[segment.calendar] = (*alike.get(segment.calendar, ()), segment.name)
        given = {POOLED: tuple(members for members in alike.values() if len(members) > 1)}
    involved = [name for groups in given.values() for members in groups for name in members]
    if unknown := [name for name in involved if name not in names]:
        raise InputError(f'backtest.segmentations: there is no segment "{unknown[0]}". {nearest(unknown[0], names)}')
    names = [name for name in names if name in involved]
    return {title: joined(names, groups) for title, groups in {AS_GIVEN: (), **given}.items()} if names else {}


def joined(names: Sequence[str], groups: Iterable[Members]) -> Grouping:
    """The finest partition of the names that keeps every group together.

    >>> joined("abcd", [("a", "c"), ("c", "d")])
    (('a', 'c', 'd'), ('b',))
    """
    together = {name: {name} for name in names}
    for members in groups:
        merged = set[str]().union(*(together[name] for name in members))
        together.update(dict.fromkeys(merged, merged))
    return tuple(dict.fromkeys(tuple(other for other in names if other in together[name]) for name in names))


def for_any_group(plan: Plan) -> Plan:
    """The runs that mean the same on a segment and on a pool of them: on triangles, with no amount of their own."""
    runs = {
        name: run
        for name, run in plan.methods.items()
        if run.layer in (None, "total") and not (run.automatic or run.options.states_amounts())
        if not (get_method(run.method).needs_claims or get_method(run.method).pools_segments)
    }
    return replace(plan, methods=runs, large_claims=plan.large_claims.with_changes(enabled=False))


def unreconciled(parts: ArrayLike, whole: ArrayLike) -> Mask:
    """Where the parts, along the first axis, miss the whole by more than a cent each."""
    amounts = np.nan_to_num(np.asarray(parts, dtype=np.float64))
    slack = 0.01 * len(amounts) + 1e-12 * np.abs(amounts).sum(axis=0)
    return np.asarray(np.abs(amounts.sum(axis=0) - np.nan_to_num(np.asarray(whole, dtype=np.float64))) > slack)


def method_spread(reserves: Sequence[float]) -> float:
    """The range of the methods' reserves over their median.

    >>> method_spread([90.0, 100.0, 130.0])
    0.4
    """
    return float(quotient(max(reserves) - min(reserves), np.median(reserves))) if len(reserves) > 1 else math.nan


def recommended(errors: Mapping[str, float], sizes: Mapping[str, int]) -> str | None:
    """The lowest error; within a point of it, the fewest groups.

    >>> recommended({"fine": 0.100, "coarse": 0.108, "one": 0.2}, {"fine": 6, "coarse": 3, "one": 1})
    'coarse'
    """
    ranked = list(ranks(errors))
    close = [name for name in ranked if errors[name] <= errors[ranked[0]] + _AS_GOOD]
    return min(close, key=lambda name: sizes[name], default=None)


@dataclass(frozen=True, eq=False)
class SegmentGroup:
    """A segment or a pool, with every run made on it today and at each cut."""

    data: SegmentData
    plan: Plan
    backtest: Backtest

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """Those that give a reserve for this valuation, for the claims that have occurred."""
        estimates = {}
        for name, run in self.plan.methods.items():
            try:
                estimate = run(self.data)
            except InputError:
                # The closing's own choice, such as an inflation vector, that this group lacks.
                continue
            if estimate.measure == "claims" and estimate.calendar == self.data.calendar:
                estimates[name] = estimate.to_date(self.data.elapsed_share)
        return estimates

    def reserve(self, name: str) -> float:
        return self.estimates[name].total_reserve if name in self.estimates else math.nan

    def totals(self, name: str) -> Floats | None:
        """Predicted and actual, by cut and horizon; none unless the run has a forecast at every cut."""
        forecasts = self.backtest.complete(("total", name))
        return np.nan_to_num(np.hstack([forecast.totals for forecast in forecasts])) if forecasts else None

    @property
    def relative_standard_error(self) -> float:
        """Mack's, over the size of his reserve."""
        mack = self.estimates.get("mack")
        if mack is None or mack.total_standard_error is None:
            return math.nan
        return float(quotient(mack.total_standard_error, abs(mack.total_reserve)))

    @property
    def validation_flags(self) -> int | None:
        """How many steps of the paid chain ladder fail one of its validation tests."""
        try:
            flags = validate(develop(self.data, self.plan.ladder_options("paid"))).flags
        except (InputError, NotApplicable):
            return None
        return int(np.any(list(flags.values()), axis=0).sum())


@dataclass(frozen=True, eq=False)
class SegmentationComparison:
    groupings: Mapping[str, Grouping]
    groups: Mapping[Members, SegmentGroup]

    @cached_property
    def shared(self) -> Grouping:
        """The finest grouping that every candidate adds up to. Percentages of different groups do not compare."""
        names = [members[0] for members in self.groupings[AS_GIVEN]]
        return joined(names, (members for grouping in self.groupings.values() for members in grouping))

    def reconcile(self) -> None:
        """Refuse to compare unless the payments of each pool are those of its segments."""
        for members, group in self.groups.items():
            parts = [self.groups[name,].data.triangles["paid"].incremental for name in members]
            if (gaps := unreconciled(parts, group.data.triangles["paid"].incremental)).any():
                raise NotApplicable(
                    f"The payments of {group.data.name} do not add up at {group.data.calendar.cell_labels(gaps)[0]}, "
                    "which is unknown for some of them. Fill the cell, or leave that segment out."
                )

    def errors(self, title: str, name: str) -> tuple[float, float]:
        """The WAPE and the bias of a run under a candidate; undefined if any of its groups lacks a forecast."""
        added: dict[Members, Floats] = {}
        for members in self.groupings[title]:
            if (totals := self.groups[members].totals(name)) is None:
                return math.nan, math.nan
            whole = next(shared for shared in self.shared if members[0] in shared)
            added[whole] = added.get(whole, 0.0) + totals
        predicted, actual = np.hstack(list(added.values()))
        return wape(predicted, actual), bias(predicted, actual)

    def reserve(self, title: str, name: str) -> float:
        return sum(self.groups[members].reserve(name) for members in self.groupings[title])
