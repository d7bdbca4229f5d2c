"""The distribution of a claim's excess over the threshold: every family fitted, and one chosen."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Mask
from ..errors import InputError, NotApplicable, listed
from ..notes import Note, info, show_amount, warning
from ..range.distributions import sample_quantile
from ..triangles.segment import SegmentData
from .distributions import FamilyDistribution, SeverityDistribution, Spliced
from .families import BY_NAME_ONLY, PARAMETERS, Family, distribution_of, fit, log_likelihood
from .goodness import PASS_LEVEL, FitTest
from .model_options import SeverityOptions


@dataclass(frozen=True, eq=False)
class Sample:
    """Excesses in rising order, in the money of the newest origin."""

    excesses: Floats
    censored: Mask
    """The excess is only a lower bound."""
    threshold: float
    cap: float
    """The greatest excess that a claim can have."""

    @classmethod
    def of(cls, excesses: Floats, censored: Mask, threshold: float, cap: float) -> "Sample":
        """Those that are positive. One that has reached the cap says only that it would have gone further."""
        censored, excesses = censored | (excesses >= cap * (1 - 1e-9)), np.minimum(excesses, cap)
        order = np.lexsort((censored, excesses))[(excesses <= 0).sum() :]
        return cls(excesses[order], censored[order], threshold, cap)

    @property
    def final(self) -> Floats:
        return self.excesses[~self.censored]

    @property
    def mean(self) -> float:
        """With censored excesses, the mean of an exponential distribution fitted to them."""
        return float(self.excesses.sum() / len(self.final))

    def resampled(self, stream: np.random.Generator) -> "Sample":
        picks = np.sort(stream.integers(len(self.excesses), size=len(self.excesses)))
        return replace(self, excesses=self.excesses[picks], censored=self.censored[picks])


@dataclass(frozen=True, eq=False)
class SeverityFit:
    family: Family
    parameters: tuple[float, ...]
    sample: Sample

    @cached_property
    def law(self) -> FamilyDistribution:
        return distribution_of(self.family, self.parameters, self.sample.threshold)

    @property
    def named_parameters(self) -> dict[str, float]:
        return dict(zip(PARAMETERS[self.family], self.parameters, strict=True))

    @cached_property
    def mean(self) -> float:
        return float(self.law.mean_beyond(0.0, self.sample.cap))

    @cached_property
    def aic(self) -> float:
        return 2 * len(self.parameters) - 2 * log_likelihood(self.law, self.sample.excesses, self.sample.censored)

    @property
    def test(self) -> FitTest | None:
        """``None`` for a censored sample, which is judged on its AIC alone."""
        sample = self.sample
        return None if sample.censored.any() else FitTest(self.family, self.parameters, sample.threshold, sample.final)

    def objection(self, options: SeverityOptions) -> str:
        """What makes its mean unfit for a reserve, if anything. A splice sets the mean itself."""
        if options.splice is not None:
            return ""
        if not np.isfinite(self.mean):
            return "has no finite mean"
        if options.parameters is None and (ratio := self.mean / self.sample.mean) > options.max_mean_ratio:
            return f"has {ratio:,.1f} times the mean of its sample"
        return ""


@dataclass(frozen=True, eq=False)
class Severity:
    fit: SeverityFit
    law: SeverityDistribution
    """The fitted distribution, with its splice if there is one."""
    rivals: tuple[SeverityFit, ...]
    """The families that were fitted, by rising AIC; none if the parameters were given."""
    notes: tuple[Note, ...]


def fit_family(family: Family, sample: Sample) -> SeverityFit | None:
    """``None`` where the family has no maximum of the likelihood."""
    final = sample.final
    if not final.size or (family == "pareto" and not sample.threshold):
        return None
    if len(PARAMETERS[family]) > 1 and final.std() <= 1e-4 * final.mean():
        return None
    found = SeverityFit(family, fit(family, sample.excesses, sample.censored, sample.threshold), sample)
    return found if np.isfinite(found.aic) else None


def fit_families(sample: Sample, named: str = "auto") -> tuple[SeverityFit, ...]:
    families = [family for family in PARAMETERS if family == named or family not in BY_NAME_ONLY]
    fits = (found for family in families if (found := fit_family(family, sample)))
    return tuple(sorted(fits, key=lambda found: found.aic))


def refit_stream(data: SegmentData, family: Family) -> np.random.Generator:
    return data.stream(f"severity test {family}")


def choose_severity(data: SegmentData, sample: Sample, options: SeverityOptions) -> Severity:
    """Raises ``NotApplicable`` if the family asked for gives no reserve."""
    rivals: tuple[SeverityFit, ...] = ()
    notes: list[Note] = []
    if options.parameters is not None and options.severity != "auto":
        if options.severity == "pareto" and not sample.threshold:
            raise NotApplicable('The "pareto" distribution starts at a threshold, and here there is none. Use "gpd".')
        chosen = SeverityFit(
            options.severity, tuple(options.parameters[name] for name in PARAMETERS[options.severity]), sample
        )
    else:
        rivals = fit_families(sample, options.severity)
        chosen, notes = _best(data, rivals, options)
    if objection := chosen.objection(options):
        message = (
            f"The {chosen.family} distribution {objection}, so the reserve may be far too high. Enter the most that a "
            "claim can cost, splice the tail, or choose another distribution."
        )
        if not np.isfinite(chosen.mean):
            raise NotApplicable(message)
        notes.append(warning("heavy_tail", message))
    distribution = spliced(chosen, options, data)
    return Severity(chosen, distribution, rivals, (*notes, *_remarks(chosen, distribution)))


def _best(data: SegmentData, fits: tuple[SeverityFit, ...], options: SeverityOptions) -> tuple[SeverityFit, list[Note]]:
    notes = []
    if options.severity != "auto":
        candidates = [found for found in fits if found.family == options.severity]
        if not candidates:
            raise NotApplicable(
                f"The {options.severity} distribution cannot be fitted to these claims. Leave the choice to Closebook."
            )
    else:
        # The exponential distribution has the sample's own mean, so there is always a candidate.
        candidates = [found for found in fits if not found.objection(options)]
    for chosen in candidates:
        if (test := chosen.test) is None or test.passes(options.gof_simulations, refit_stream(data, chosen.family)):
            break
    else:
        chosen = candidates[0]
        message = f"The {chosen.family} distribution is used, but fails the Anderson-Darling test at {PASS_LEVEL:.0%}."
        message += " No other family passes it with a credible mean." * (options.severity == "auto")
        message = (
            f"{message} The mean cost of a claim may be off: look at the quantile plot, and try another threshold."
        )
        notes.append(warning("poor_severity_fit", message))
    better = [found for found in fits if found.aic < chosen.aic and found.objection(options)]
    if better and options.severity == "auto":
        message = (
            f"Passed over despite a better AIC: {listed(f'{each.family} {each.objection(options)}' for each in better)}"
            f". The {chosen.family} distribution is used, and may understate the tail. A limit on the size of a "
            "claim would bound the others."
        )
        notes.append(warning("heavy_tail", message, {"max_claim": 10_000_000}))
    return chosen, notes


def spliced(found: SeverityFit, options: SeverityOptions, data: SegmentData) -> SeverityDistribution:
    if options.splice is None:
        return found.law
    sample = found.sample
    if (options.knot is None or options.splice_mean is None) and (sample.censored.any() or not sample.final.size):
        raise NotApplicable("The claims give no mean or quantile to splice to: set knot and splice_mean.")
    if options.knot is None:
        knot = float(sample_quantile(sample.final, 0.95, data.conventions.quantile_method))
    elif (knot := options.knot - sample.threshold) <= 0:
        message = f"knot = {options.knot:,.2f}: it should be above the threshold, {sample.threshold:,.2f}."
        raise NotApplicable(message) if data.calendar.is_cut else InputError(message)
    mean = float(sample.final.mean()) if options.splice_mean is None else options.splice_mean - sample.threshold
    return Spliced.with_mean(found.law, options.splice, knot, mean, sample.threshold)


def _remarks(chosen: SeverityFit, distribution: SeverityDistribution) -> Iterator[Note]:
    sample = chosen.sample
    values = ", ".join(f"{name} {value:,.6g}" for name, value in chosen.named_parameters.items())
    what = f"the excess over {sample.threshold:,.2f}" if sample.threshold else "a claim's cost"
    basis = f" Claims fitted as lower bounds: {sample.censored.sum()}." if sample.censored.any() else ""
    yield info("severity", f"The distribution of {what} is {chosen.family}: {values}.{basis}")
    if (
        isinstance(distribution, Spliced)
        and sample.excesses.size
        and np.isinf(distribution.hazard(sample.excesses[-1]))
    ):
        top = sample.threshold + float(distribution.at_hazard(np.inf))
        message = (
            f"The linear tail ends at {show_amount(top)}, below the largest claim seen, so the reserve may be too low. "
            "Raise the mean of the spliced tail."
        )
        yield warning("short_splice", message)
