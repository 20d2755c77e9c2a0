"""Stateful IIR filters run as one matrix product a block, which costs a tenth of a `sosfilt` call."""

from collections.abc import Sequence

import numpy as np

from myotick.models.clock import Array

PASS_THROUGH = np.array([[1.0, 0.0, 0.0, 1.0, 0.0, 0.0]])


class FilterBank:
    """Several cascades of second-order sections, all fed the same (samples, channels) blocks.

    With `stride` above 1 only every so-manyth output sample is computed, counted back from a block's last.
    """

    def __init__(self, cascades: Sequence[Array], channels: int, block_sizes: Sequence[int], stride: int = 1) -> None:
        self._steady = np.concatenate([_steady_state(sos) for sos in cascades])[:, None]
        order = len(self._steady)
        stacked = np.zeros((order + max(block_sizes), channels))  # the state, then the block
        self._state = stacked[:order]
        self._plans = {}
        for size in block_sizes:
            matrix = _block_matrix(cascades, size, stride)
            result = np.zeros((len(matrix), channels))
            outputs = result[order:].reshape(-1, len(cascades), channels)
            self._plans[size] = matrix, stacked[: order + size], stacked[order : order + size], result, outputs

    def settle(self, level: Array) -> None:
        """Act as if each channel had always been at `level`, so that a DC offset causes no ringing."""
        np.multiply(self._steady, level, out=self._state)

    def step(self, block: Array) -> Array:
        """Return (samples, cascades, channels), in a buffer that the next call reuses."""
        matrix, stacked, inputs, result, outputs = self._plans[len(block)]
        inputs[...] = block
        matrix.dot(stacked, result)
        self._state[...] = result[: len(self._state)]
        return outputs


def _steady_state(sos: Array) -> Array:
    """Each section's two delays (transposed direct form II) after an input of 1 for ever."""
    level, state = 1.0, []
    for b0, b1, b2, _, a1, a2 in sos:
        output = level * (b0 + b1 + b2) / (1 + a1 + a2)
        state += [output - b0 * level, b2 * level - a2 * output]
        level = output
    return np.array(state)


def _block_matrix(cascades: Sequence[Array], size: int, stride: int) -> Array:
    """The linear map from (state, block) to (next state, outputs)."""
    one_sample, order = _sample_matrix(cascades), sum(2 * len(sos) for sos in cascades)
    basis = np.eye(order + size)
    state, outputs = basis[:order], []
    for sample in range(size):
        result = one_sample @ np.vstack([state, basis[order + sample]])
        state = result[:order]
        outputs.append(result[order:])
    return np.vstack([state, *outputs[(size - 1) % stride :: stride]])


def _sample_matrix(cascades: Sequence[Array]) -> Array:
    """The same map for one sample, found by filtering each unit vector."""
    *delays, sample = np.eye(sum(2 * len(sos) for sos in cascades) + 1)
    states: list[Array] = []
    outputs = []
    for sos in cascades:
        value = sample
        for b0, b1, b2, _, a1, a2 in sos:
            output = b0 * value + delays[len(states)]
            states += [b1 * value - a1 * output + delays[len(states) + 1], b2 * value - a2 * output]
            value = output
        outputs.append(value)
    return np.array(states + outputs)
