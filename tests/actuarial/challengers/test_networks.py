"""The networks against their equations written out plainly, and the training loop against a known problem."""

import numpy as np
import pytest

pytestmark = pytest.mark.slow

jax = pytest.importorskip("jax")

import optax  # noqa: E402

from closebook.actuarial.challengers import deep_triangle_network, mack_net_network  # noqa: E402
from closebook.actuarial.challengers.layers import dropout  # noqa: E402
from closebook.actuarial.challengers.mack_net_options import MackNetOptions  # noqa: E402
from closebook.actuarial.challengers.mack_net_samples import Samples  # noqa: E402
from closebook.actuarial.challengers.training import TrainingSchedule, train  # noqa: E402
from support.challengers import simulated  # noqa: E402


def sigmoid(values):
    return 1 / (1 + np.exp(-values))


def linear(layer, values):
    return values @ layer.kernel + layer.bias


def relu(layer, values):
    return np.maximum(linear(layer, values), 0)


def shaken(weights, stream):
    """Positive biases keep the units alive, so that a mistake cannot hide behind a zero."""
    return jax.tree.map(lambda each: each + stream.normal(0.3 * (each.ndim == 1), 0.1, each.shape), weights)


def gru(layer, state, values):
    reset, update, candidate = np.split(linear(layer.entry, values), 3)
    reset, update = np.split(sigmoid(np.r_[reset, update] + state @ layer.gates), 2)
    return update * np.tanh(candidate + (reset * state) @ layer.candidate) + (1 - update) * state


def sequence(weights, history, segment, length):
    summary = state = np.zeros(len(weights["encoder"].candidate))
    for values in history:
        summary = gru(weights["encoder"], summary, values)
    steps = []
    for _ in range(length):
        state = gru(weights["decoder"], state, summary)
        joined = np.r_[state, weights["embedding"][segment]]
        steps.append([relu(last, relu(hidden, joined))[0] for hidden, last in weights["heads"]])
    return np.array(steps)


def test_deep_triangle_without_padding_is_the_model_sample_by_sample():
    stream, known = np.random.default_rng(0), (4, 4, 3, 2, 1)
    cells, weights = stream.random((5, 4, 3, 2)), shaken(deep_triangle_network.start(stream, 3, 4), stream)
    errors, future = {True: [], False: []}, np.zeros((3, 5, 4))
    for segment, (origin, count) in ((segment, each) for segment in range(3) for each in enumerate(known)):
        steps = cells[origin, :count, segment]
        for first in range(1, count):
            gaps = sequence(weights, steps[:first], segment, count - first) - steps[first:]
            errors[origin + first >= 3].append(np.mean(gaps**2))
        if count < 4:
            future[segment, origin, count:] = sequence(weights, steps, segment, 4 - count)[:, 0]

    @jax.jit
    def ours(weights, cells):
        losses = [deep_triangle_network.loss(weights, key, cells, known, 0.0) for key in (jax.random.key(0), None)]
        return losses, deep_triangle_network.forecast(weights, cells, known)

    losses, forecast = ours(weights, cells)
    assert np.count_nonzero(future) == 18
    assert np.array(losses) == pytest.approx([np.mean(errors[False]), np.mean(errors[True])], rel=1e-5)
    assert np.array(forecast) == pytest.approx(future, rel=1e-4)


def lstm(layer, steps):
    state = memory = np.zeros(len(layer.recurrent))
    for values in steps:
        admit, retain, candidate, emit = np.split(linear(layer.entry, values) + state @ layer.recurrent, 4)
        memory = sigmoid(retain) * memory + sigmoid(admit) * np.tanh(candidate)
        state = sigmoid(emit) * np.tanh(memory)
    return state


def increment(weights, window):
    encoded = relu(weights["encoded"], lstm(weights["encoder"], window))
    decoded = relu(weights["decoded"], lstm(weights["decoder"], [encoded] * len(window)))
    joined = np.r_[decoded, relu(weights["wide"], relu(weights["narrow"], encoded)), encoded]
    return linear(weights["output"], relu(weights["joined"], joined))[0]


@pytest.fixture(scope="module")
def mack_net():
    data, stream = simulated()[0], np.random.default_rng(1)
    return Samples.of(data, "paid", data.exposures["premium"].values), shaken(mack_net_network.start(stream), stream)


@pytest.mark.parametrize("autoregressive", [True, False])
def test_mack_net_feeds_its_predictions_back(mack_net, autoregressive):
    samples, weights = mack_net
    features, expected = np.pad(samples.features, ((0, 0), (3, 0), (0, 0))), np.zeros((5, 5))
    for origin, development in np.argwhere(np.add.outer(range(5), range(5)) > 4):
        window = features[origin, development : development + 3] * [autoregressive, 1, 1]
        expected[origin, development] = features[origin, development + 3, 0] = increment(weights, window)
    problem = mack_net_network.posed(samples, MackNetOptions(autoregressive=autoregressive))
    assert sum(each.size for each in jax.tree.leaves(weights)) == 2213
    assert np.array(jax.jit(mack_net_network.forecast)(weights, problem)) == pytest.approx(expected, rel=1e-5)


def test_mack_nets_gradient_is_the_slope_of_the_plain_loss(mack_net):
    samples, weights = mack_net
    direction = jax.tree.map(lambda each: np.random.default_rng(2).normal(size=each.shape), weights)

    def plain(step):
        moved = jax.tree.map(lambda each, along: each + step * along, weights, direction)
        predicted = [increment(moved, window) for window in samples.windows[samples.training]]
        return np.mean((predicted - samples.targets[samples.training]) ** 2)

    batch = mack_net_network.posed(samples, MackNetOptions()).training
    gradient = jax.jit(jax.grad(mack_net_network.loss))(weights, batch, False)
    slope = sum(map(np.vdot, jax.tree.leaves(gradient), jax.tree.leaves(direction)))
    assert slope == pytest.approx((plain(1e-7) - plain(-1e-7)) / 2e-7, rel=1e-4)


def test_dropout_drops_at_its_rate_and_keeps_the_mean():
    (kept,) = map(np.array, jax.jit(lambda key: dropout(key, 0.2, [(1001, 101)]))(jax.random.key(0)))
    assert ((kept == 0).mean(), kept.mean()) == pytest.approx((0.2, 1), abs=0.006)


@jax.jit
def climb(schedule):
    """A weight that rises by 1 an epoch, where the validation error is least at 10."""
    start, seed = {"weight": np.float32(0)}, np.zeros(2, np.uint32)
    loss, error = lambda weights, _: -weights["weight"], lambda weights: (weights["weight"] - 10) ** 2
    return train(start, seed, loss, error, optax.sgd(schedule.learning_rate), schedule)


@pytest.mark.parametrize(
    ("changes", "epoch", "weight"),
    [
        ({}, 10, 10),
        ({"epochs": 7}, 7, 7),
        ({"min_epochs": 20}, 21, 21),
        ({"min_epochs": 200}, 100, 100),
        ({"least_gain": 12.0, "patience": 1}, 4, 4),
        ({"least_gain": 12.0}, 9, 9),
        ({"min_epochs": 100, "weight_decay": 0.25}, 100, 2),
    ],
)
def test_training_keeps_the_best_weights_of_its_second_phase(changes, epoch, weight):
    trained = climb(TrainingSchedule(1.0, 0.0, epochs=100, min_epochs=0, patience=5)._replace(**changes))
    assert (int(trained.epoch), float(trained.weights["weight"])) == pytest.approx((epoch, weight))


def test_amsgrad_corrects_the_bias_after_taking_the_largest_moment():
    optimiser, first, second, largest = deep_triangle_network.amsgrad(0.01), 0.0, 0.0, 0.0
    state = optimiser.init(np.float32(0))
    for epoch, gradient in enumerate([5.0, -1.0, 0.1, 0.01, 0.01], 1):
        first, second = 0.9 * first + 0.1 * gradient, 0.999 * second + 0.001 * gradient**2
        largest = max(largest, second)
        step, state = optimiser.update(np.float32(gradient), state)
        assert step == pytest.approx(-0.01 * first / (1 - 0.9**epoch) / (largest / (1 - 0.999**epoch)) ** 0.5, rel=1e-4)
