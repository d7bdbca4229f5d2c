"""Runs of a claim model: every open claim and every claim to come is drawn on its own."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Integers
from ..errors import NotApplicable
from ..triangles.segment import SegmentData
from .model import ClaimModel
from .reinsurance import Treaties
from .severity import fit_family, spliced
from .size_laws import IMPOSSIBLE, SizeLaw

_DRAWS_AT_ONCE = 200_000
_RUNS_PER_REFIT = 100


@dataclass(frozen=True, eq=False)
class Runs:
    """Simulated reserves. The runs lie along the last axis."""

    by_origin: Floats
    by_period: Floats
    known: Floats
    """The part of the total that is on known claims."""
    ceded: Floats
    """By origin: the part of the reserve that the excess of loss takes."""

    @classmethod
    def empty(cls, model: ClaimModel, runs: int) -> "Runs":
        origins = (model.ledger.calendar.origins, runs)
        return cls(np.zeros(origins), np.zeros((model.horizon, runs)), np.zeros(runs), np.zeros(origins))

    def __getitem__(self, runs: slice) -> "Runs":
        """A view, which a block of runs is written into."""
        return Runs(*(values[..., runs] for values in vars(self).values()))

    def plus(self, other: "Runs", sign: float = 1.0) -> "Runs":
        by_period = np.zeros((max(len(self.by_period), len(other.by_period)), len(self.known)))
        by_period[: len(self.by_period)] += self.by_period
        by_period[: len(other.by_period)] += sign * other.by_period
        return replace(self, by_origin=self.by_origin + sign * other.by_origin, by_period=by_period)


@dataclass(frozen=True, eq=False)
class Simulation:
    occurred: Runs
    unexpired: Runs | None
    """The claims of an open origin that are yet to occur."""
    finite_variance: bool
    failed_refits: int
    """Resamples that gave no law with a finite mean, for which the fit to the whole sample stood in."""


def claims_per_run(model: ClaimModel) -> float:
    return float(model.drawn.sum() + model.frequency.unknown.sum() + model.frequency.unexpired.sum())


def simulate(model: ClaimModel, data: SegmentData, runs: int, step: str) -> Simulation:
    """In blocks, so that memory does not grow with the number of claims times the number of runs."""
    options, stream = model.options, data.stream(step)
    occurred = Runs.empty(model, runs)
    unexpired = Runs.empty(model, runs) if model.frequency.unexpired.any() else None
    block = max(int(_DRAWS_AT_ONCE / max(claims_per_run(model), model.ledger.calendar.origins)), 1)
    span = _RUNS_PER_REFIT if options.parameter_risk else runs
    finite_variance, failed = True, 0
    for start in range(0, runs, span):
        law, factor = _redrawn(model, data, stream) if options.parameter_risk else (model.severity.law, 1.0)
        failed += law is None
        sampler = _Sampler(model, law or model.severity.law, stream)
        finite_variance &= sampler.law.finite_variance or options.max_claim is not None
        for first in range(start, min(start + span, runs), block):
            these = slice(first, min(first + block, start + span, runs))
            unknown, to_occur = model.frequency.draw(stream, these.stop - first, factor)
            sampler.add_known(occurred[these])
            sampler.add_new(occurred[these], unknown)
            if unexpired is not None:
                sampler.add_new(unexpired[these], to_occur)
    return Simulation(occurred, unexpired, finite_variance, failed)


def _redrawn(model: ClaimModel, data: SegmentData, stream: np.random.Generator) -> tuple[SizeLaw | None, float]:
    """A severity law and a factor on the rate, as other data of the same size might have given them."""
    claims, severity = model.frequency.rate_claims, model.severity
    factor = stream.gamma(claims, 1 / claims) if claims else 1.0
    if model.options.parameters is not None:
        return severity.law, factor
    found = fit_family(severity.fit.family, severity.fit.sample.resampled(stream))
    try:
        law = found and spliced(found, model.options, data)
    except NotApplicable:
        return None, factor
    return law if law and np.isfinite(law.mean_beyond(0.0, severity.fit.sample.cap)) else None, factor


class _Sampler:
    def __init__(self, model: ClaimModel, law: SizeLaw, stream: np.random.Generator) -> None:
        self.model, self.ledger, self.law, self.stream = model, model.ledger, law, stream
        self.treaties = model.options.reinsurance or Treaties()
        hazard = law.hazard(model.floor[model.drawn])
        self.claims = np.flatnonzero(model.drawn)[hazard < IMPOSSIBLE]
        self.hazard = hazard[hazard < IMPOSSIBLE, None]
        ledger, stated = model.ledger, ~model.drawn
        reserves = model.claim_reserves * stated
        ceded = self.treaties.ceded_by_claim(model.stated) - self.treaties.ceded_by_claim(ledger.paid)
        self.stated_by_origin, self.stated_ceded = ledger.by_origin(reserves), ledger.by_origin(ceded * stated)
        self.stated_by_period = np.bincount(ledger.entry, reserves, len(model.paid_from_now)) @ model.paid_from_now
        self.timing = model.paid_from_now[ledger.entry[self.claims]].T

    def add_known(self, runs: Runs) -> None:
        model, ledger, claims = self.model, self.ledger, self.claims
        origin, paid = ledger.origin[claims], ledger.paid[claims, None]
        hazard = self.hazard + self.stream.standard_exponential((len(claims), len(runs.known)))
        costs = np.maximum(self._costs(hazard, origin[:, None]), paid)
        if model.drop_out.share:
            dropped = self.stream.random(costs.shape) < model.drop_chance[claims, None]
            costs = np.where(dropped, model.dropped_cost[claims, None], costs)
        deductible = ledger.deductible[origin, None]
        reserves = np.maximum(costs, deductible) - np.maximum(paid, deductible)
        origins, starts = np.unique(origin, return_index=True)
        runs.by_origin[:] = self.stated_by_origin[:, None]
        runs.by_origin[origins] += np.add.reduceat(reserves, starts)
        runs.by_period[:] = self.stated_by_period[:, None] + self.timing @ reserves
        runs.known[:] = runs.by_origin.sum(axis=0)
        if treaty := self.treaties.excess_of_loss:
            runs.ceded[:] = self.stated_ceded[:, None]
            runs.ceded[origins] += np.add.reduceat(treaty.ceded(costs) - treaty.ceded(paid), starts)

    def add_new(self, runs: Runs, counts: Integers) -> None:
        model, size = self.model, len(runs.known)
        entering = np.zeros((len(model.paid_after_entry), size))
        for origin in np.flatnonzero(counts.any(axis=1)):
            run = np.repeat(np.arange(size), counts[origin])
            costs = self._costs(self.stream.standard_exponential(len(run)), origin)
            if model.drop_out.share:
                dropped = self.stream.random(len(run)) < model.drop_out.share
                costs[dropped] = model.drop_out.cost * self.ledger.threshold[origin]
            amounts = np.maximum(costs - self.ledger.deductible[origin], 0.0)
            # The claims are alike, so sharing them out among the periods and shuffling is a draw for each.
            shared = self.stream.multinomial(len(run), model.frequency.arrival[origin])
            period = self.stream.permutation(np.repeat(np.arange(len(entering)), shared))
            entering += np.bincount(period * size + run, amounts, entering.size).reshape(entering.shape)
            runs.by_origin[origin] += np.bincount(run, amounts, size)
            if treaty := self.treaties.excess_of_loss:
                runs.ceded[origin] += np.bincount(run, treaty.ceded(costs), size)
        runs.by_period[:] += model.paid_after_entry.T @ entering

    def _costs(self, hazard: Floats, origin: Integers | np.intp) -> Floats:
        excess = np.minimum(self.law.at_hazard(hazard), self.model.cap[origin])
        return np.asarray(self.ledger.threshold[origin] + self.ledger.levels[origin] * excess)
