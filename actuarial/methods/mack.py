"""Mack's standard error of the chain ladder (Mack 1993, 1999)."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat

from ..arrays import Floats
from ..development.estimates import from_pattern, unreliable_origins
from ..development.options import DevelopmentOptions
from ..development.pattern import Development, develop
from ..errors import NotApplicable, listed
from ..estimate import Detail, Estimate
from ..notes import Note, info, show_amount, warning
from ..range.errors import DistributionOptions, with_errors
from ..range.mack_checks import calendar_test, correlation_test
from ..range.mack_model import LastSigma, MackError, MackModel
from ..registry import method
from ..triangles.segment import SegmentData


class MackOptions(DistributionOptions, DevelopmentOptions):
    """Mack's model takes the window, the exclusions and the tail, and always averages by volume."""

    last_sigma: LastSigma = "mack"
    """The variance of a step with under two link ratios: by Mack's minimum rule, or from a log-linear fit."""
    tail_sigma2: NonNegativeFloat | Literal["extrapolate"] = 0.0
    """The variance parameter of the tail step. "extrapolate" reads it off a log-linear fit, as R's ChainLadder does."""
    tail_se: NonNegativeFloat | Literal["extrapolate"] = 0.0
    """The standard error of the tail factor, or "extrapolate"."""
    applies_to: Literal["reserve", "ultimate"] = "reserve"
    """The amount that follows a lognormal distribution."""
    calendar_test_width: float = Field(2.0, gt=0)
    """Standard deviations accepted in the test for calendar effects."""
    correlation_test_width: float = Field(0.67, gt=0)
    """Standard deviations accepted in the test for correlated factors. Half of all sound triangles fail at 0.67."""

    def states_amounts(self) -> bool:
        return self.tail_sigma2 not in (0, "extrapolate")


@method(
    "Mack",
    MackOptions,
    needs="any triangle with at least four origins",
    use="The chain ladder with the market's usual standard error, and tests of its assumptions.",
)
def mack(data: SegmentData, options: MackOptions) -> Estimate:
    development, averages = _develop(data, options)
    estimate = from_pattern(data, development, development.increments, unreliable_origins(development))
    model = MackModel(development, options.last_sigma, averages)
    tail_sigma2 = model.extrapolate_tail()[0] if options.tail_sigma2 == "extrapolate" else options.tail_sigma2
    tail_se = model.extrapolate_tail()[1] if options.tail_se == "extrapolate" else options.tail_se
    error = model.error.with_tail(development.tail, model.projected[:, -1], tail_sigma2, tail_se)
    floors = -estimate.latest if options.applies_to == "ultimate" else None
    estimate = with_errors(estimate, error.standard_error, error.total_standard_error, options.law, floors)
    tests, failures = _tests(model, options)
    notes = (*estimate.notes, *_cautions(model, error, estimate.total_reserve, options), *failures)
    details = {**_details(model, error), **tests}
    if tail_sigma2 or tail_se:
        details |= {"tail_sigma2": Detail("scalar", tail_sigma2), "tail_se": Detail("scalar", tail_se)}
    return replace(estimate, notes=notes, details=details)


def _develop(data: SegmentData, options: MackOptions) -> tuple[Development, Floats]:
    """The chain ladder by volume, with the options' tail and every judgement by age; and its volume averages."""
    development = by_volume = develop(data, options)
    plain = options.volume_only()
    if plain != options:
        # A tail curve was chosen for the selected factors, and may not fit the volume averages at all.
        tail_factors, plain = development.tail_factors, plain.model_copy(update={"tail": development.tail})
        by_volume = develop(data, plain)
        if plain.development != options.development:
            by_age = options.volume_only().model_copy(update={"development": options.development})
            development = (
                development if by_age == options else develop(data, by_age.model_copy(update={"tail": plain.tail}))
            )
            message = "Mack's variances are those about the volume averages, applied to the factors chosen by age."
        else:
            development = by_volume
            message = (
                "Mack's model holds for volume averages, without other selections, smoothing or inflation. "
                "Its reserve therefore differs from the chain ladder's, and its error belongs to its own."
            )
        notes = (*development.notes, info("volume_factors", message))
        development = replace(development, tail_factors=tail_factors, notes=notes)
    if (undefined := np.isnan(development.triangle.latest)).any():
        raise NotApplicable(f"{options.triangle} has no latest value for {listed(data.calendar.labels_of(undefined))}.")
    return development, by_volume.factors


def _cautions(model: MackModel, error: MackError, reserve: float, options: MackOptions) -> list[Note]:
    development, notes = model.development, []
    total = error.total_standard_error
    if options.tail_se or options.tail_sigma2:
        message = (
            f"The error includes the tail's: {model.error.total_standard_error:,.2f} before it, {total:,.2f} after."
        )
        notes.append(info("tail_error", message))
    elif development.tail != 1:
        message = (
            f"The tail is taken as certain: the error is {model.error.total_standard_error:,.2f} before it and "
            f'{total:,.2f} after. Set tail_se and tail_sigma2, to numbers or "extrapolate", to give it its own.'
        )
        notes.append(info("tail_certain", message))
    if total > abs(reserve) and model.rated.any():
        weight = np.where(model.rated, model.deviations, 0.0) ** 2 / np.maximum(model.rated.sum(axis=0) - 1, 1)
        calendar = development.triangle.calendar
        origin, step = divmod(int(weight.argmax()), weight.shape[1])
        message = (
            f"The standard error, {show_amount(total)}, exceeds the reserve, so the range says little. The link ratio "
            f"of {calendar.origin_labels[origin]} from {calendar.age_of(step)} to {calendar.age_of(step + 1)} months, "
            f"which is {development.link_ratios[origin, step]:,.3f}, adds most to a variance: check it, and leave it "
            "out if it will not recur."
        )
        notes.append(warning("error_above_reserve", message))
    return notes


def _details(model: MackModel, error: MackError) -> dict[str, Detail]:
    """A residual and its fitted value stand in the cell that their link ratio leads to."""
    development = model.development
    residuals, fitted = np.full((2, *development.triangle.calendar.shape), np.nan)
    residuals[:, 1:] = model.residuals
    fitted[:, 1:] = np.where(model.rated, model.bases * development.factors, np.nan)
    return {
        "factors": Detail("development", development.factors),
        "sigma2": Detail("development", model.sigma2),
        "factor_standard_error": Detail("development", np.sqrt(model.factor_variances)),
        "process_error": Detail("origin", np.sqrt(error.process)),
        "estimation_error": Detail("origin", np.sqrt(error.estimation)),
        "total_process_error": Detail("scalar", np.sqrt(error.process.sum())),
        "total_estimation_error": Detail("scalar", np.sqrt(error.total_estimation)),
        "total_error_before_tail": Detail("scalar", model.error.total_standard_error),
        "residual": Detail("cell", residuals),
        "fitted": Detail("cell", fitted),
    }


def _tests(model: MackModel, options: MackOptions) -> tuple[dict[str, Detail], list[Note]]:
    steps = np.flatnonzero(~model.idle)
    ratios = np.where(model.rated, model.development.link_ratios, np.nan)[:, steps]
    calendar = calendar_test(ratios, model.development.triangle.calendar.periods[:, steps])
    by_step = np.full(len(model.idle), np.nan)
    correlation, by_step[steps] = correlation_test(ratios)
    details, notes = {"factor_correlation": Detail("development", by_step)}, []
    for name, statistic, width, finding in (
        ("calendar_test", calendar, options.calendar_test_width, "points to a calendar effect"),
        ("correlation_test", correlation, options.correlation_test_width, "points to a correlation of the factors"),
    ):
        if statistic is not None:
            low, high = statistic.bounds(width)
            figures = {**vars(statistic), "low": low, "high": high}
            details |= {f"{name}_{key}": Detail("scalar", value) for key, value in figures.items()}
            if not statistic.passes(width):
                message = (
                    f"Mack's test {finding}: {statistic.value:.3g} lies outside {low:.3g} to {high:.3g}. The chain "
                    "ladder assumes there is none, so its standard error may be too low. Compare the range with "
                    "another method's."
                )
                notes.append(warning(name, message))
    return details, notes
