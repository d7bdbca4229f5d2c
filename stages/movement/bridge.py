"""From a stored closing to today, for one segment: what the roll-forward and the analysis of change share."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...actuarial.arrays import Floats, quotient
from ...actuarial.curves.curve import Curve
from ...actuarial.errors import NotApplicable, listed
from ...actuarial.movement.position import Period, Position
from ...actuarial.notes import Note, info, warning
from ...actuarial.provisions.flows import ProvisionFlows
from ...actuarial.reinsurance.cession import Cession
from ...actuarial.reinsurance.treaty import Treaty
from ...actuarial.solvency.reinsurance import recorded_cessions
from ...actuarial.triangles.periods import month_of
from ...actuarial.triangles.segment import SegmentData
from ...schemas.inputs import Inputs
from ...schemas.manifest import Closing
from ...schemas.tables.triangles import SEGMENTS
from ..context import Context
from ..curves import stored_curve
from ..ifrs17.curves import stored_current_curve
from .snapshots import Snapshot, View
from .stored import former_names, present_names, vanished


class Bridge:
    """``today`` is ``None`` for a segment that has vanished. What cannot be compared is ``NotApplicable``."""

    def __init__(
        self,
        context: Context,
        inputs: Inputs,
        earlier: Closing,
        segment: str,
        today: Snapshot | None,
        segments: Collection[str],
    ) -> None:
        self.context, self.inputs, self.earlier, self.segment, self.today = context, inputs, earlier, segment, today
        self.options = context.settings.segment(segment).ifrs17
        self.opened = month_of(earlier.manifest.valuation)
        self.formers = former_names(context, earlier, segment)
        known = present_names(context, earlier).values()
        self.regrouped = bool(vanished(context, earlier, segments)) or any(name not in known for name in segments)

    @cached_property
    def before(self) -> list[Snapshot]:
        """The segments that have become this one; none if it is new."""
        found = [each for name in self.formers if (each := Snapshot.of(self.earlier, name))]
        place = self.earlier.manifest.id
        if len(found) < len(self.formers):
            raise NotApplicable(f"The closing {place} holds no flows for this segment.")
        if self.earlier.settings.currency.upper() != self.context.settings.currency.upper():
            raise NotApplicable(f"The reporting currency has changed since {place}.")
        if len({(each.currency, each.origin_basis) for each in [*found, *filter(None, [self.today])]}) > 1:
            raise NotApplicable(f"The currency or the basis of the origins has changed since {place}.")
        return found

    @property
    def former_treaties(self) -> tuple[Treaty, ...]:
        return tuple(each for each in self.earlier.settings.treaties if any(map(each.covers, self.formers)))

    def period(self, view: View) -> Period:
        openings = [(self._on_todays_shares(each) if view == "ceded" else each).position(view) for each in self.before]
        closing = self.today.position(view) if self.today else None
        if self.today and closing is None:
            raise NotApplicable("There is no curve to discount on. Add [curve], with flat_rate or file.")
        if not all(openings):
            raise NotApplicable(f"The closing {self.earlier.manifest.id} had no curve, so there is no opening figure.")
        if closing is None:
            opening = Position.merged(list(filter(None, openings)))
            closing = replace(opening.emptied(month_of(self.context.valuation)), exchange_rate=self._last_rate)
        elif openings:
            opening = Position.merged(list(filter(None, openings)))
        else:
            opening = replace(closing.emptied(self.opened), curve=self._borrowed_curve(view) or closing.curve)
        if np.isnan(opening.paid).any() or np.isnan(closing.paid).any():
            raise NotApplicable("What the reinsurers have paid is not known. Add the column ceded_paid to the data.")
        earning = frozenset(
            origin.label
            for each in self.before
            if view != "undiscounted" and each.earned_share is not None
            for origin, share in zip(each.origins, each.earned_share, strict=True)
            if share < 1
        )
        return Period(opening, closing, self.options.unwind, self._paid_before(view), self.regrouped, earning)

    def expenses_paid(self, period: Period, view: View) -> tuple[Floats, list[Note]]:
        """By cohort. Unallocated expenses follow the claims paid, and those of investment are taken as expected."""
        notes: list[Note] = []
        paid = np.zeros(len(period.paid))
        snapshots = self.before or list(filter(None, [self.today]))
        if view == "best_estimate" and self.before:
            investment = [
                replace(position, flows=each.flows.components["investment_expenses"])
                for each in self.before
                if (position := each.position(view))
            ]
            paid = replace(period, stored=Position.merged(investment)).expected
        if (recorded := self._ledger_ulae) is not None and period.paid.sum() > 0:
            share = (self.today or snapshots[0]).ulae_share(view) * period.closing.exchange_rate
            return paid + recorded * share * period.paid / period.paid.sum(), notes
        provided = sum(each.ulae_share(view) * each.flows.ulae.sum() for each in snapshots)
        # The method half_case provides less for claims already reported; a claim of the period bears the whole ratio.
        whole = sum(each.ulae_share(view) * each.flows.loads.ulae_ratio * each.flows.losses.sum() for each in snapshots)
        losses = sum(each.flows.losses.sum() for each in snapshots)
        if (ratio := quotient(np.where(period.is_new, whole, provided), losses, 0.0)).any():
            message = (
                f"Unallocated expenses paid since {self.earlier.manifest.valuation} are taken as the share of the "
                "claims paid that was provided for. No closing balance is affected. For the actual ones, add them to "
                "the ledger file."
            )
            notes.append(info("ulae_paid_assumed", message))
        return paid + ratio * period.paid, notes

    def remarks(self, period: Period) -> Iterator[Note]:
        """What a reader must know about the comparison."""
        since, cohorts = self.earlier.manifest.valuation, period.cohorts
        if self.today is None or not self.before:
            message = (
                f"The segment has {'appeared' if self.today else 'vanished'} since {since}. If its claims came from or "
                "went to other segments, read the movement of all segments together; if it was renamed or merged, say "
                "so and keep that entry until the year end."
            )
            yield warning("segment_changed", message, {"quality": {"former_segments": {"Former name": "Present name"}}})
        elif (moved := ~cohorts.in_both & ~period.is_new).any():
            labels = listed(np.array(cohorts.labels)[moved])
            message = (
                f"Only one of this closing and that of {since} holds {labels}, so their whole reserve shows as a "
                "movement. Check that the first origin is meant to have changed."
            )
            yield warning("origins_changed", message)
        if len(self.before) > 1:
            message = f'The opening adds up {listed(self.formers)}, and runs on the curves of "{self.formers[0]}".'
            yield info("segments_merged", message)
        elif max(np.bincount(rows).max(initial=0) for rows in (cohorts.opening_rows, cohorts.closing_rows)) > 1:
            yield info("origins_regrouped", f"Origins were regrouped since {since}; the coarser ones are compared.")
        if period.months % 3:
            yield info("part_quarter", f"The time since {since} ends within a quarter, whose flows are split evenly.")

    def _on_todays_shares(self, before: Snapshot) -> Snapshot:
        """Ceded payments that only follow from a share are no record of cash: another share must not refund them."""
        provision = self.today and self.today.flows
        if isinstance(provision, ProvisionFlows) and provision.cession:
            return self._on_todays_treaties(before, provision.origins, provision.cession)
        if not isinstance(provision, ProvisionFlows) or _records_ceded_paid(provision):
            return before
        shares, then = provision.loads.cession, before.flows.loads.cession
        kept = [shares.get(label, then.get(label, 0.0) if shares else 0.0) for label in before.flows.origins]
        return replace(before, paid={**before.paid, "ceded": before.paid["ifrs17"] * kept})

    def _on_todays_treaties(self, before: Snapshot, origins: Sequence[str], cession: Cession) -> Snapshot:
        """Likewise, other terms must not make the recoveries of all past years a receipt of this period."""
        if (
            self.former_treaties == cession.treaties
            or len(self.before) > 1
            or (paid := self._paid_before("ceded")) is None
        ):
            return before
        assert self.today is not None
        restated = dict(zip(origins, paid * before.exchange_rate / self.today.exchange_rate, strict=True))
        kept = np.array([restated.get(label, np.nan) for label in before.flows.origins])
        return replace(before, paid={**before.paid, "ceded": np.where(np.isnan(kept), before.paid["ceded"], kept)})

    @property
    def _last_rate(self) -> float:
        """Today's rate for the currency of a vanished segment, if the settings still give one."""
        rates = {name.upper(): rate for name, rate in self.context.settings.exchange_rates.items()}
        return rates.get(self.before[0].currency, self.before[0].exchange_rate)

    def _borrowed_curve(self, view: View) -> Curve | None:
        """A new segment opens on the curve that another in its currency had."""
        if self.today is None or view == "undiscounted" or (view != "best_estimate" and not self.options.discount):
            return None
        segments = self.earlier.tables[SEGMENTS.name]
        names = segments.loc[segments["currency"] == self.today.currency, "segment"]
        if view == "best_estimate":
            return next(filter(None, (stored_curve(self.earlier, name) for name in names)), None)
        discounted = (name for name in names if self.earlier.settings.segment(name).ifrs17.discount)
        return next(filter(None, (stored_current_curve(self.earlier, name) for name in discounted)), None)

    @cached_property
    def _ledger_ulae(self) -> float | None:
        """The unallocated expenses paid since the opening, if the ledger covers exactly that time."""
        if (ledger := self.inputs.ledger) is None:
            return None
        months = month_of(self.context.valuation) - self.opened
        own = ledger[(ledger["segment"] == self.segment) & (ledger["measure"] == "ulae_paid")]
        start = own["first_month"] - self.opened - 1
        within = own[(start >= 0) & (start + own["months"] <= months)]
        covered = within.drop_duplicates(["first_month", "months"])["months"].sum()
        return float(within["amount"].sum()) if covered == months else None

    def _paid_before(self, view: View) -> Floats | None:
        """By origin: what today's data show as paid at the opening."""
        provision = self.today and self.today.flows
        if not isinstance(provision, ProvisionFlows):
            return None
        data = provision.booked.data
        paid = self._as_at_opening(data, "paid")
        if view != "undiscounted" and provision.base.alae is not None:
            paid = paid + self._as_at_opening(data, "alae")
        if view != "undiscounted" and provision.base.salvage is not None:
            paid = paid - self._as_at_opening(data, "recoveries")
        if view != "ceded":
            return paid
        by_share: Floats = paid * np.array(list(provision.loads.cession.values()) or 0.0)
        if (cession := provision.cession) is not None:
            beside = paid - self._as_at_opening(data, "paid")
            return read_opening(cession.cash, data, self.opened) + cession.share * beside
        if not _records_ceded_paid(provision):
            return by_share
        earlier = len(paid) - data.calendar.origins
        return np.concatenate([by_share[:earlier], self._as_at_opening(data, "ceded_paid")[earlier:]])

    def _as_at_opening(self, data: SegmentData, name: str) -> Floats:
        """A triangle's diagonal at the opening, after Prior; undefined if no period ends on that date."""
        calendar = data.calendar
        period, offset = divmod(self.opened - calendar.period_end(0), calendar.development_months)
        development = np.minimum(period - calendar.periods[:, 0], calendar.developments - 1)
        cells = data.triangles[name].cumulative[np.arange(calendar.origins), np.maximum(development, 0)]
        values = np.where(development < 0, 0.0, cells)
        if data.prior is not None:
            values = np.r_[0.0 if name != "paid" else data.prior.paid[period] if period >= 0 else np.nan, values]
        return np.full(len(values), np.nan) if offset else values


def read_opening(balances: Floats, data: SegmentData, opened: int) -> Floats:
    """From origins by calendar periods, the balances at the end of a month; undefined if no period ends then."""
    period, offset = divmod(opened - data.calendar.period_end(0), data.calendar.development_months)
    return np.full(len(balances), np.nan) if offset else balances[:, max(period, 0)] * (period >= 0)


def _records_ceded_paid(provision: ProvisionFlows) -> bool:
    return "paid" in recorded_cessions(provision.booked.data, provision.loads.reinsurance)
