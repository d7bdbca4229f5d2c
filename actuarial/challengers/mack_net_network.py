"""The recurrent network of Mack-Net (Ramos-Pérez, Alonso-González and Núñez-Velázquez 2022)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from .ensemble import Members
from .layers import Dense, Lstm, Weights, dropout
from .mack_net_options import MackNetOptions
from .mack_net_samples import Samples
from .training import TrainingSchedule, starts, train

LEAST_GAIN = 5e-5

_DENSE = {"encoded": (16, 8), "decoded": (8, 8), "narrow": (8, 4), "wide": (4, 8), "joined": (24, 4)}
"""The inputs and units of the layers that end in a ReLU and dropout."""


class Batch(NamedTuple):
    windows: Any
    """Steps by samples by features."""
    targets: Any


class TrainingSet(NamedTuple):
    training: Batch
    validation: Batch
    features: Any
    """Developments by origins by features."""
    known: Any
    """Developments by origins."""
    seen: Any
    """By feature: 1, or 0 for one that the networks do not see."""
    rectified: bool


def fit(samples: Samples, options: MackNetOptions, streams: Sequence[np.random.Generator]) -> Members:
    """The increments come back over the exposure."""
    schedule = TrainingSchedule(
        options.learning_rate,
        options.dropout,
        options.epochs,
        options.min_epochs,
        options.patience,
        LEAST_GAIN,
        options.weight_decay,
    )
    return Members(
        *(np.asarray(each, float) for each in _fit(*starts(start, streams), posed(samples, options), schedule))
    )


def posed(samples: Samples, options: MackNetOptions) -> TrainingSet:
    seen = np.array([options.autoregressive, 1, 1], np.float32)
    training, validation = (
        Batch(
            samples.windows[cells].swapaxes(0, 1).astype(np.float32) * seen, samples.targets[cells].astype(np.float32)
        )
        for cells in (samples.training, samples.validation)
    )
    known = (samples.training | samples.validation)[:, :-1]
    features = samples.features.swapaxes(0, 1).astype(np.float32)
    return TrainingSet(training, validation, features, known.T, seen, options.output == "relu")


def start(stream: np.random.Generator) -> Weights:
    return {
        "encoder": Lstm.start(stream, 3, 16),
        "decoder": Lstm.start(stream, 8, 8),
        **{name: Dense.start(stream, *size) for name, size in _DENSE.items()},
        "output": Dense.start(stream, 4, 1),
    }


def predict(weights: Weights, windows: Array, rectified: bool, key: Array | None = None, rate: float = 0.0) -> Array:
    steps, count, _ = windows.shape
    widths = {"encoder": 16, "decoder": 8, **{name: units for name, (_, units) in _DENSE.items()}}
    kept = dict(zip(widths, dropout(key, rate, [(count, width) for width in widths.values()]), strict=True))

    def dense(name: str, inputs: Array) -> Array:
        return jnp.maximum(weights[name](inputs), 0) * kept[name]

    encoder, decoder = weights["encoder"], weights["decoder"]
    encoded = dense("encoded", encoder.last_state(encoder.entry(windows), kept["encoder"]))
    repeated = jnp.repeat(decoder.entry(encoded)[None], steps, axis=0)
    decoded = dense("decoded", decoder.last_state(repeated, kept["decoder"]))
    joined = jnp.concatenate([decoded, dense("wide", dense("narrow", encoded)), encoded], axis=-1)
    output = weights["output"](dense("joined", joined))[:, 0]
    return jnp.where(rectified & (output <= 0), 0, output)


def loss(weights: Weights, batch: Batch, rectified: bool, key: Array | None = None, rate: float = 0.0) -> Array:
    return jnp.mean((predict(weights, batch.windows, rectified, key, rate) - batch.targets) ** 2)


def forecast(weights: Weights, problem: TrainingSet) -> Array:
    """Fill the origins from left to right, each prediction becoming an input of the next."""

    def fill(window: Array, column: tuple[Array, Array]) -> tuple[Array, Array]:
        features, known = column
        predicted = predict(weights, window, problem.rectified)
        step = features.at[:, 0].set(jnp.where(known, features[:, 0], predicted)) * problem.seen
        return jnp.concatenate([window[1:], step[None]]), jnp.where(known, 0, predicted)

    return jax.lax.scan(fill, jnp.zeros_like(problem.features[2:]), (problem.features, problem.known))[1].T


@jax.jit
def _fit(
    weights: Weights, seeds: Array, problem: TrainingSet, schedule: TrainingSchedule
) -> tuple[Array, Array, Array]:
    def training_loss(weights: Weights, key: Array) -> Array:
        return loss(weights, problem.training, problem.rectified, key, schedule.dropout)

    def validation_error(weights: Weights) -> Array:
        return loss(weights, problem.validation, problem.rectified)

    def member(weights: Weights, seed: Array) -> tuple[Array, Array, Array]:
        optimiser = optax.adam(schedule.learning_rate, eps=1e-7)
        weights, epoch = train(weights, seed, training_loss, validation_error, optimiser, schedule)
        return forecast(weights, problem), validation_error(weights), epoch

    return jax.vmap(member)(weights, seeds)
