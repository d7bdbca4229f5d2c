"""Runs of a claim model: every open claim and every claim to come is drawn on its own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Integers
from ..errors import NotApplicable
from ..reinsurance.simulated import SimulatedProgramme, lend_sums_insured, read_ledger_sums
from ..triangles.segment import SegmentData
from .distributions import IMPOSSIBLE, SeverityDistribution
from .experience import CHANCES, LOTS
from .model import ClaimModel
from .severity import fit_family, spliced

_DRAWS_AT_ONCE = 50_000
_RUNS_AT_ONCE = 10_000
_RUNS_PER_REFIT = 100
_OUTCOME_OF_LOT = np.repeat(np.arange(len(CHANCES)), (CHANCES * LOTS).astype(np.intp))
"""Outcomes and periods of entry are drawn by lot, and the lots are far finer than the noise of the runs."""


@dataclass(frozen=True, eq=False)
class ClaimDraws:
    """Simulated reserves. The runs lie along the last axis."""

    by_origin: Floats
    by_period: Floats
    known: Floats
    """The part of the total that is on known claims."""
    ceded: Floats
    """By origin: the part of the reserve that the treaties take of single claims."""

    @classmethod
    def empty(cls, model: ClaimModel, runs: int) -> "ClaimDraws":
        origins = (model.ledger.calendar.origins, runs)
        return cls(np.zeros(origins), np.zeros((model.horizon, runs)), np.zeros(runs), np.zeros(origins))

    def __getitem__(self, runs: slice) -> "ClaimDraws":
        """A view, which a block of runs is written into."""
        return ClaimDraws(*(values[..., runs] for values in vars(self).values()))

    def plus(self, other: "ClaimDraws", sign: float = 1.0) -> "ClaimDraws":
        by_period = np.zeros((max(len(self.by_period), len(other.by_period)), len(self.known)))
        by_period[: len(self.by_period)] += self.by_period
        by_period[: len(other.by_period)] += sign * other.by_period
        return replace(self, by_origin=self.by_origin + sign * other.by_origin, by_period=by_period)


@dataclass(frozen=True, eq=False)
class Simulation:
    occurred: ClaimDraws
    unexpired: ClaimDraws | None
    """The claims of an open origin that are yet to occur."""
    finite_variance: bool
    failed_refits: int
    """Resamples that gave no distribution with a finite mean, for which the fit to the whole sample stood in."""


def claims_per_run(model: ClaimModel) -> float:
    return float((model.drawn | model.compared).sum() + model.frequency.unknown.sum() + model.frequency.unexpired.sum())


def simulate(model: ClaimModel, data: SegmentData, runs: int, step: str) -> Simulation:
    """In blocks, so that memory does not grow with the number of claims times the number of runs."""
    options, stream = model.options, data.stream(step)
    occurred = ClaimDraws.empty(model, runs)
    unexpired = ClaimDraws.empty(model, runs) if model.frequency.unexpired.any() else None
    span = _RUNS_PER_REFIT if options.parameter_risk else _RUNS_AT_ONCE
    finite_variance, failed = True, 0
    error = model.outcomes.measure_error(model.ledger) if options.parameter_risk and model.outcomes else 0.0
    for start in range(0, runs, span):
        distribution, factor = _redrawn(model, data, stream) if options.parameter_risk else (model.severity.law, 1.0)
        failed += distribution is None
        sampler = _Sampler(model, distribution or model.severity.law, stream)
        finite_variance &= sampler.law.finite_variance or options.max_claim is not None
        these = slice(start, start + span)
        unknown, to_occur = model.frequency.draw(stream, min(span, runs - start), factor)
        sampler.add_known(occurred[these], stream.gamma(error**-2, error**2) if error > 1e-9 else 1.0)
        sampler.add_new(occurred[these], unknown)
        if unexpired is not None:
            sampler.add_new(unexpired[these], to_occur)
    return Simulation(occurred, unexpired, finite_variance, failed)


def _redrawn(
    model: ClaimModel, data: SegmentData, stream: np.random.Generator
) -> tuple[SeverityDistribution | None, float]:
    """A severity distribution and a factor on the rate, as other data of the same size might have given them."""
    claims, severity = model.frequency.rate_claims, model.severity
    factor = stream.gamma(claims, 1 / claims) if claims else 1.0
    if model.options.parameters is not None:
        return severity.law, factor
    found = fit_family(severity.fit.family, severity.fit.sample.resampled(stream))
    try:
        distribution = found and spliced(found, model.options, data)
    except NotApplicable:
        return None, factor
    return distribution if distribution and np.isfinite(
        distribution.mean_beyond(0.0, severity.fit.sample.cap)
    ) else None, factor


def _blocks(runs: int, claims: float) -> Iterator[slice]:
    size = max(int(_DRAWS_AT_ONCE / max(claims, 1.0)), 1)
    return (slice(start, min(start + size, runs)) for start in range(0, runs, size))


class _Sampler:
    """Writes runs under one severity distribution."""

    def __init__(self, model: ClaimModel, distribution: SeverityDistribution, stream: np.random.Generator) -> None:
        self.model, self.ledger, self.law, self.stream = model, model.ledger, distribution, stream
        self.treaties, self.insured = SimulatedProgramme(model.options.reinsurance), read_ledger_sums(model.ledger)

    def add_known(self, runs: ClaimDraws, level: float) -> None:
        """``level`` is a factor on the payments to come of the claims that are valued by their peers."""
        model, ledger, stated = self.model, self.ledger, ~(self.model.drawn | self.model.compared)
        reserves = model.claim_reserves * stated
        ceded = self._cede_future(model.stated, ledger.paid, self.insured)
        runs.by_origin[:] = ledger.by_origin(reserves)[:, None]
        runs.ceded[:] = ledger.by_origin(ceded * stated)[:, None]
        by_entry = np.bincount(ledger.entry, reserves, len(model.paid_from_now))
        runs.by_period[:] = (by_entry @ model.paid_from_now)[:, None]
        self._add_compared(runs, level)
        self._add_drawn(runs)
        runs.known[:] = runs.by_origin.sum(axis=0)

    def _add_compared(self, runs: ClaimDraws, level: float) -> None:
        claims, outcomes = np.flatnonzero(self.model.compared), self.model.compared_costs
        if level != 1:
            paid, most = self.ledger.paid[claims, None], self.model.options.max_claim or np.inf
            outcomes = np.minimum(paid + level * (outcomes - paid), np.maximum(most, paid))
        starts = len(CHANCES) * np.arange(len(claims))

        def draw(count: int) -> Floats:
            lots = self.stream.integers(LOTS, size=(count, len(claims)), dtype=np.uint16)
            return np.take(outcomes, starts + _OUTCOME_OF_LOT[lots])

        self._add_open(runs, claims, draw)

    def _add_drawn(self, runs: ClaimDraws) -> None:
        model, ledger = self.model, self.ledger
        reached = self.law.hazard(model.floor[model.drawn])
        claims, reached = np.flatnonzero(model.drawn)[reached < IMPOSSIBLE], reached[reached < IMPOSSIBLE]
        origin, paid = ledger.origin[claims], ledger.paid[claims]

        def draw(count: int) -> Floats:
            hazard = self.stream.standard_exponential((count, len(claims))) + reached
            costs = np.maximum(self._costs(hazard, origin), paid)
            if model.drop_out.share:
                dropped = self.stream.random(costs.shape) < model.drop_chance[claims]
                np.copyto(costs, model.dropped_cost[claims], where=dropped)
            return costs

        self._add_open(runs, claims, draw)

    def _add_open(self, runs: ClaimDraws, claims: Integers, draw: Callable[[int], Floats]) -> None:
        """``draw`` gives the whole final costs of ``claims`` in so many runs, one run a row."""
        model, ledger = self.model, self.ledger
        if not claims.size:
            return
        origin, paid = ledger.origin[claims], ledger.paid[claims]
        origins, starts = np.unique(origin, return_index=True)
        timing, deductible = model.paid_from_now[ledger.entry[claims]], ledger.deductible[origin]
        for block in _blocks(len(runs.known), len(claims)):
            costs = draw(block.stop - block.start)
            reserves = np.maximum(costs, deductible) - np.maximum(paid, deductible)
            runs.by_origin[origins, block] += np.add.reduceat(reserves, starts, axis=1).T
            runs.by_period[:, block] += timing.T @ reserves.T
            if self.treaties.per_claim:
                ceded = self._cede_future(costs, paid, self.insured[claims])
                runs.ceded[origins, block] += np.add.reduceat(ceded, starts, 1).T

    def _cede_future(self, costs: Floats, paid: Floats, insured: Floats) -> Floats:
        return self.treaties.cede_claims(costs, insured) - self.treaties.cede_claims(paid, insured)

    def add_new(self, runs: ClaimDraws, counts: Integers) -> None:
        model, entries = self.model, len(self.model.paid_after_entry)
        entering = np.zeros((len(runs.known), entries))
        for origin in np.flatnonzero(counts.any(axis=1)):
            shares = np.diff(np.round(np.cumsum(model.frequency.arrival[origin]) * LOTS), prepend=0.0)
            lots = np.repeat(np.arange(entries), shares.astype(np.intp))
            for block in _blocks(len(runs.known), counts[origin].mean()):
                size = block.stop - block.start
                run = np.repeat(np.arange(size), counts[origin, block])
                costs = self._costs(self.stream.standard_exponential(len(run)), origin, model.cost_factors[origin])
                if model.drop_out.share:
                    dropped = self.stream.random(len(run)) < model.drop_out.share
                    costs[dropped] = model.drop_out.cost * self.ledger.threshold[origin]
                amounts = np.maximum(costs - self.ledger.deductible[origin], 0.0)
                period = lots[self.stream.integers(LOTS, size=len(run), dtype=np.uint16)]
                np.add.at(entering[block].reshape(-1), run * entries + period, amounts)
                runs.by_origin[origin, block] += np.bincount(run, amounts, size)
                if self.treaties.per_claim:
                    insured = lend_sums_insured(self.ledger, costs, np.arange(len(costs)))
                    runs.ceded[origin, block] += np.bincount(run, self.treaties.cede_claims(costs, insured), size)
        runs.by_period[:] += model.paid_after_entry.T @ entering.T

    def _costs(self, hazard: Floats, origin: Integers | np.intp, factor: float = 1.0) -> Floats:
        costs = self.law.at_hazard(hazard)
        costs *= factor
        if self.model.options.max_claim is not None:
            np.minimum(costs, self.model.cap[origin], out=costs)
        costs *= self.ledger.levels[origin]
        costs += self.ledger.threshold[origin]
        return costs
