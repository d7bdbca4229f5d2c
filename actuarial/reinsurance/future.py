"""A segment's booked reserve, put on its single claims: through the future quarters, and run by run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..amounts.booked import BookedLayer, NamedReserve
from ..amounts.options import LossEvent
from ..arrays import Floats, Integers, quotient
from ..cash_flows.booked import BookedFlows
from ..estimate import add_flows, regrid_flows
from ..selection.plan import Booking
from .indexation import measure_future_levels, relate_amounts
from .inuring import ClaimBlock
from .outlook import KnownClaims, Outlook, Steps


@dataclass(frozen=True, eq=False)
class Future:
    """Arrays are by origin of the calendar, but for the totals, which are by cell."""

    booking: Booking
    booked: BookedFlows
    outlook: Outlook | None
    scale: Floats
    """The factor on what the model has claims pay above the threshold."""
    first: int
    """The cell of the calendar's first origin, of so many ``cells`` in the programme."""
    cells: int
    quarters: int
    indices: Sequence[str]
    lowest: float

    @property
    def totals(self) -> Floats:
        """Paid to date, today and at the end of each future quarter."""
        flows = add_flows(np.zeros((len(self.booked.paid), self.quarters)), self.booked.flows)
        return np.asarray(np.cumsum(np.c_[self.booked.paid, flows], axis=1))

    def list_expected(self) -> list[ClaimBlock]:
        """The claims within ``totals``: each outcome, with its probability."""
        blocks = list(self._list_named(final=False))
        if (outlook := self.outlook) is None:
            return blocks
        pace = self._find_pace("large", "total", "attritional")
        reaching = (self._costs[:, 0] > self.lowest) | (outlook.open.paid[outlook.owner, 0] > self.lowest)
        reaching |= self.lowest == 0
        owner, chances = outlook.owner[reaching], outlook.chances[reaching]
        blocks += self._list_standing(np.bincount(owner, chances, len(outlook.open.origin)).astype(np.float64))
        blocks.append(replace(self._move(outlook.open[owner], self._costs[reaching], pace), weight=chances))
        if outlook.new is not None:
            blocks += self._step(self._scale_new(outlook.new), pace, pace[outlook.new.origin])
        return blocks + self._list_small(self._find_pace("attritional", "total"))

    def list_simulated(self, rest: Floats) -> tuple[Floats, list[ClaimBlock]]:
        """Final totals by run, and the claims within them. ``rest`` is, by cell and run, the reserve ``unmodelled``."""
        runs, origins = rest.shape[1], slice(-len(self.scale), None)
        totals, blocks = self.booked.paid[:, None] + rest, list(self._list_named(final=True))
        totals[origins] += self._named_reserve[:, None]
        if (outlook := self.outlook) is None:
            return totals, blocks
        pace = self._find_pace("large", "total", "attritional")
        costs = self._scale_costs(outlook.open, outlook.drawn_costs[:, :runs])
        opened = self._move(outlook.open, costs, pace, final=True)
        totals[origins] += self._sum_origins(outlook.open.origin, costs - outlook.open.paid)
        blocks += [*self._list_standing(np.ones(len(costs))), opened]
        if (new := outlook.drawn_new) is not None:
            new = self._scale_new(replace(new, end=new.end[:, :runs], insured=new.insured[:, :runs]))
            totals[origins] += self._sum_origins(new.origin, new.end - new.start)
            blocks += self._step(new, pace)
        growth = quotient(rest, self.unmodelled[:, None], 1.0)[origins]
        return totals, blocks + self._list_small(growth)

    @cached_property
    def unmodelled(self) -> Floats:
        """By cell: the reserve that is on no claim whose outcomes are known."""
        reserve = self.booked.ultimate - self.booked.paid
        reserve[-len(self.scale) :] -= self._named_reserve + self._modelled
        return reserve

    @cached_property
    def _named(self) -> tuple[NamedReserve, ...]:
        return self.booking.amounts.named if self.booking.amounts else ()

    @cached_property
    def _named_reserve(self) -> Floats:
        return sum((each.reserve for each in self._named), np.zeros(len(self.scale)))

    @cached_property
    def _modelled(self) -> Floats:
        if (outlook := self.outlook) is None:
            return np.zeros(len(self.scale))
        future = outlook.chances[:, None] * (self._costs - outlook.open.paid[outlook.owner])
        reserve = self._sum_origins(outlook.open.origin[outlook.owner], future)
        if outlook.new is not None:
            new = self._scale_new(outlook.new)
            reserve += self._sum_origins(new.origin, new.weight[:, None] * (new.end - new.start))
        return reserve[:, 0]

    @cached_property
    def _costs(self) -> Floats:
        assert self.outlook is not None
        return self._scale_costs(self.outlook.open[self.outlook.owner], self.outlook.costs)

    def _scale_costs(self, claims: KnownClaims, costs: Floats) -> Floats:
        if self.outlook is None or self.outlook.threshold is None:
            return costs
        threshold = self.outlook.threshold[claims.origin, None]
        above = np.maximum(costs, threshold) - np.maximum(claims.paid, threshold)
        return np.asarray(costs + (self.scale[claims.origin, None] - 1) * above)

    def _scale_new(self, new: Steps) -> Steps:
        return replace(new, end=new.start + self.scale[new.origin, None] * (new.end - new.start))

    def _sum_origins(self, origin: Integers, amounts: Floats) -> Floats:
        return ClaimBlock(origin, amounts, amounts).sum_cells(amounts, len(self.scale))

    def _find_pace(self, *layers: BookedLayer) -> Floats:
        """The share of the reserve paid today and by each future quarter, in the first of these layers that has one."""
        flows = np.zeros((len(self.scale), self.quarters))
        for own in (*(self.booked.by_layer.get(layer) for layer in layers), self.booked.flows):
            if own is not None:
                flows += add_flows(0 * flows, np.maximum(own[-len(flows) :], 0.0)) * ~flows.any(axis=1, keepdims=True)
        return _accumulate_shares(flows)

    def _list_standing(self, moving: Floats) -> list[ClaimBlock]:
        """The known claims at their paid, less the open ones as far as other blocks hold them."""
        assert self.outlook is not None
        today = np.zeros((len(self.scale), 1))
        known, opened = (self._move(each, each.paid, today) for each in (self.outlook.known, self.outlook.open))
        return [known, replace(opened, weight=-moving)]

    def _move(self, claims: KnownClaims, costs: Floats, pace: Floats, *, final: bool = False) -> ClaimBlock:
        """Known claims on their way to these costs or, with ``final``, at them."""
        future = costs - claims.paid
        amounts = costs if final else claims.paid + future * pace[claims.origin]
        indexation = {}
        for index in self.indices:
            real = self._deflate_pace(pace, index)[claims.origin, -1 if final else 0 :]
            indexation[index] = relate_amounts(amounts, claims.deflated[index] + future * real)
        return ClaimBlock(self.first + claims.origin, amounts, claims.insured, indexation)

    def _deflate_pace(self, pace: Floats, index: str) -> Floats:
        levels = measure_future_levels(self.booked.data, index, self.quarters)[:, : pace.shape[1] - 1]
        return np.asarray(np.cumsum(np.c_[pace[:, :1], np.diff(pace) / levels], axis=1))

    def _step(self, steps: Steps, pace: Floats, reached: Floats | None = None) -> list[ClaimBlock]:
        """What the steps add, all at once or as far as they have ``reached``. They are indexed as the payments fall."""
        end = steps.end if reached is None else steps.start + reached * (steps.end - steps.start)
        indexation: Mapping[str, Floats] = {
            index: 1 / self._deflate_pace(pace, index)[steps.origin, -1:] for index in self.indices
        }
        block = ClaimBlock(self.first + steps.origin, end, steps.insured, indexation, steps.weight)
        return [block, replace(block, amounts=steps.start, weight=-steps.weight)]

    def _list_small(self, growth: Floats) -> list[ClaimBlock]:
        """The reserve under the threshold goes to the case reserves first, and what they leave as late payments did."""
        if self.outlook is None or (small := self.outlook.small) is None or (late := self.outlook.late) is None:
            return []
        reserve = self.booking.by_methods.total.reserve - self._modelled
        case = self._sum_origins(small.origin, small.end - small.start)[:, 0]
        on_case = np.clip(quotient(reserve, case, 0.0), 0.0, 1.0)
        by_cell = np.zeros((self.cells, growth.shape[1]))
        by_cell[self.first : self.first + len(growth)] = growth
        pace = self._find_pace("attritional", "total")
        return [
            replace(block, growth=by_cell)
            for steps, factor in ((small, on_case), (late, reserve - on_case * case))
            for block in self._step(replace(steps, weight=steps.weight * factor[steps.origin]), pace)
        ]

    def _list_named(self, *, final: bool) -> Iterator[ClaimBlock]:
        for named in self._named:
            pace = self._find_pace("named")
            if named.monthly_shares is not None:
                flows = regrid_flows(np.outer(np.ones(len(pace)), named.monthly_shares), 1, 3)
                pace = _accumulate_shares(add_flows(np.zeros((len(pace), self.quarters)), flows)[:, : self.quarters])
            claims, costs = self._share_entry(named)
            event = named.entry.title if isinstance(named.entry, LossEvent) else None
            block = self._move(claims, costs, pace, final=final)
            yield replace(block, event=event, is_single=event is None or named.claims is not None)

    def _share_entry(self, named: NamedReserve) -> tuple[KnownClaims, Floats]:
        """An event's IBNR goes to its claims by their incurred, and a saving by their case reserves."""
        if named.claims is None:
            origin, nil = np.array(named.origins), np.zeros((1, 1))
            claims = KnownClaims(origin, nil, nil, nil + np.nan, dict.fromkeys(self.indices, nil))
            return claims, named.ultimate[origin, None]
        claims = KnownClaims.of(named.claims, self.booked.data, self.indices)
        ibnr = (named.ultimate - named.paid - named.case_reserve)[claims.origin, None]
        shares = np.full_like(ibnr, np.nan)
        for driver in ((claims.incurred - claims.paid) * (ibnr < 0), claims.incurred, np.ones_like(ibnr)):
            positive = np.maximum(driver, 0.0)
            own = quotient(positive, self._sum_origins(claims.origin, positive)[claims.origin])
            shares = np.where(np.isnan(shares), own, shares)
        return claims, claims.incurred + ibnr * shares


def _accumulate_shares(flows: Floats) -> Floats:
    """From nil today to 1. An origin without flows pays in the next quarter."""
    reached = np.cumsum(flows, axis=1)
    return np.asarray(np.c_[np.zeros(len(flows)), quotient(reached, reached[:, -1:], 1.0)])
