"""The Bayesian correlated chain ladder (Meyers 2015) and its one-year loss (Carnevale and Clemente 2020)."""

import math
from dataclasses import replace

import numpy as np
from pydantic import Field

from ..arrays import Floats
from ..challengers.extra import ChallengerOptions, provenance
from ..challengers.inputs import check_depth, ladder_square, scale_of
from ..challengers.one_year import OneYearOptions, one_year_figures
from ..challengers.posterior import Posterior
from ..development.estimates import from_increments
from ..development.exposure import ExposureOptions
from ..errors import InputError, NotApplicable, listed
from ..estimate import Detail, Estimate
from ..notes import Note, warning
from ..options import ByOrigin
from ..range.distributions import Empirical
from ..registry import method
from ..triangles.segment import SegmentData

LOG_LOSS_RATIOS = (-1.0, 0.5)
LARGEST_R_HAT = 1.05
LARGEST_DIVERGENT_SHARE = 0.01
FEWEST_EFFECTIVE_DRAWS = 100
SCR_LEVEL = 0.995


class CorrelatedChainLadderOptions(ChallengerOptions, ExposureOptions, OneYearOptions):
    chains: int = Field(4, ge=2, le=64)
    """Markov chains."""
    draws: int = Field(10_000, ge=256, le=1_000_000)
    """Draws kept from all the chains together."""
    warmup: int = Field(1000, ge=20, le=1_000_000)
    """Draws of each chain that tune the sampler and are discarded."""
    eta: float = Field(5.0, gt=0)
    """The logarithm of the share of the ultimate paid by a development is uniform from minus this."""
    log_share_high: float = Field(0.0, ge=0)
    """The upper bound of that prior. At 0, no development stands above the ultimate on average."""
    log_loss_ratio_low: ByOrigin = LOG_LOSS_RATIOS[0]
    """The lower bound of the uniform prior of the logarithm of the expected loss ratio."""
    log_loss_ratio_high: ByOrigin = LOG_LOSS_RATIOS[1]
    """Its upper bound."""
    discount_factor: float = Field(1.0, gt=0, le=1.1)
    """Applied to the closing reserve in the one-year loss."""

    def states_amounts(self) -> bool:
        return (self.log_loss_ratio_low, self.log_loss_ratio_high) != LOG_LOSS_RATIOS


@method(
    "Correlated chain ladder",
    CorrelatedChainLadderOptions,
    needs="positive cumulative paid and premium over five whole years; the challengers extra",
    use="A Bayesian distribution, to ultimate and over one year, that lets neighbouring origins move together.",
    geometry="whole_years",
    slow=True,
    challenger=True,
)
def correlated_chain_ladder(data: SegmentData, options: CorrelatedChainLadderOptions) -> Estimate:
    notes, paid = check_depth(data.calendar), data.triangle("paid", complete=True)
    if (unusable := paid.cumulative <= 0).any():
        raise NotApplicable(f"The cumulative paid must be positive: see {data.calendar.describe_cells(unusable)}.")
    scale, remarks = scale_of(data, options)
    levels = np.log(scale) + _log_loss_ratios(data, options)

    from ..challengers.sampler import SamplerPriors, sample

    priors = SamplerPriors(levels, (-options.eta, options.log_share_high))
    draws, stream = -(-options.draws // options.chains), data.stream("correlated_chain_ladder sampler")
    posterior, convergence = sample(paid, priors, options.chains, options.warmup, draws, stream)
    if not convergence.r_hat <= LARGEST_R_HAT:
        message = (
            f"The chains disagree (R-hat {convergence.r_hat:.2f}): do not rely on them. Run a longer warm-up and more "
            "draws."
        )
        notes.append(warning("not_converged", message, {"warmup": 2 * options.warmup, "draws": 2 * options.draws}))
    if convergence.divergent_share > LARGEST_DIVERGENT_SHARE:
        message = (
            f"The sampler diverged in {convergence.divergent_share:.1%} of its draws, which may bias the result. Run a "
            "longer warm-up."
        )
        notes.append(warning("divergent_draws", message, {"warmup": 2 * options.warmup}))
    estimate = from_posterior(data, posterior, options)
    diagnostics = {name: Detail("scalar", value) for name, value in vars(convergence).items()}
    estimate = replace(estimate, details={**estimate.details, **diagnostics})
    return estimate.with_notes(*notes, *remarks, provenance(data.conventions.seed))


def from_posterior(data: SegmentData, posterior: Posterior, options: CorrelatedChainLadderOptions) -> Estimate:
    conventions = data.conventions
    estimate = from_increments(data, "paid", np.diff(posterior.expected, prepend=0.0), [], {}, None)
    ultimates = posterior.ultimates(conventions.simulations, data.stream("correlated_chain_ladder ultimate"))
    reserves = ultimates - estimate.latest[:, None]
    distribution = Empirical(reserves.sum(axis=0), conventions.quantile_method)
    figures, notes = _one_year(data, posterior, estimate.total_reserve, options)
    figures |= {"correlation": posterior.correlation.mean(), "correlation_error": posterior.correlation.std(ddof=1)}
    details = {
        **estimate.details,
        "level": Detail("origin", posterior.levels.mean(axis=0)),
        "development_effect": Detail("development", posterior.effects.mean(axis=0)),
        "variance": Detail("development", posterior.variances.mean(axis=0)),
        **{name: Detail("scalar", value) for name, value in figures.items()},
    }
    return replace(
        estimate,
        standard_error=reserves.std(axis=1, ddof=1),
        total_standard_error=distribution.standard_deviation,
        law=distribution,
        origin_distributions=tuple(Empirical(outcomes, conventions.quantile_method) for outcomes in reserves),
        details=details,
    ).with_notes(*_binding_prior(data, posterior, options), *notes)


def _log_loss_ratios(data: SegmentData, options: CorrelatedChainLadderOptions) -> Floats:
    low = data.calendar.by_origin(options.log_loss_ratio_low, "log_loss_ratio_low", LOG_LOSS_RATIOS[0])
    high = data.calendar.by_origin(options.log_loss_ratio_high, "log_loss_ratio_high", LOG_LOSS_RATIOS[1])
    if (crossed := low > high).any():
        origins = listed(data.calendar.labels_of(crossed))
        raise InputError(f"log_loss_ratio_low is above log_loss_ratio_high for {origins}. Lower it or raise the other.")
    return np.stack([low, high])


def _binding_prior(data: SegmentData, posterior: Posterior, options: CorrelatedChainLadderOptions) -> list[Note]:
    """A bound within two standard deviations of the chain ladder's pattern cuts off one side of the posterior."""
    youngest = ladder_square(posterior.paid)[-1]
    effects, margin = np.log(youngest[:-1] / youngest[-1]), 2 * posterior.effects[:, :-1].std(axis=0)
    notes = []
    if (low := effects - margin < -options.eta).any():
        message = (
            f"At {data.calendar.describe_ages(low)} the prior forbids as small a share paid as the data suggest, which "
            "lowers the reserve. Widen the prior."
        )
        notes.append(warning("binding_prior", message, {"eta": 2 * options.eta}))
    if (high := effects + margin > options.log_share_high).any():
        message = (
            f"At {data.calendar.describe_ages(high)} the share paid is close to the most that the prior allows, which "
            "raises the reserve. To see by how much, widen the prior."
        )
        notes.append(warning("binding_prior", message, {"log_share_high": 5}))
    return notes


def _one_year(
    data: SegmentData, posterior: Posterior, reserve: float, options: CorrelatedChainLadderOptions
) -> tuple[dict[str, float], list[Note]]:
    conventions, stream = data.conventions, data.stream("correlated_chain_ladder one year")
    losses, effective = posterior.one_year(conventions.simulations, options.discount_factor, stream)
    loss, typical = Empirical(losses, conventions.quantile_method), float(np.median(effective))
    figures, notes = one_year_figures(loss.standard_deviation, reserve, data.calendar.origins, options.line)
    figures |= {
        "one_year_mean_loss": loss.mean,
        "one_year_monte_carlo_error": loss.standard_deviation / math.sqrt(len(losses)),
        **{f"one_year_loss_quantile_{level}": float(loss.quantile(level)) for level in conventions.levels},
        "one_year_scr": float(loss.quantile(SCR_LEVEL)),
        "one_year_effective_draws": typical,
    }
    if typical < FEWEST_EFFECTIVE_DRAWS:
        message = (
            f"A closing reserve rests on about {typical:.0f} draws, which overstates the one-year risk. Raise draws."
        )
        notes.append(warning("few_effective_draws", message))
    return figures, notes
