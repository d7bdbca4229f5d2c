"""From a claim model to an estimate: the exact mean is the reserve, and the runs give its distribution."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from ..arrays import Floats, quotient
from ..errors import InputError, listed
from ..estimate import Detail, Estimate, add_flows
from ..notes import Note, info, show_amount, warning
from ..range.distributions import Distribution, Empirical
from ..reinsurance.simulated import SimulatedProgramme, read_ledger_sums
from ..triangles.segment import SegmentData
from .distributions import Spliced
from .model import ClaimModel
from .model_options import ClaimModelOptions
from .remarks import list_notes
from .simulation import ClaimDraws, Simulation, claims_per_run, simulate
from .threshold import exceeds

_MOST_DRAWS = 1e9

ModelOptions = TypeVar("ModelOptions", bound=ClaimModelOptions)


@dataclass(frozen=True, eq=False, repr=False)
class ClaimEstimate(Estimate):
    """An estimate that keeps the model behind it."""

    model: ClaimModel | None = None
    parts: Mapping[str, tuple[float, Distribution | None]] = field(default_factory=dict)
    """The mean and distribution of parts of the total reserve, for the claims that have occurred: ``known``,
    ``unknown``, ``gross`` and, where they are modelled, ``recoveries``, ``ceded`` and ``net``."""


def project(data: SegmentData, model: ClaimModel, recoveries: ClaimModel | None = None) -> ClaimEstimate:
    """The estimate for whole origins, which holds that for the claims that have occurred if they differ."""
    runs, notes = _run_count(data, model)
    gross = simulate(model, data, runs, "claims") if runs else None
    recovered = simulate(recoveries, data, runs, "recoveries") if runs and recoveries else None
    notes += [*list_notes(model), *_remarks(gross)]
    parts, details = _parts(data, model, gross.occurred if gross else None), _details(model)
    if recoveries is not None:
        means = recoveries.flows(whole=False).sum(axis=1)
        distribution = _law(data, recovered.occurred.by_origin.sum(axis=0)) if recovered else None
        parts["recoveries"] = float(means.sum()), distribution
        details["recoveries"] = Detail("origin", means)
        notes += [replace(note, message=f"Recoveries: {note.message}") for note in list_notes(recoveries)]
    if model.options.reinsurance and gross:
        notes += _cede(data, model, gross.occurred, parts, details)

    def estimate(whole: bool) -> ClaimEstimate:
        flows = model.flows(whole=whole)
        flows = flows if recoveries is None else add_flows(flows, -recoveries.flows(whole=whole))
        flows = flows[:, : np.nonzero(flows)[1].max(initial=0) + 1]
        latest = data.triangle("paid").latest
        mean = ClaimEstimate(
            data.calendar,
            latest,
            latest + flows.sum(axis=1),
            flows,
            notes=tuple(notes),
            details=details,
            model=model,
            parts=parts,
        )
        return mean if gross is None else _with_runs(mean, data, gross, recovered, whole)

    return replace(estimate(True), occurred=estimate(False) if (data.elapsed_share < 1).any() else None)


def pinned(options: ModelOptions, model: ClaimModel, **more: Any) -> ModelOptions:
    """Options that state the frequency, severity and timing that the model estimated, and the history that it read."""
    frequency, severity, calendar = model.frequency, model.severity, model.ledger.calendar
    ages = calendar.first_age + calendar.development_months * np.arange(len(frequency.pattern))
    if isinstance(distribution := severity.law, Spliced):
        threshold = severity.fit.sample.threshold
        more |= {"knot": threshold + distribution.knot, "splice_mean": threshold + float(distribution.mean_beyond(0.0))}
    if model.outcomes is not None:
        reached = calendar.ages[calendar.latest_development]
        more["cost_by_age"] = options.cost_by_age or dict(
            zip(reached.tolist(), model.cost_factors.tolist(), strict=True)
        )
        more["experience_until"] = min(options.experience_until or calendar.valuation_date, calendar.valuation_date)
    return options.with_changes(
        exposure=frequency.exposure_name,
        rate=None if options.frequency == "chain_ladder" else frequency.rate,
        count_pattern=dict(zip(ages.tolist(), np.minimum(frequency.pattern, 1.0).tolist(), strict=True)),
        count_tail=1.0,
        severity=severity.fit.family,
        parameters=severity.fit.named_parameters,
        settlement_pattern=tuple(model.settlement.tolist()),
        simulations=0,
        parameter_risk=False,
        reinsurance=None,
        **more,
    )


def _run_count(data: SegmentData, model: ClaimModel) -> tuple[int, list[Note]]:
    runs = data.conventions.simulations if model.options.simulations is None else model.options.simulations
    if runs * (claims := claims_per_run(model)) <= _MOST_DRAWS:
        kind = "and the error of its parameters" if model.options.parameter_risk else "alone, not its parameters' error"
        return runs, [info("simulated_risk", f"The runs cover the randomness of the claims {kind}.")] * bool(runs)
    message = (
        f"{runs:,} simulations of {claims:,.0f} claims are too many to draw, so there is a mean and no range. Ask for "
        "fewer."
    )
    return 0, [warning("not_simulated", message, {"simulations": int(_MOST_DRAWS / claims)})]


def _law(data: SegmentData, outcomes: Floats) -> Empirical:
    return Empirical(outcomes, data.conventions.quantile_method)


def _with_runs(
    mean: ClaimEstimate, data: SegmentData, gross: Simulation, recovered: Simulation | None, whole: bool
) -> ClaimEstimate:
    def runs_of(simulation: Simulation) -> ClaimDraws:
        to_occur = simulation.unexpired if whole else None
        return simulation.occurred if to_occur is None else simulation.occurred.plus(to_occur)

    runs = runs_of(gross) if recovered is None else runs_of(gross).plus(runs_of(recovered), -1.0)
    total = _law(data, runs.by_origin.sum(axis=0))
    finite = gross.finite_variance and (recovered is None or recovered.finite_variance)
    return replace(
        mean,
        law=total,
        origin_distributions=tuple(_law(data, row) for row in runs.by_origin),
        period_distributions=tuple(_law(data, row) for row in runs.by_period[: mean.flows.shape[1]]),
        standard_error=runs.by_origin.std(axis=1, ddof=1) if finite else None,
        total_standard_error=total.standard_deviation if finite else None,
    )


def _parts(
    data: SegmentData, model: ClaimModel, runs: ClaimDraws | None
) -> dict[str, tuple[float, Distribution | None]]:
    known, unknown = float(model.claim_reserves.sum()), float(model.frequency.unknown @ model.mean_cost)
    if runs is None:
        return {"known": (known, None), "unknown": (unknown, None), "gross": (known + unknown, None)}
    total = runs.by_origin.sum(axis=0)
    return {
        "known": (known, _law(data, runs.known)),
        "unknown": (unknown, _law(data, total - runs.known)),
        "gross": (known + unknown, _law(data, total)),
    }


def _cede(
    data: SegmentData,
    model: ClaimModel,
    runs: ClaimDraws,
    parts: dict[str, tuple[float, Distribution | None]],
    details: dict[str, Detail],
) -> list[Note]:
    """Add the ceded and net reserves. The net mean is the exact gross one, less the ceded share of the runs."""
    ledger, treaties = model.ledger, model.options.reinsurance
    assert treaties is not None
    if treaties.excess_of_loss and exceeds(ledger.threshold.max(), treaties.excess_of_loss.retention):
        message = (
            "There is no net reserve: the retention is below the large-claim threshold, "
            f"{show_amount(ledger.threshold.max())}, so it takes part of attritional claims too. Lower the threshold, "
            "or reserve claim by claim."
        )
        return [warning("retention_below_threshold", message)]
    programme, insured = SimulatedProgramme(treaties), read_ledger_sums(ledger)
    if treaties.surplus and (unknown := ~(insured > 0) & (ledger.is_open | (ledger.paid != 0))).any():
        raise InputError(
            f'Segment "{data.name}": reinsurance.surplus needs a sum_insured above 0 for every claim, and finds none '
            f"for {listed(ledger.ids[unknown])}. Add or complete that column of the claims."
        )
    paid = ledger.by_origin(ledger.paid - programme.cede_claims(ledger.paid, insured))
    net = programme.net_reserve(runs.by_origin - runs.ceded, paid[:, None])
    gross = model.flows(whole=False).sum(axis=1)
    ceded = (runs.by_origin - net).mean(axis=1)
    if treaties.excess_of_loss and treaties.excess_of_loss.limit is None:
        # An unlimited layer takes the whole tail, so it is the net runs whose mean is steady.
        ceded = np.where(ceded == 0, 0.0, gross - net.mean(axis=1))
    elif treaties.surplus:
        ceded *= quotient(gross, runs.by_origin.mean(axis=1), 1.0)
    elif treaties.quota_share:
        ceded += treaties.quota_share.cession * (gross - runs.by_origin.mean(axis=1))
    parts["ceded"] = float(ceded.sum()), _law(data, (runs.by_origin - net).sum(axis=0))
    parts["net"] = float((gross - ceded).sum()), _law(data, net.sum(axis=0))
    details["ceded_reserve"], details["net_reserve"] = Detail("origin", ceded), Detail("origin", gross - ceded)
    return []


def _details(model: ClaimModel) -> dict[str, Detail]:
    frequency, ledger = model.frequency, model.ledger
    by_origin = {
        "known_claims": frequency.known,
        "open_claims": ledger.by_origin(ledger.is_open.astype(np.float64)),
        "share_known": frequency.share_known,
        "unknown_claims": frequency.unknown,
        "mean_cost": model.mean_cost,
        "known_reserve": ledger.by_origin(model.claim_reserves),
        "unknown_reserve": frequency.unknown * model.mean_cost,
    }
    scalars = {
        "claim_rate": frequency.rate,
        "dispersion": frequency.dispersion,
        "dispersion_p_value": frequency.dispersion_p_value,
        "drop_out_share": model.drop_out.share,
    }
    return {
        **{name: Detail("origin", values) for name, values in by_origin.items()},
        **{name: Detail("scalar", value) for name, value in scalars.items()},
    }


def _remarks(simulation: Simulation | None) -> Iterator[Note]:
    if simulation and not simulation.finite_variance:
        message = (
            "The distribution of claim sizes has no finite variance: read the quantiles, as a standard deviation "
            "means nothing. If the cover has a limit, enter it."
        )
        yield warning("infinite_variance", message, {"max_claim": 10_000_000})
    if simulation and simulation.failed_refits:
        message = (
            f"Resamples whose distribution of claim sizes has no finite mean: {simulation.failed_refits}. The fit to "
            "all the claims stands in for them, so the upper quantiles are too low. Enter the most that a claim can "
            "cost."
        )
        yield warning("failed_refits", message, {"max_claim": 10_000_000})
