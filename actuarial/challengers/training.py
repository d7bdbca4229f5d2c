"""Full-batch training of all the members of an ensemble in one compiled loop."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from jax.flatten_util import ravel_pytree

from .device import start_on_one_thread
from .layers import Weights

start_on_one_thread()


class TrainingSchedule(NamedTuple):
    """The settings of a training. They are data to the compiled loop, so that other values do not recompile it."""

    learning_rate: float
    dropout: float
    epochs: int
    min_epochs: int
    """Epochs before the validation error is watched."""
    patience: int = 1
    least_gain: float = 0.0
    weight_decay: float = 0.0


class Trained(NamedTuple):
    weights: Weights
    epoch: Array
    """The epoch that gave these weights."""


class _Progress(NamedTuple):
    epoch: Array
    weights: Array
    moments: Any
    best_epoch: Array
    best_weights: Array
    best_error: Array


def starts(start: Callable[[np.random.Generator], Weights], streams: Sequence[np.random.Generator]) -> tuple[Any, Any]:
    """Each member's starting weights and the seed of its dropout, from its own stream; members come first."""
    weights = jax.tree.map(lambda *each: np.stack(each).astype(np.float32), *map(start, streams))
    return weights, np.stack([stream.integers(2**32, size=2, dtype=np.uint32) for stream in streams])


def train(
    weights: Weights,
    seed: Array,
    loss: Callable[[Weights, Array], Array],
    validation_error: Callable[[Weights], Array],
    optimiser: Any,
    schedule: TrainingSchedule,
) -> Trained:
    """Train one member; the caller maps this over the members and compiles it.

    After ``min_epochs`` the weights with the least validation error are kept, and ``patience`` epochs without
    a gain end the training.
    """
    flat, unflatten = ravel_pytree(weights)
    key = jax.random.wrap_key_data(seed, impl="threefry2x32")

    def penalised(values: Array, epoch: Array) -> Array:
        return loss(unflatten(values), jax.random.fold_in(key, epoch)) + schedule.weight_decay * (values**2).sum()

    def goes_on(progress: _Progress) -> Array:
        return (progress.epoch < schedule.epochs) & (progress.epoch - progress.best_epoch < schedule.patience)

    def advance(progress: _Progress) -> _Progress:
        epoch = progress.epoch + 1
        change, moments = optimiser.update(jax.grad(penalised)(progress.weights, epoch), progress.moments)
        values = optax.apply_updates(progress.weights, change)
        watched = epoch > schedule.min_epochs
        error = jnp.where(watched, validation_error(unflatten(values)), jnp.inf)
        better = ~watched | (error < progress.best_error - schedule.least_gain)
        best = (jnp.where(better, new, old) for new, old in zip((epoch, values, error), progress[3:], strict=True))
        return _Progress(epoch, values, moments, *best)

    zero = jnp.int32(0)
    end = jax.lax.while_loop(
        goes_on, advance, _Progress(zero, flat, optimiser.init(flat), zero, flat, jnp.float32("inf"))
    )
    return Trained(unflatten(end.best_weights), end.best_epoch)
