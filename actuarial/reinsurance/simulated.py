"""The treaties of a claim-level method's own run, which give a net reserve beside its gross one and book nothing."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ..arrays import Floats
from ..large_claims.ledger import Ledger
from ..options import Options
from .cover import Cover
from .inuring import apply_treaties
from .treaty import Treaty

_NEIGHBOURS = 9


class Surplus(Options):
    """A share of each claim, by its sum insured."""

    retention: float = Field(gt=0)
    """The part of each sum insured that the insurer keeps first: one line."""
    lines: float = Field(gt=0)
    """The most that is ceded of a sum insured, as a multiple of the retention."""


class ExcessOfLoss(Options):
    """A layer of the full cost of each claim."""

    retention: float = Field(ge=0)
    """The part of each claim that the insurer keeps first."""
    limit: float | None = Field(None, gt=0)
    """The most that is ceded on one claim. By default, unlimited."""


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


class Treaties(Options):
    """Reinsurance, the same for every origin. It gives a net reserve beside the gross one, which is still booked."""

    surplus: Surplus | None = None
    """Applied first. It needs the column sum_insured and all of a segment's claims: only claim_by_claim takes it."""
    excess_of_loss: ExcessOfLoss | None = None
    """Applied second."""
    quota_share: QuotaShare | None = None
    """Applied third."""
    stop_loss: StopLoss | None = None
    """Applied last. It needs all of a segment's claims, so only claim_by_claim takes it."""


class SimulatedProgramme:
    """Those options as treaties. A simulation keeps no single claim, so it cedes each one as it is drawn."""

    def __init__(self, options: Treaties | None) -> None:
        given = options.model_dump(exclude_none=True) if options else {}
        self.treaties = [Treaty.model_validate({"name": kind, "kind": kind, **terms}) for kind, terms in given.items()]

    @cached_property
    def per_claim(self) -> list[Treaty]:
        return [each for each in self.treaties if each.is_per_claim]

    def cede_claims(self, costs: Floats, insured: Floats) -> Floats:
        left = costs
        for treaty in self.per_claim:
            left = left - (left * treaty.cede_risk(insured) if treaty.is_proportional else treaty.cede_loss(left))
        return costs - left

    def net_reserve(self, reserve: Floats, paid: Floats) -> Floats:
        """From origins' reserves by run and their paid to date, both already net of what single claims cede."""
        everywhere, own_year = np.ones(len(paid), dtype=np.bool_), np.arange(len(paid))
        covers = [Cover(each, everywhere, own_year) for each in self.treaties if not each.is_per_claim]
        final, to_date = (
            sum(each.ceded for each in apply_treaties(covers, totals, ())) for totals in (paid + reserve, paid)
        )
        return np.asarray(reserve - (final - to_date))


def read_ledger_sums(ledger: Ledger) -> Floats:
    """By claim of the ledger: its sum insured, undefined where the data have none."""
    insured = ledger.claims.sum_insured
    return np.full(len(ledger), np.nan) if insured is None else insured[ledger.positions]


def lend_sums_insured(ledger: Ledger, costs: Floats, turns: ArrayLike) -> Floats:
    """A claim still to come takes that of a known claim of about its cost. ``turns`` spreads them over several."""
    insured = read_ledger_sums(ledger)
    if not (known := np.flatnonzero(insured > 0)).size:
        return np.full(costs.shape, np.nan)
    known = known[np.argsort(ledger.incurred[known], kind="stable")]
    count = min(_NEIGHBOURS, len(known))
    first = np.clip(np.searchsorted(ledger.incurred[known], costs) - count // 2, 0, len(known) - count)
    return np.asarray(insured[known[first + np.asarray(turns) % count]])
