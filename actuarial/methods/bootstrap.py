"""The over-dispersed Poisson bootstrap (England and Verrall 1999; England 2002; Shapland 2016)."""

import math
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..bootstrap.aligned import alignment_of, moments, runs_of
from ..bootstrap.model import Bootstrap
from ..bootstrap.options import BootstrapOptions
from ..bootstrap.simulation import BootstrapDraws
from ..estimate import Detail, Estimate
from ..notes import Note, info, warning
from ..options import Conventions
from ..range.distributions import Empirical
from ..registry import method
from ..triangles.segment import SegmentData

LARGEST_GAP = 0.05
"""The simulated mean may differ from the chain ladder's reserve by this share before a warning."""


@method(
    "Bootstrap",
    BootstrapOptions,
    needs="any triangle",
    use="The whole distribution around the chain ladder, by origin and by future period, from its own residuals.",
)
def bootstrap(data: SegmentData, options: BootstrapOptions) -> Estimate:
    """The reserve is the chain ladder's, so that no booked figure depends on the seed. The range is simulated."""
    model = Bootstrap.of(data, options)
    runs = runs_of(model, data)
    mean, deviation = moments(runs)
    notes = _remarks(model, runs, float(mean.sum()))
    if options.align != "none":
        runs = runs_of(model, data, alignment_of(model, mean, deviation, options.align, model.ladder.reserve))
    quantile_method = data.conventions.quantile_method
    distribution = Empirical(runs.by_origin.sum(axis=0), quantile_method)
    return replace(
        model.ladder,
        standard_error=moments(runs)[1],
        total_standard_error=distribution.standard_deviation,
        law=distribution,
        origin_distributions=tuple(Empirical(outcomes, quantile_method) for outcomes in runs.by_origin),
        period_distributions=tuple(Empirical(outcomes, quantile_method) for outcomes in runs.by_period),
        notes=(*notes, *model.ladder.notes, *model.fit.notes),
        details=_fit_details(model) | _run_details(model, runs, mean, distribution, data.conventions),
    )


def _remarks(model: Bootstrap, runs: BootstrapDraws, mean: float) -> list[Note]:
    reserve = model.ladder.total_reserve
    message = f"The simulated mean is {mean:,.2f}, against the chain ladder's reserve of {reserve:,.2f}."
    if abs(mean - reserve) > LARGEST_GAP * abs(reserve) + 1e-9 * np.abs(model.ladder.latest).sum():
        message = (
            f"{message} They differ by over {LARGEST_GAP:.0%}: the model fits badly. Take the range from another "
            "method."
        )
        notes = [warning("simulated_mean", message)]
    else:
        notes = [info("simulated_mean", message)]
    if not model.fit.adjusted.any():
        message = (
            "The chain ladder fits every cell exactly, so there is no noise to draw and the range is nil. Take the "
            "range from another method."
        )
        notes.append(warning("perfect_fit", message))
    if runs.nonpositive:
        share, redrawn = runs.nonpositive / runs.drawn, model.options.nonpositive_base == "redraw"
        message = (
            f"In {runs.nonpositive:,} of {runs.drawn:,} simulated triangles ({share:.1%}) a factor divides by zero or "
            f"less. They are {'drawn again, which shifts the mean' if redrawn else 'kept, and may be extreme'}."
        )
        notes.append((warning if share > 0.01 else info)("nonpositive_base", message))
    if runs.floored:
        message = (
            f"Negative increments are set to 0 in {runs.floored:,} simulated triangles, which raises the mean. Keep "
            "them if recoveries are real."
        )
        notes.append(warning("negatives_floored", message))
    return notes


def _fit_details(model: Bootstrap) -> dict[str, Detail]:
    fit, calendar = model.fit, model.calendar
    left_out = ~np.isnan(fit.residuals) & ~fit.drawn
    return {
        "fitted": Detail("cell", np.where(calendar.observed, fit.fitted, np.nan)),
        "residual": Detail("cell", fit.residuals),
        "leverage": Detail("cell", fit.leverages),
        "not_drawn": Detail("cell", np.where(left_out, 1.0, np.nan)),
        "flagged": Detail("cell", np.where(fit.flagged, 1.0, np.nan)),
        "flag_above": Detail("scalar", model.options.flag_above or np.nan),
        "zone": Detail("development", model.zones),
        "dispersion": Detail("development", fit.scales(model.zones)),
        "residuals": Detail("scalar", fit.cells),
        "degrees_of_freedom": Detail("scalar", fit.cells - fit.parameters),
    }


def _run_details(
    model: Bootstrap, runs: BootstrapDraws, mean: Floats, distribution: Empirical, conventions: Conventions
) -> dict[str, Detail]:
    """The simulated mean is that before any alignment; the figures of the ultimate come after it."""
    noise = runs.latest_noise if model.options.ultimate_basis == "pseudo" else 0.0
    ultimate = Empirical(model.ladder.latest.sum() + distribution.outcomes + noise, distribution.method)
    scalars = {
        "total_simulated_mean": mean.sum(),
        "monte_carlo_error": distribution.standard_deviation / math.sqrt(len(distribution.outcomes)),
        "triangles_drawn": runs.drawn,
        "nonpositive_bases": runs.nonpositive,
        "ultimate_mean": ultimate.mean,
        "ultimate_standard_deviation": ultimate.standard_deviation,
        **{f"ultimate_quantile_{level}": ultimate.quantile(level) for level in conventions.levels},
    }
    return {"simulated_mean": Detail("origin", mean)} | {name: Detail("scalar", each) for name, each in scalars.items()}
