"""The sequence-to-sequence network of DeepTriangle (Kuo 2019).

Nothing is padded. The encoder reads each origin once, and its state after a development serves the sample that
starts at the next. Samples are sorted by length, so each step of the decoder works on those that are left.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from ..arrays import Floats, Integers
from .ensemble import Members
from .layers import Dense, Gru, Weights, dropout
from .training import TrainingSchedule, starts, train

HEAD_UNITS = 64
VALIDATION_YEARS = 2
TOGETHER = 10
"""Members in one loop. More would gain no speed, and a large pool would not fit in memory."""
_DECAY = 0.999

Known = tuple[int, ...]
"""The number of known developments of each origin."""


def fit(
    steps: Floats, known: Known, units: int, schedule: TrainingSchedule, streams: Sequence[np.random.Generator]
) -> Members:
    """``steps`` is segments by origins by developments by (payment, case reserve), over the exposure."""
    cells = np.nan_to_num(steps).transpose(1, 2, 0, 3).astype(np.float32)
    parts = []
    for first in range(0, len(streams), TOGETHER):
        weights, seeds = starts(partial(start, segments=len(steps), units=units), streams[first : first + TOGETHER])
        parts.append(Members(*(np.asarray(each, float) for each in _fit(weights, seeds, cells, schedule, known))))
    return Members.joined(parts)


def start(stream: np.random.Generator, segments: int, units: int) -> Weights:
    joined = units + segments - 1
    return {
        "encoder": Gru.start(stream, 2, units),
        "decoder": Gru.start(stream, units, units),
        "embedding": stream.uniform(-0.05, 0.05, (segments, segments - 1)),
        "heads": [(Dense.start(stream, joined, HEAD_UNITS), Dense.start(stream, HEAD_UNITS, 1)) for _ in range(2)],
    }


def samples(known: Known, validation: bool) -> tuple[Integers, Integers, Integers]:
    """The origin, first development and length of each target: one for each known cell after the first column."""
    origin, first = np.nonzero(np.arange(max(known)) < np.array(known)[:, None])
    recent = origin + first > (origin + first).max() - VALIDATION_YEARS
    chosen = (first > 0) & (recent == validation)
    return origin[chosen], first[chosen], np.array(known)[origin[chosen]] - first[chosen]


def loss(weights: Weights, key: Array | None, cells: Array, known: Known, rate: float) -> Array:
    """The mean over samples of each one's mean squared error. With a key, in training; else, in validation."""
    origin, first, length = samples(known, validation=key is None)
    predicted, sample, ahead = _predict(weights, key, rate, cells, origin, first, length)
    errors = ((predicted - cells[origin[sample], first[sample] + ahead]) ** 2).mean(axis=(1, 2))
    return (errors / length[sample]).sum() / len(length)


def amsgrad(learning_rate: float) -> Any:
    """AMSGrad as Keras has it, in which the model was published: the largest second moment, then its bias correction.

    Optax corrects first, so that the large gradients of the first epochs would shorten every later step.
    """

    def rate(done: Array) -> Array:
        return learning_rate * jnp.sqrt(1 - _DECAY ** (done + 1))

    return optax.amsgrad(rate, b2=_DECAY, eps=1e-7, bias_correction_nu=False)


@partial(jax.jit, static_argnames="known")
def _fit(
    weights: Weights, seeds: Array, cells: Array, schedule: TrainingSchedule, known: Known
) -> tuple[Array, Array, Array]:
    error = partial(loss, cells=cells, known=known, rate=schedule.dropout)

    def member(weights: Weights, seed: Array) -> tuple[Array, Array, Array]:
        optimiser = amsgrad(schedule.learning_rate)
        weights, epoch = train(weights, seed, error, partial(error, key=None), optimiser, schedule)
        return forecast(weights, cells, known), error(weights, None), epoch

    return jax.vmap(member)(weights, seeds)


def forecast(weights: Weights, cells: Array, known: Known) -> Array:
    """Future payments by segment, origin and development."""
    origin = np.flatnonzero(np.array(known) < cells.shape[1])
    first = np.array(known)[origin]
    predicted, sample, ahead = _predict(weights, None, 0.0, cells, origin, first, cells.shape[1] - first)
    future = jnp.zeros(cells.shape[:3], cells.dtype).at[origin[sample], first[sample] + ahead].set(predicted[..., 0])
    return future.transpose(2, 0, 1)


def _predict(
    weights: Weights, key: Array | None, rate: float, cells: Array, origin: Integers, first: Integers, length: Integers
) -> tuple[Array, Integers, Integers]:
    """Every step of every target, by segment; with the sample of each, and how far ahead in it the step lies."""
    order = np.argsort(-length, kind="stable")
    ahead, rank = np.nonzero(np.arange(length.max())[:, None] < length[order])
    origins, _, segments, features = cells.shape
    encoder, decoder = weights["encoder"], weights["decoder"]
    units = len(encoder.candidate)
    sizes = [(origins, features), (origins, units), *[(len(order), units)] * 2, *[(len(rank), HEAD_UNITS)] * 2]
    kept = dropout(key, rate, [(rows, segments, width) for rows, width in sizes])
    summaries = _encode(encoder, cells * kept[0][:, None], kept[1], origin[order], first[order])
    entered = decoder.entry(summaries * kept[2])
    states: list[Array] = []
    for left in np.bincount(ahead):
        states.append(decoder.step(states[-1][:left] if states else None, entered[:left], kept[3][:left]))
    decoded, outputs = jnp.concatenate(states), []
    for (hidden, last), mask in zip(weights["heads"], kept[4:], strict=True):
        own = weights["embedding"] @ hidden.kernel[units:] + hidden.bias
        outputs.append(jax.nn.relu(last(jax.nn.relu(decoded @ hidden.kernel[:units] + own) * mask)))
    return jnp.concatenate(outputs, axis=-1), order[rank], ahead


def _encode(encoder: Gru, cells: Array, kept: Array, origin: Integers, first: Integers) -> Array:
    """The state of each sample's origin after the developments before its first."""
    reach = np.array([origin[first > development].max() + 1 for development in range(first.max())])
    states: list[Array] = []
    for development, left in enumerate(reach):
        entered = encoder.entry(cells[:left, development])
        states.append(encoder.step(states[-1][:left] if states else None, entered, kept[:left]))
    return jnp.concatenate(states)[(np.cumsum(reach) - reach)[first - 1] + origin]
