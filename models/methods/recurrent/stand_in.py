"""What to put in the place of a lost channel."""

import numpy as np

from myotick.models.clock import Array


def stand_ins(scaled: Array, channels: int) -> tuple[Array, Array]:
    """A matrix and a bias that estimate every column from the other channels' columns, by ridge regression."""
    mean = scaled.mean(axis=0)
    covariance = np.atleast_2d(np.cov(scaled, rowvar=False))
    matrix, owner = np.zeros_like(covariance), np.arange(len(mean)) % channels
    for channel in range(channels):
        own, others = owner == channel, owner != channel
        gram = covariance[np.ix_(others, others)] + 0.01 * np.eye(others.sum())
        matrix[np.ix_(others, own)] = np.linalg.solve(gram, covariance[np.ix_(others, own)])
    return matrix, mean - mean @ matrix
