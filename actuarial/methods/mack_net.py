"""Mack-Net: Mack's model on a triangle completed by recurrent networks (Ramos-Pérez et al. 2022; Zeller 2025)."""

from dataclasses import replace

import numpy as np

from ..challengers.ensemble import member_details
from ..challengers.extra import provenance
from ..challengers.inputs import ladder_square
from ..challengers.mack_net_fit import complete, year_before
from ..challengers.mack_net_options import MackNetOptions
from ..challengers.one_year import one_year_figures
from ..challengers.scores import DiagonalScores
from ..challengers.square import Square
from ..development.estimates import from_increments, leverage
from ..development.options import DevelopmentOptions
from ..development.pattern import develop, factors_to_ultimate
from ..errors import NotApplicable
from ..estimate import Detail, Estimate
from ..notes import Note, show_amount, warning
from ..range.distributions import Empirical
from ..range.mack_model import MackModel
from ..registry import method
from ..reserve_risk.merz_wuthrich import MerzWuthrich, require_one_year_data
from ..triangles.segment import SegmentData

LARGEST_LATE_GAP = 0.02
"""The last third of the factors may multiply to this much more or less than the chain ladder's before a warning."""


@method(
    "Mack-Net",
    MackNetOptions,
    needs="paid, incurred and premium over five whole years; the challengers extra",
    use="A neural second opinion on the factors, with a distribution and a one-year error.",
    geometry="whole_years",
    slow=True,
    challenger=True,
)
def mack_net(data: SegmentData, options: MackNetOptions) -> Estimate:
    completion = complete(data, options)
    estimate = from_square(data, completion.square, options)
    scores, remarks = _scores(data, completion.square, options) if options.scores else ({}, [])
    estimate = replace(estimate, details={**estimate.details, **scores, **member_details(completion.members)})
    return estimate.with_notes(*completion.notes, *remarks, provenance(data.conventions.seed))


def from_square(data: SegmentData, square: Square, options: MackNetOptions) -> Estimate:
    """All that follows the networks: the latest diagonal projected by the square's factors, and its errors."""
    to_ultimate = factors_to_ultimate(square.factors, np.zeros(0))[data.calendar.latest_development]
    notes = [*leverage(square.triangle, to_ultimate, options.target)[0], *_late_drift(square)]
    details = {
        "factors": Detail("development", square.factors),
        "chain_ladder_factors": Detail("development", square.ladder_factors),
        "sigma2_macknet": Detail("development", square.sigma2),
        "network_square": Detail("cell", square.values),
    }
    estimate = from_increments(data, options.target, np.diff(square.projected, prepend=0.0), notes, details, None)
    try:
        return _with_errors(estimate, data, square, options)
    except NotApplicable as reason:
        return estimate.with_notes(warning("no_standard_error", f"No standard error and no one-year figure. {reason}"))


def _with_errors(estimate: Estimate, data: SegmentData, square: Square, options: MackNetOptions) -> Estimate:
    """The errors under both sets of variances, on the same random draws; the chosen set gives the distributions."""
    require_one_year_data(square.triangle)
    if not square.triangle.cumulative[:, 0].any():
        raise NotApplicable("The first development is zero in every origin, so its factor cannot be drawn again.")
    mack = MackModel(develop(data, DevelopmentOptions(triangle=options.target))).sigma2
    details, notes, reserves = {**estimate.details, "sigma2_mack": Detail("development", mack)}, [], {}
    for name, sigma2 in (("macknet", square.sigma2), ("mack", mack)):
        ultimates = square.simulate(sigma2, data.conventions.simulations, data.stream("mack_net bootstrap"))
        reserves[name] = ultimates - estimate.latest[:, None]
        error = MerzWuthrich(square.triangle, square.factors, sigma2).total_standard_error
        figures, remarks = one_year_figures(error, estimate.total_reserve, data.calendar.origins, options.line)
        figures["standard_error"] = reserves[name].sum(axis=0).std(ddof=1)
        details |= {f"{key}_{name}": Detail("scalar", value) for key, value in figures.items()}
        notes += remarks
    if options.sigma == "macknet":
        published, wider = (each.sum(axis=0).std(ddof=1) for each in reserves.values())
        message = (
            "Mack-Net's variances are too low by construction, since predicted cells count as free of noise. The "
            f"standard error is {show_amount(published)} with them and {show_amount(wider)} with Mack's, which you can "
            "choose."
        )
        notes.append(warning("low_variances", message, {"sigma": "mack"}))
    chosen, quantile_method = reserves[options.sigma], data.conventions.quantile_method
    distribution = Empirical(chosen.sum(axis=0), quantile_method)
    return replace(
        estimate,
        standard_error=chosen.std(axis=1, ddof=1),
        total_standard_error=distribution.standard_deviation,
        law=distribution,
        origin_distributions=tuple(Empirical(outcomes, quantile_method) for outcomes in chosen),
        details=details | {"simulated_mean": Detail("origin", chosen.mean(axis=1))},
    ).with_notes(*notes)


def _late_drift(square: Square) -> list[Note]:
    late = -(-len(square.factors) // 3)
    ours, ladder = square.factors[-late:].prod(), square.ladder_factors[-late:].prod()
    message = (
        f"The last {late} factors multiply to {ours:.3f}, against {ladder:.3f} for the chain ladder. "
        "The networks have few late cells to learn from."
    )
    return [warning("late_factors", message)] if abs(ours - ladder) > LARGEST_LATE_GAP * abs(ladder) else []


def _scores(data: SegmentData, square: Square, options: MackNetOptions) -> tuple[dict[str, Detail], list[Note]]:
    """The earlier fit does its own tuning and stopping, so neither has seen the diagonal that scores it."""
    try:
        old = complete(year_before(data), options).square
    except NotApplicable as reason:
        return {}, [warning("no_scores", f"No scores. {reason}")]
    triangle = square.triangle
    scores = {
        "": DiagonalScores.of(triangle, old.projected, square.projected),
        "chain_ladder_": DiagonalScores.of(triangle, ladder_square(old.triangle), ladder_square(triangle)),
    }
    return {
        prefix + name: Detail("scalar", value) for prefix, each in scores.items() for name, value in vars(each).items()
    }, []
