"""The parts that are fitted by ridge regression, in one step."""

import numpy as np

from myotick.models.clock import Array
from myotick.models.methods.recurrent.levels import Floats


def ridge(inputs: Floats, outputs: Array, penalty: float) -> tuple[Array, Array]:
    """Weights and a bias, for standardised inputs."""
    mean = inputs.mean(axis=0, dtype=np.float64)
    centred = inputs - mean
    gram = centred.T @ centred / len(inputs) + penalty * np.eye(inputs.shape[1])
    weights = np.linalg.solve(gram, centred.T @ outputs / len(inputs))
    return weights, outputs.mean(axis=0) - mean @ weights


def stand_ins(scaled: Array, channels: int) -> tuple[Array, Array]:
    """A matrix and a bias that estimate every column from the other channels, for when its own is lost."""
    mean = scaled.mean(axis=0)
    covariance = np.atleast_2d(np.cov(scaled, rowvar=False))
    matrix, owner = np.zeros_like(covariance), np.arange(len(mean)) % channels
    for channel in range(channels):
        own, others = owner == channel, owner != channel
        gram = covariance[np.ix_(others, others)] + 0.01 * np.eye(others.sum())
        matrix[np.ix_(others, own)] = np.linalg.solve(gram, covariance[np.ix_(others, own)])
    return matrix, mean - mean @ matrix
