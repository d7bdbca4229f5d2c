"""Actual against expected, the ultimates then and now, and the claims that moved."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats, Mask, quotient
from ...actuarial.errors import NotApplicable
from ...actuarial.movement.emergence import estimate_developed, expect_incurred
from ...actuarial.movement.movers import find_movers
from ...actuarial.movement.position import Period
from ...actuarial.provisions.flows import ProvisionFlows
from ...actuarial.selection.plan import Booking
from ...actuarial.triangles.periods import Month
from ...actuarial.triangles.segment import PRIOR, SegmentData
from ...schemas.inputs import Inputs
from ...schemas.tables.movement import ACTUAL_VS_EXPECTED, CHANGE_OF_ULTIMATES, CLAIM_MOVEMENTS
from ...schemas.tables.selection import BOOKED, BOOKED_LAYERS
from ...schemas.tables.table import Rows, Table
from ...schemas.tables.triangles import TRIANGLES
from ..context import Context, Outcome
from .bridge import Bridge
from .snapshots import Snapshot
from .stored import find_year_end, segment_rows


def compare_experience(context: Context, inputs: Inputs, booking: Booking, provision: ProvisionFlows) -> Outcome[None]:
    """Where two closings cannot be compared there are no rows, and the analysis of change says why."""
    if context.previous is None:
        return Outcome(None)
    today, segment = Snapshot.today(context, inputs, provision), provision.segment
    year_end = find_year_end(context, provision.booked.data.calendar.year_end)
    rows: list[Rows] = []
    for since, earlier in {"previous": context.previous, "year_end": year_end}.items():
        if earlier is None:
            continue
        bridge = Bridge(context, inputs, earlier, segment, today, inputs.segments or (segment,))
        try:
            period = bridge.period("undiscounted")
            experience = _Experience(bridge, period, provision.booked.data, booking.layers.total)
            rows += experience.compare(since)
        except NotApplicable:
            continue
        rows += experience.list_claims() if since == "previous" else ()
    return Outcome(None, rows)


@dataclass(frozen=True, eq=False)
class _Experience:
    """Amounts are by cohort, at today's exchange rate."""

    bridge: Bridge
    period: Period
    whole: SegmentData
    unnamed: SegmentData
    """Without the named claims and events, which would distort a pattern."""

    @cached_property
    def ended(self) -> Mask:
        return self.period.cohorts.in_both & ~self.period.was_open

    def compare(self, since: str) -> Iterator[Rows]:
        period, cohorts = self.period, self.period.cohorts
        place = {"segment": self.bridge.segment, "since": since, "origin": cohorts.labels, "ended": self.ended}
        yield ACTUAL_VS_EXPECTED.rows(**place, measure="paid", expected=period.expected, actual=period.paid)
        for measure, expect in {"incurred": self._expect_incurred, "count": self._expect_count}.items():
            if measure in self.whole.triangles:
                expected = np.where(self.ended, expect(), np.nan)
                yield ACTUAL_VS_EXPECTED.rows(**place, measure=measure, expected=expected, actual=self._change(measure))
        previous = cohorts.of_opening(period.opening.paid + period.opening.present_value)
        current = cohorts.of_closing(period.closing.paid + period.closing.present_value)
        yield CHANGE_OF_ULTIMATES.rows(**place, previous=previous, current=current, change=current - previous)

    def list_claims(self) -> list[Rows]:
        """The row of all other claims is the rest of the origin's change, so it holds any restatement of the past."""
        claims, cohorts = self.whole.claims, self.period.cohorts
        if claims is None or not claims.identified:
            return []
        groups = np.searchsorted([each.first for each in cohorts.origins], claims.origin_month, side="right") - 1
        movers = find_movers(claims, groups, self.bridge.opened, self.whole.calendar.valuation)
        count, labels = len(cohorts.labels), np.array(cohorts.labels)
        incurred = self._change("incurred") if "incurred" in self.whole.triangles else np.full(count, np.nan)
        group = np.r_[movers.group, np.arange(count)]
        columns = {
            "origin": labels[group],
            "claim": np.array([*map(str, claims.ids[movers.claim]), *[None] * count], object),
            "paid": np.r_[movers.paid, self.period.paid - np.bincount(movers.group, movers.paid, count)],
            "incurred": np.r_[movers.incurred, incurred - np.bincount(movers.group, movers.incurred, count)],
            "cause": np.array([*movers.cause.tolist(), *[None] * count], object),
        }
        order = np.argsort(group, kind="stable")
        return [CLAIM_MOVEMENTS.rows(segment=self.bridge.segment, **{key: own[order] for key, own in columns.items()})]

    def _change(self, measure: str) -> Floats:
        """As ``Period.paid``: against the stored figure where there is one, and else against today's data."""
        period, cohorts = self.period, self.period.cohorts
        now, before = (
            cohorts.of_closing(_read_diagonal(self.whole, measure, month))
            for month in (period.closing.valuation, self.bridge.opened)
        )
        since, change = now - np.where(period.is_new, 0.0, before), now - self._stored(measure)
        by_stored = cohorts.in_both & ~np.isnan(change) & (np.isnan(since) | (not period.regrouped))
        return np.where(by_stored, change, since)

    def _stored(self, measure: str) -> Floats:
        if measure == "incurred":
            return self._read(
                BOOKED, lambda rows: rows.set_index("origin")[["paid", "case_reserve"]].sum(axis=1, skipna=False)
            )
        return self._read(TRIANGLES, _count_claims, is_amount=False)

    def _read(
        self, table: Table, by_origin: Callable[[pd.DataFrame], "pd.Series[float]"], is_amount: bool = True
    ) -> Floats:
        """A figure of the earlier closing, from the rows of each segment that has become this one."""
        parts: list[Floats] = [np.zeros(0)]
        for name, before in zip(self.bridge.formers, self.bridge.before, strict=True):
            values = by_origin(segment_rows(self.bridge.earlier, table, name)).reindex(before.flows.origins)
            revaluation = self.whole.exchange_rate / before.exchange_rate if is_amount else 1.0
            parts.append(np.asarray(values.to_numpy(np.float64, na_value=np.nan) * revaluation))
        return self.period.cohorts.of_opening(np.concatenate(parts))

    def _develop(self, measure: str) -> tuple[Floats, Floats]:
        """The shares developed at the two valuations. Prior has done developing."""
        origins, data = self.period.cohorts.origins, self.unnamed.finest()
        # A cohort coarser than today's origins is as old as their average.
        starts = np.array([(each.first + each.last + 1 - data.calendar.origin_months) // 2 for each in origins])
        starts = np.where([each.label == PRIOR for each in origins], -1, starts)
        ages = np.array([[self.bridge.opened], [self.period.closing.valuation]]) + 1 - starts
        then, now = estimate_developed(data.triangles[measure], self.bridge.opened, ages)
        return then, now

    def _expect_incurred(self) -> Floats:
        period = self.period
        reserve = period.cohorts.of_opening(period.opening.present_value)
        ibnr = period.cohorts.of_opening(period.opening.paid) + reserve - self._stored("incurred")
        ultimate = np.nan_to_num(self._read(BOOKED_LAYERS, _sum_ultimates_of_methods))
        run_off = np.clip(quotient(period.expected, reserve, 0.0), 0.0, 1.0)
        return expect_incurred(ultimate, ibnr, *self._develop("incurred"), run_off)

    def _expect_count(self) -> Floats:
        then, now = self._develop("count")
        return self._stored("count") * (quotient(now, then) - 1)


def _count_claims(cells: pd.DataFrame) -> "pd.Series[float]":
    cells = cells[(cells["measure"] == "count") & cells["layer"].isin(["total", "named"])]
    latest = cells.sort_values("development").drop_duplicates(["layer", "origin"], keep="last")
    return latest.groupby("origin")["value"].sum(min_count=1)


def _sum_ultimates_of_methods(layers: pd.DataFrame) -> "pd.Series[float]":
    return layers[~layers["layer"].isin(["named", "adjustments"])].groupby("origin")["ultimate"].sum()


def _read_diagonal(data: SegmentData, measure: str, month: Month) -> Floats:
    """By origin, Prior first: incurred or count at the end of a month; undefined if no period ends there."""
    calendar, prior = data.calendar, data.prior
    period = int(calendar.period_of(np.array(month)))
    development = np.minimum(period - calendar.periods[:, 0], calendar.developments - 1)
    cells = data.triangles[measure].cumulative[np.arange(calendar.origins), np.maximum(development, 0)]
    values = np.where(development < 0, 0.0, cells)
    if prior is not None:
        is_known = measure == "incurred" and period >= 0
        held = (
            prior.paid[period] + prior.case_reserve[period] if is_known and prior.case_reserve is not None else np.nan
        )
        values = np.r_[held, values]
    return values if month in (calendar.valuation, calendar.period_end(period)) else np.full(len(values), np.nan)
