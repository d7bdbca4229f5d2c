"""The network that corrects the over-dispersed Poisson model (Gabrielli, Richman and Wüthrich 2020)."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from ..arrays import Floats, Mask
from .ensemble import Members
from .layers import Dense, Weights, dropout
from .training import TrainingSchedule, starts, train


class TrainingCells(NamedTuple):
    """One row for each cell of the square. Amounts are in units of the mean increment."""

    effects: Any
    """The model's parameters for the cell's origin and development, which stay frozen."""
    means: Any
    increments: Any
    training: Any
    validation: Any

    @classmethod
    def of(cls, means: Floats, increments: Floats, training: Mask, validation: Mask) -> "TrainingCells":
        """``means`` are the model's; an origin or development that it left out has zeros."""
        origin, development = np.argwhere(means > 0)[0]
        relative = np.log(np.where(means > 0, means / means[origin, development], 1.0))
        effects = np.stack(np.broadcast_arrays(relative[:, [development]], relative[origin]), axis=-1)
        unit = means[training].mean()
        columns = (means / unit, np.nan_to_num(increments) / unit, training & (means > 0), validation & (means > 0))
        return cls(effects.reshape(-1, 2).astype(np.float32), *(each.ravel().astype(np.float32) for each in columns))


def fit(
    means: Floats,
    cells: TrainingCells,
    widths: Sequence[int],
    schedule: TrainingSchedule,
    streams: Sequence[np.random.Generator],
) -> Members:
    """Each member's means for all the cells, known ones included."""
    trained = _fit(*starts(partial(start, widths=widths), streams), cells, schedule)
    corrections, errors, epochs = (np.asarray(each, float) for each in trained)
    with np.errstate(over="ignore", invalid="ignore"):
        return Members(means * np.exp(corrections.reshape(-1, *means.shape)), errors, epochs)


def start(stream: np.random.Generator, widths: Sequence[int]) -> Weights:
    """The output starts at zero, so an untrained network is the model itself."""
    hidden = [Dense.start(stream, *size) for size in pairwise((2, *widths))]
    return {"hidden": hidden, "output": Dense(np.zeros((widths[-1], 1)), np.zeros(1))}


def correction(weights: Weights, effects: Array, key: Array | None = None, rate: float = 0.0) -> Array:
    """The logarithm of the ratio of the network's mean to the model's."""
    layers, values = weights["hidden"], effects
    for layer, kept in zip(
        layers, dropout(key, rate, [(len(effects), len(each.bias)) for each in layers]), strict=True
    ):
        values = jnp.tanh(layer(values)) * kept
    return jnp.ravel(weights["output"](values))


def loss(weights: Weights, key: Array | None, cells: TrainingCells, rate: float) -> Array:
    """The change in the Poisson deviance from the model's, which is defined for negative increments too.

    With a key, in training; else, in validation.
    """
    logarithm = correction(weights, cells.effects, key, rate)
    counted = cells.validation if key is None else cells.training
    return 2 * jnp.sum(counted * (cells.means * jnp.expm1(logarithm) - cells.increments * logarithm))


@jax.jit
def _fit(
    weights: Weights, seeds: Array, cells: TrainingCells, schedule: TrainingSchedule
) -> tuple[Array, Array, Array]:
    error = partial(loss, cells=cells, rate=schedule.dropout)

    def member(weights: Weights, seed: Array) -> tuple[Array, Array, Array]:
        optimiser = optax.rmsprop(schedule.learning_rate, decay=0.9, eps=1e-7, eps_in_sqrt=False)
        weights, epoch = train(weights, seed, error, partial(error, key=None), optimiser, schedule)
        return correction(weights, cells.effects), error(weights, None), epoch

    return jax.vmap(member)(weights, seeds)
