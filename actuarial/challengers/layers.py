"""The layers of the networks, with their starting weights. Networks compute in single precision."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

Weights = dict[str, Any]
"""The layers of one network by name."""


class Dense(NamedTuple):
    kernel: Any
    bias: Any

    @classmethod
    def start(cls, stream: np.random.Generator, inputs: int, units: int) -> "Dense":
        """Uniform weights after Glorot and Bengio (2010), and no bias."""
        bound = math.sqrt(6 / (inputs + units))
        return cls(stream.uniform(-bound, bound, (inputs, units)), np.zeros(units))

    def __call__(self, inputs: Array) -> Array:
        return jnp.dot(inputs, self.kernel) + jnp.asarray(self.bias)


class Lstm(NamedTuple):
    """Long short-term memory (Hochreiter and Schmidhuber 1997). Its gates: input, forget, candidate, output."""

    entry: Dense
    recurrent: Any

    @classmethod
    def start(cls, stream: np.random.Generator, inputs: int, units: int) -> "Lstm":
        entry = Dense.start(stream, inputs, 4 * units)._replace(bias=np.repeat([0.0, 1.0, 0.0, 0.0], units))
        return cls(entry, _orthogonal(stream, units, 4 * units))

    def last_state(self, entered: Array, kept: Array) -> Array:
        """``entered`` is steps by samples by gates, from ``entry``; ``kept`` is the recurrent dropout."""

        def step(carried: tuple[Array, Array], entering: Array) -> tuple[tuple[Array, Array], None]:
            state, memory = carried
            admit, retain, candidate, emit = jnp.split(entering + (state * kept) @ self.recurrent, 4, axis=-1)
            memory = _sigmoid(retain) * memory + _sigmoid(admit) * jnp.tanh(candidate)
            return (_sigmoid(emit) * jnp.tanh(memory), memory), None

        empty = jnp.zeros((entered.shape[1], self.recurrent.shape[0]), entered.dtype)
        return jax.lax.scan(step, (empty, empty), entered)[0][0]


class Gru(NamedTuple):
    """A gated recurrent unit (Cho et al. 2014). Its gates: reset, update, candidate."""

    entry: Dense
    gates: Any
    candidate: Any

    @classmethod
    def start(cls, stream: np.random.Generator, inputs: int, units: int) -> "Gru":
        gates, candidate = np.split(_orthogonal(stream, units, 3 * units), [2 * units], axis=1)
        return cls(Dense.start(stream, inputs, 3 * units), gates, candidate)

    def step(self, state: Array | None, entered: Array, kept: Array) -> Array:
        """The next state, from an input that went through ``entry``. ``None`` is the zero state at the start."""
        for_gates, for_candidate = jnp.split(entered, [self.gates.shape[1]], axis=-1)
        if state is None:
            return _sigmoid(jnp.split(for_gates, 2, axis=-1)[1]) * jnp.tanh(for_candidate)
        seen = state * kept
        reset, update = jnp.split(_sigmoid(for_gates + seen @ self.gates), 2, axis=-1)
        return state + update * (jnp.tanh(for_candidate + (reset * seen) @ self.candidate) - state)


def dropout(key: Array | None, rate: Array | float, shapes: Sequence[tuple[int, ...]]) -> list[Array]:
    """For each shape, multipliers of mean 1 that are 0 at the given rate. Without a key they are all 1.

    Random bits are a large part of an epoch's cost, so a unit takes one byte and the rate is rounded to 1/256.
    """
    if key is None:
        return [jnp.ones(shape, jnp.float32) for shape in shapes]
    ends = np.cumsum([math.prod(shape) for shape in shapes])
    words = jax.random.bits(key, (-(-int(ends[-1]) // 4),), jnp.uint32)
    draws = jax.lax.bitcast_convert_type(words, jnp.uint8).ravel()
    dropped = jnp.round(256 * jnp.float32(rate))
    kept = jnp.where(draws >= dropped, 256 / (256 - dropped), 0)
    return [part.reshape(shape) for part, shape in zip(jnp.split(kept, ends)[:-1], shapes, strict=True)]


def _sigmoid(values: Array) -> Array:
    """The logistic function, by way of the hyperbolic tangent, which is the cheaper on a processor."""
    return 0.5 + 0.5 * jnp.tanh(0.5 * values)


def _orthogonal(stream: np.random.Generator, rows: int, columns: int) -> Any:
    basis, triangular = np.linalg.qr(stream.standard_normal((columns, rows)))
    return (basis * np.sign(np.diag(triangular))).T
