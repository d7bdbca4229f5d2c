"""What a segment's treaties take: of the past, and in expectation of the future."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from ..range.distributions import Distribution
from ..solvency.options import ReinsurerOptions
from .treaty import Treaty


@dataclass(frozen=True, eq=False)
class Cession:
    """Undiscounted, before any recovery lag. Arrays are treaties by booked origins, then by time."""

    treaties: tuple[Treaty, ...]
    covered: Mask
    paid: Floats
    """To date at the end of each calendar period."""
    case_reserve: Floats
    """At the same dates; undefined where the data hold none."""
    premium_paid: Floats
    """Reinstatement premiums due by the same dates."""
    flows: Floats
    """Recoveries by future quarter."""
    premium_flows: Floats
    share: Floats
    """By origin: what the quota shares together take of an amount that belongs to no claim."""
    net_range: Distribution | None

    @property
    def reserve(self) -> Floats:
        return np.asarray(self.flows.sum(axis=2))

    @property
    def cash(self) -> Floats:
        """Origins by calendar periods: what reinsurers have paid, less the reinstatement premiums."""
        return np.asarray((self.paid - self.premium_paid).sum(axis=0))

    @property
    def is_proportional(self) -> bool:
        return all(each.kind == "quota_share" for each in self.treaties)

    def merge_reinsurers(self, default: dict[str, ReinsurerOptions]) -> dict[str, ReinsurerOptions]:
        """Each with its share of all that is recoverable. ``default`` serves the treaties that name none."""
        amounts = np.abs(self.reserve.sum(axis=1))
        weights = amounts / amounts.sum() if amounts.any() else np.full(len(amounts), 1 / len(amounts))
        merged: dict[str, ReinsurerOptions] = {}
        for treaty, weight in zip(self.treaties, weights.tolist(), strict=True):
            for name, each in (treaty.reinsurers or default).items() if weight else ():
                share = weight * each.share + (merged[name].share if name in merged else 0.0)
                merged[name] = each.model_copy(update={"share": share})
        return merged
