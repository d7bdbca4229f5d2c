"""Sampling the correlated chain ladder with the No-U-Turn sampler (Hoffman and Gelman 2014).

The density is written out, because NumPyro's model language keeps a global state that threads would share.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
from numpyro.infer import NUTS

from ..arrays import Floats
from ..triangles.triangle import Triangle
from .device import start_on_one_thread
from .inputs import ladder_square
from .posterior import Posterior

start_on_one_thread()

LEVEL_VARIANCE = 10.0
"""Of the prior of an origin's level, around the logarithm of its premium times its expected loss ratio."""


class SamplerPriors(NamedTuple):
    """The lower and the upper bound of two uniform priors."""

    levels: Any
    """By origin: of the logarithm of the premium times the expected loss ratio."""
    effects: tuple[float, float]


class Model(NamedTuple):
    logs: Any
    """Origins by developments; 0 in the future."""
    known: Any
    priors: SamplerPriors


@dataclass(frozen=True)
class Convergence:
    r_hat: float
    """The largest split R-hat of any parameter."""
    effective_draws: float
    """The smallest effective sample size of any parameter."""
    divergent_share: float


def sample(
    paid: Triangle, priors: SamplerPriors, chains: int, warmup: int, draws: int, stream: np.random.Generator
) -> tuple[Posterior, Convergence]:
    """``draws`` are kept from each chain."""
    model = Model(np.log(np.where(paid.known, paid.cumulative, 1.0)), paid.known, priors)
    seeds = stream.integers(2**32, size=(chains, 2), dtype=np.uint32)
    with jax.enable_x64():
        chained, divergent = jax.tree.map(
            np.asarray, _run(_starts(paid, priors, chains, stream), seeds, model, warmup, draws)
        )
    levels, effects, variances, correlation = chained
    watched = np.concatenate([levels, effects[..., :-1], np.log(variances), correlation[..., None]], axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        r_hat, effective = split_gelman_rubin(watched).max(), effective_sample_size(watched).min()
    posterior = Posterior(paid, *(each.reshape(-1, *each.shape[2:]) for each in chained))
    return posterior, Convergence(float(r_hat), float(effective), float(divergent.mean()))


def parameters(position: Array, model: Model) -> tuple[Array, Array, Array, Array, Array]:
    """The levels, effects, variances, correlation and prior means of the levels at a point of the sampler's space.

    The levels come first. Every other coordinate is the logit of a parameter with a uniform prior.
    """
    origins, developments = model.logs.shape
    shares = jax.nn.sigmoid(position[origins:])
    effects, additions, correlation, ratios = jnp.split(shares, np.cumsum([developments - 1, developments, 1]))
    return (
        position[:origins],
        jnp.append(_between(model.priors.effects, effects), 0.0),
        additions @ np.tri(developments),
        2 * correlation[0] - 1,
        _between(model.priors.levels, ratios),
    )


def potential(position: Array, model: Model) -> Array:
    """Minus the logarithm of the posterior density, up to a constant."""
    levels, effects, variances, correlation, prior_means = parameters(position, model)
    # Each error is its gap less the correlation times the error above: unrolled, a sum over the older origins.
    lags = np.subtract.outer(np.arange(len(levels)), np.arange(len(levels)))
    powers = jnp.stack([(-correlation) ** lag for lag in range(len(levels))])
    errors = (powers[np.maximum(lags, 0)] * (lags >= 0)) @ (model.logs - levels[:, None] - effects)
    misfit = jnp.sum(model.known * (errors**2 / variances + jnp.log(variances)))
    logits = position[len(levels) :]
    stretch = jnp.sum(jax.nn.softplus(logits) + jax.nn.softplus(-logits))
    return (misfit + jnp.sum((levels - prior_means) ** 2) / LEVEL_VARIANCE) / 2 + stretch


def _between(bounds: Any, shares: Array) -> Array:
    return jnp.asarray(bounds[0] + shares * (bounds[1] - bounds[0]))


def _starts(paid: Triangle, priors: SamplerPriors, chains: int, stream: np.random.Generator) -> Floats:
    """Scattered around the chain ladder, so that chains which agree have each found their own way."""
    square = np.log(ladder_square(paid))
    origins, developments = square.shape
    low, high = priors.effects
    shares = np.clip((square[-1, :-1] - square[-1, -1] - low) / (high - low), 0.01, 0.999)
    centre = np.r_[square[:, -1], np.log(shares / (1 - shares)), np.full(developments, -5.0), np.zeros(1 + origins)]
    return stream.uniform(centre - 0.5, centre + 0.5, (chains, len(centre)))


@partial(jax.jit, static_argnames=("warmup", "draws"))
def _run(starts: Array, seeds: Array, model: Model, warmup: int, draws: int) -> Any:
    def chain(start: Array, seed: Array) -> Any:
        kernel = NUTS(potential_fn=partial(potential, model=model), dense_mass=True, target_accept_prob=0.9)

        def advance(state: Any, _: None) -> tuple[Any, tuple[Array, Array]]:
            state = kernel.sample(state, (), {})
            return state, (state.z, state.diverging)

        first = kernel.init(jax.random.wrap_key_data(seed, impl="threefry2x32"), warmup, start)
        positions, divergent = jax.lax.scan(advance, first, length=warmup + draws)[1]
        return jax.vmap(partial(parameters, model=model))(positions[warmup:])[:4], divergent[warmup:]

    return jax.lax.map(lambda each: chain(*each), (starts, seeds))
