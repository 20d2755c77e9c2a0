"""The training rules against their textbook forms, with derivatives by finite differences."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from myotick.models.methods.narx_anfis import Anfis, hybrid_learning
from myotick.models.methods.narx_elman import Elman
from myotick.models.methods.parts import rules
from myotick.models.methods.parts.perceptron import Perceptron
from myotick.models.methods.parts.validation import train, validation_ticks

RANDOM = np.random.default_rng(0)
INPUTS = RANDOM.normal(size=(40, 3))
WANTED = np.column_stack([np.sin(INPUTS[:, 0]) * INPUTS[:, 1], np.abs(INPUTS[:, 2])])


def in_double(network):
    return network.with_weights(network.weights.astype(float))


PERCEPTRON = in_double(Perceptron.draw((3, 4, 3, 2), ("logistic", "tanh", "linear"), RANDOM))
ELMAN = in_double(Elman.draw(3, 4, 2, RANDOM))


def slopes(function, point):
    steps = 1e-6 * np.eye(point.size).reshape(-1, *point.shape)
    return np.array([np.ravel(function(point + step) - function(point - step)) / 2e-6 for step in steps]).T


def jacobian(network, inputs):
    return slopes(lambda weights: network.with_weights(weights).linearise(inputs).outputs, network.weights)


def plain_gradient(weights):
    network = PERCEPTRON.with_weights(weights)
    return jacobian(network, INPUTS).T @ (network.run(INPUTS) - WANTED).ravel() / len(INPUTS)


@pytest.mark.parametrize(("network", "inputs"), [(PERCEPTRON, INPUTS), (ELMAN, INPUTS.reshape(8, 5, 3))])
def test_jacobian_products_equal_finite_differences(network, inputs):
    full, (outputs, forward, backward) = jacobian(network, inputs), network.linearise(inputs)
    change, errors = np.cos(np.arange(network.weights.size)), np.sin(outputs * 100)
    np.testing.assert_allclose(forward(change).ravel(), full @ change, atol=1e-7)
    np.testing.assert_allclose(backward(errors), full.T @ errors.ravel(), atol=1e-7)


def test_elman_trains_the_same_network_that_it_runs():
    inputs, step = INPUTS.reshape(8, 5, 3), ELMAN.start()
    np.testing.assert_allclose(ELMAN.linearise(inputs).outputs, [step(rows) for rows in inputs], atol=1e-6)


def test_gradient_descent_steps_downhill_with_momentum():
    weights, velocity = PERCEPTRON.weights, 0
    for network in islice(rules.gradient_descent(PERCEPTRON, INPUTS, WANTED, 0.1, 40, np.random.default_rng(0)), 5):
        velocity = 0.9 * velocity - 0.1 * plain_gradient(weights)
        weights = weights + velocity
        np.testing.assert_allclose(network.weights, weights, atol=1e-7)


def test_rprop_adapts_each_weights_step_from_signs_alone():
    weights = PERCEPTRON.weights.copy()
    steps, before = [0.02] * len(weights), [0.0] * len(weights)
    for network in islice(rules.rprop(PERCEPTRON, INPUTS, WANTED), 15):
        for index, slope in enumerate(plain_gradient(weights)):
            if slope * before[index] < 0:
                steps[index], before[index] = steps[index] * 0.5, 0
                continue
            steps[index] *= 1.2 if before[index] else 1
            weights[index] -= np.sign(slope) * steps[index]
            before[index] = slope
        np.testing.assert_allclose(network.weights, weights)
    assert min(steps) < 0.02 < max(steps)


@pytest.mark.parametrize("decay", [0, 1e-3])
def test_levenberg_marquardt_takes_the_damped_gauss_newton_step(decay):
    def loss(network):
        return np.mean((WANTED - network.run(INPUTS)) ** 2) + decay * network.weights @ network.weights

    plain, damping = PERCEPTRON, 1.0
    for network in islice(rules.levenberg_marquardt(PERCEPTRON, INPUTS, WANTED, decay, solver_steps=200), 9):
        full, errors = jacobian(plain, INPUTS), (WANTED - plain.run(INPUTS)).ravel()
        while True:
            normal = full.T @ full / errors.size + (damping + decay) * np.eye(full.shape[1])
            step = np.linalg.solve(normal, full.T @ errors / errors.size - decay * plain.weights)
            if loss(plain.with_weights(plain.weights + step)) < loss(plain):
                break
            damping *= 3
        np.testing.assert_allclose(network.weights, plain.weights + step, atol=0.01 * np.abs(step).max())
        plain, damping = network, damping / 3


def test_levenberg_marquardt_ignores_targets_that_are_nan():
    holed = np.where(np.arange(40)[:, None] < 30, WANTED, np.nan)
    first, second = (
        next(rules.levenberg_marquardt(PERCEPTRON, *data)) for data in ((INPUTS, holed), (INPUTS[:30], WANTED[:30]))
    )
    np.testing.assert_allclose(first.weights, second.weights)


def test_hybrid_learning_solves_consequents_and_descends_premises():
    def error(anfis):
        return np.sum((anfis.run(INPUTS) - WANTED) ** 2) / 2

    epochs = list(
        islice(hybrid_learning(Anfis.from_clusters(INPUTS, 3, 2, np.random.default_rng(0)), INPUTS, WANTED, 1e-12), 12)
    )
    first = epochs[0]
    by_consequents = slopes(lambda values: error(replace(first, consequents=values)), first.consequents)
    np.testing.assert_allclose(by_consequents, 0, atol=1e-6)
    by_centres, by_widths, _ = first.premise_gradient(INPUTS, WANTED)
    expected = slopes(lambda centres: error(replace(first, centres=centres)), first.centres)
    np.testing.assert_allclose(by_centres.ravel(), expected[0], atol=1e-6)
    expected = slopes(lambda logs: error(replace(first, widths=np.exp(logs))), np.log(first.widths))
    np.testing.assert_allclose(by_widths.ravel(), expected[0], atol=1e-6)
    assert error(epochs[-1]) < 0.5 * error(first)


def test_training_keeps_the_best_epoch_and_stops_when_patience_runs_out():
    errors = iter([5, 3, 4, 2, 6, 7, 1])
    assert train(errors, 100, float, patience=2) == 2
    assert list(errors) == [1]


def test_training_that_only_ever_diverges_says_so():
    with pytest.raises(RuntimeError, match="diverged"):
        train([np.nan, np.inf], 10, float)


@pytest.mark.parametrize("ticks", [50, 399, 5000])
def test_validation_takes_about_a_fifth_in_blocks(ticks):
    held = validation_ticks(ticks, np.random.default_rng(0))
    assert held.mean() == pytest.approx(0.2, abs=0.03)
    assert np.count_nonzero(np.diff(held)) <= 20
