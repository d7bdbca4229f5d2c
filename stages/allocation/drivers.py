"""A segment's claims and premiums as matrices of origins by units, and the shares that its IBNR follows."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from ...actuarial.allocation.shares import (
    Driver,
    Shares,
    blend_shares,
    compute_shares,
    scale_to_total,
    weigh_positive,
)
from ...actuarial.amounts.booked import NamedReserve
from ...actuarial.arrays import Floats, Integers, Mask
from ...actuarial.errors import InputError, listed
from ...actuarial.notes import Note, info, show_amount, warning
from ...actuarial.triangles.segment import PRIOR, SegmentData
from ...intake.allocation.volumes import BLANK, UnitClaims, gather_claims, gather_premiums
from ...intake.values.names import group_spellings
from ...schemas.inputs import Inputs
from ...schemas.settings.allocation import AllocationSettings
from ...schemas.tables.allocation import WHOLE_SEGMENT
from ..context import Context

_HALF_A_CENT = 0.005


class SegmentUnits:
    """``figures`` are the segment's balances by origin. Ready-made triangles have no ``claims``."""

    def __init__(
        self,
        context: Context,
        options: AllocationSettings,
        inputs: Inputs,
        data: SegmentData,
        named: Sequence[NamedReserve],
        figures: pd.DataFrame,
    ) -> None:
        self.options, self.figures, self._named = options, figures, named
        since = context.previous.manifest.valuation if context.previous else None
        reported = [each.entry.filter for each in named if each.claims is not None]
        self.claims = gather_claims(inputs, data, reported, context.settings, since)
        self._of_claims = self.claims.units if self.claims else []
        self._premiums = gather_premiums(inputs, data, options.by, self._of_claims)
        self._of_premiums = [] if self._premiums is None else list(self._premiums["unit"].unique())
        self._known = {*self._of_claims, *self._of_premiums}
        self._unreported = [each for each in named if each.claims is None and self._known]
        entered = {each.entry.unit for each in self._unreported if each.entry.unit}
        self.names = sorted(self._known | entered) or [WHOLE_SEGMENT]
        self._first = int(PRIOR in figures.index)
        self.driver = self._choose_driver(f'Segment "{data.name}": allocation', inputs.claims is not None)

    def _choose_driver(self, place: str, has_claims: bool) -> Driver | None:
        """``None`` for ready-made triangles that nothing can share out, beside segments that have claims."""
        asked, columns = self.options.driver, listed(self.options.by)
        if self.claims is None:
            if self._premiums is None and not has_claims:
                raise InputError(
                    f"{place}: ready-made triangles do not say to which unit a claim belongs. Supply [claims] or "
                    f"[premiums] with {columns}, or remove [allocation]."
                )
            if asked not in (None, "premium") and not has_claims:
                raise InputError(f'{place}.driver = "{asked}" needs claims. For ready-made triangles, set "premium".')
            return None if self._premiums is None else "premium"
        driver = asked or ("incurred" if self._premiums is None else "blend")
        if driver in ("premium", "blend") and self._premiums is None:
            raise InputError(
                f'{place}.driver = "{driver}" needs premiums by {columns}. Add those to [premiums], or set "incurred".'
            )
        if driver in ("premium", "blend") and set(self._of_claims).isdisjoint(self._of_premiums):
            raise InputError(
                f"{place}: the claims belong to {listed(self._of_claims)}, and the premiums to "
                f'{listed(self._of_premiums)}. Write {columns} alike in both files, or set driver = "incurred".'
            )
        if driver == "case_reserve" and "case_reserve" not in self.figures:
            raise InputError(f'{place}.driver = "case_reserve", and the claims have none. Set "incurred".')
        return driver

    def _tabulate(self, origin: Integers, unit: Integers, amounts: Floats) -> Floats:
        """What lies before the first origin goes to Prior, if there is one."""
        shape, row = (len(self.figures), len(self.names)), origin + self._first
        kept = row >= 0
        sums = np.bincount(row[kept] * shape[1] + unit[kept], amounts[kept], shape[0] * shape[1])
        return sums.reshape(shape).astype(np.float64)

    def sum_claims(self, amounts: Floats | Mask) -> Floats:
        """Amounts given by claim."""
        assert self.claims is not None
        unit = pd.Index(self.names).get_indexer(pd.Index(self.claims.units))[self.claims.unit]
        return self._tabulate(self.claims.origin, unit, amounts.astype(np.float64))

    @cached_property
    def premium(self) -> Floats:
        if (rows := self._premiums) is None:
            return np.zeros((len(self.figures), len(self.names)))
        unit = pd.Index(self.names).get_indexer(pd.Index(rows["unit"]))
        return self._tabulate(rows["origin"].to_numpy(), unit, rows["premium"].to_numpy())

    @cached_property
    def case_reserve(self) -> Floats:
        if self.claims:
            return self.sum_claims(self.claims.case_reserve)
        return np.asarray(
            self.figures.reindex(columns=["case_reserve"], fill_value=0.0).to_numpy() * self.shares.values
        )

    @cached_property
    def named_parts(self) -> list[tuple[NamedReserve, Floats, Floats]]:
        """Each named claim or event whose units are known, with its case reserves and its IBNR.

        The IBNR of an event goes by the incurred of its own claims, and a saving by their case reserves.
        """
        parts = []
        for each in (each for each in self._unreported if each.entry.unit):
            ibnr = np.outer(np.pad(each.reserve, (self._first, 0)), [name == each.entry.unit for name in self.names])
            parts.append((each, np.zeros_like(ibnr), ibnr))
        if (claims := self.claims) is None:
            return parts
        for each, own in zip((each for each in self._named if each.claims is not None), claims.named, strict=True):
            amount = np.pad(each.reserve - each.case_reserve, (self._first, 0))[:, None]
            case, paid = self.sum_claims(claims.case_reserve * own), self.sum_claims(claims.paid * own)
            by_incurred = (np.maximum(case + paid, 0.0), self.sum_claims(own))
            by_case = weigh_positive(np.maximum(case, 0.0), *by_incurred)
            parts.append((each, case, amount * np.where(amount < 0, by_case, weigh_positive(*by_incurred))))
        return parts

    @cached_property
    def _named_ibnr(self) -> Floats:
        return sum((ibnr for _, _, ibnr in self.named_parts), np.zeros_like(self.premium))

    @cached_property
    def _shared_ibnr(self) -> Floats:
        """By origin: the part of the reserve that follows the driver."""
        own = self.case_reserve + self._named_ibnr if self.claims else self._named_ibnr
        return np.asarray(self.figures["reserve"].to_numpy() - own.sum(axis=1))

    @cached_property
    def shares(self) -> Shares:
        """Named claims are reserved apart, so they draw no IBNR."""
        if (claims := self.claims) is None:
            return compute_shares(self.premium)
        others = _mark_others(claims)
        case, count = self.sum_claims(claims.case_reserve * others), self.sum_claims(others)
        incurred = case + self.sum_claims(claims.paid * others)
        if self.driver == "case_reserve":
            return compute_shares(case, incurred, count)
        by_incurred, by_premium = compute_shares(incurred, count), compute_shares(self.premium, incurred, count)
        if self.driver == "blend":
            return blend_shares(by_premium, by_incurred, incurred.sum(axis=1), self._shared_ibnr)
        return by_premium if self.driver == "premium" else by_incurred

    @cached_property
    def reserve(self) -> Floats:
        own = self.case_reserve + self._named_ibnr
        return scale_to_total(own, self.figures["reserve"].to_numpy(), self.shares.values)

    def list_notes(self) -> Iterator[Note]:
        columns = listed(self.options.by)
        if self.driver is None:
            message = (
                f'Its triangles are ready-made, so it stays whole, as the unit "{WHOLE_SEGMENT}". To share it out, '
                f"supply its claims or its premiums with {columns}."
            )
            yield warning("not_allocated", message)
            return
        if self.claims is None:
            yield info("allocated_by_premium", "Its triangles are ready-made, so case reserves follow the premium too.")
        if (fell_back := self.shares.fell_back & (np.abs(self._shared_ibnr) >= _HALF_A_CENT)).any():
            message = (
                f"The driver of {listed(self.figures.index[fell_back])} is nil or of mixed sign, so "
                f"{show_amount(self._shared_ibnr[fell_back].sum())} is shared as the whole segment's driver is."
            )
            yield warning("driver_fell_back", message)
        reserve = dict(zip(self.names, self.reserve.sum(axis=0), strict=True))
        if blank := [name for name in self.names if BLANK in name and abs(reserve[name]) >= _HALF_A_CENT]:
            amount = sum(reserve[name] for name in blank)
            yield warning("unit_blank", f"{show_amount(amount)} of the reserve has no value for {columns}. Fill it in.")
        for names in group_spellings(self.names):
            yield warning("unit_spellings", f"{listed(names)} are separate units. If they are one, spell it one way.")
        for each in self._unreported:
            title, unit, choices = each.entry.title, each.entry.unit, listed(sorted(self._known))
            if unit is None and len(self._known) > 1:
                message = (
                    f"The {title} is not in the extract, so its {show_amount(each.reserve.sum())} follows the driver. "
                    f"Give its entry a unit: {choices}."
                )
                yield warning("named_without_unit", message)
            elif unit and unit not in self._known:
                message = f'The {title} goes to "{unit}", which has no claims. Check it against {choices}.'
                yield warning("named_in_new_unit", message)
        if self.driver in ("premium", "blend"):
            unpriced = [name for name in self._of_claims if name not in self._of_premiums and BLANK not in name]
            if unpriced := [name for name in unpriced if abs(reserve[name]) >= _HALF_A_CENT]:
                message = f"There are claims and no premium for {listed(unpriced)}. Check the premiums' {columns}."
                yield warning("unit_without_premium", message)


def _mark_others(claims: UnitClaims) -> Mask:
    return np.asarray(~np.any([np.zeros(len(claims.unit), bool), *claims.named], axis=0))
