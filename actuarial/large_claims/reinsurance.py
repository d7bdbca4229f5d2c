"""Treaties applied to simulated final costs: excess of loss, then quota share, then stop loss."""

import numpy as np
from pydantic import Field

from ..arrays import Floats
from ..options import Options


class ExcessOfLoss(Options):
    """A layer of the full cost of each claim."""

    retention: float = Field(ge=0)
    """The part of each claim that the insurer keeps first."""
    limit: float | None = Field(None, gt=0)
    """The most that is ceded on one claim. By default, unlimited."""

    def ceded(self, costs: Floats) -> Floats:
        return np.clip(costs - self.retention, 0.0, self.limit)


class QuotaShare(Options):
    """A share of what the excess of loss leaves."""

    cession: float = Field(gt=0, le=1)
    """The share that is ceded."""


class StopLoss(Options):
    """A layer of each origin's total, after the other treaties."""

    attachment: float = Field(ge=0)
    """The total of an origin above which the treaty pays."""
    limit: float | None = Field(None, gt=0)
    """The most that is ceded on one origin. By default, unlimited."""

    def ceded(self, totals: Floats) -> Floats:
        return np.clip(totals - self.attachment, 0.0, self.limit)


class Treaties(Options):
    """Reinsurance, the same for every origin. It gives a net reserve beside the gross one, which is still booked."""

    excess_of_loss: ExcessOfLoss | None = None
    """Applied first."""
    quota_share: QuotaShare | None = None
    """Applied second."""
    stop_loss: StopLoss | None = None
    """Applied last. It needs all of a segment's claims, so only claim_by_claim takes it."""

    def ceded_by_claim(self, costs: Floats) -> Floats:
        return np.zeros_like(costs) if self.excess_of_loss is None else self.excess_of_loss.ceded(costs)

    def net_reserve(self, reserve: Floats, paid: Floats) -> Floats:
        """From origins' reserves and paid to date that are already net of the excess of loss.

        The ceded reserve is what the treaties take of the final costs, less what they take of the paid to date.
        """
        kept = 1.0 if self.quota_share is None else 1 - self.quota_share.cession
        if self.stop_loss is None:
            return kept * reserve
        return kept * reserve - self.stop_loss.ceded(kept * (paid + reserve)) + self.stop_loss.ceded(kept * paid)
