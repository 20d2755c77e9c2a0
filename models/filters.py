"""Stateful IIR filters run as one matrix product a block, which costs a tenth of a `sosfilt` call."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import sosfilt, sosfilt_zi

from myotick.models.clock import Array

PASS_THROUGH = np.array([[1.0, 0.0, 0.0, 1.0, 0.0, 0.0]])


class FilterBank:
    """Several cascades of second-order sections, all fed the same (samples, channels) blocks.

    With `stride` above 1 only every so-manyth output sample is computed, counted back from a block's last.
    """

    def __init__(self, cascades: Sequence[Array], channels: int, block_sizes: Sequence[int], stride: int = 1) -> None:
        self._steady = np.concatenate([sosfilt_zi(sos).ravel() for sos in cascades])[:, None]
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


def _block_matrix(cascades: Sequence[Array], size: int, stride: int) -> Array:
    """The linear map from (state, block) to (next state, outputs), found by filtering each unit vector."""
    order = sum(2 * len(sos) for sos in cascades)
    basis = np.eye(order + size)
    states, outputs, start = [], [], 0
    for sos in cascades:
        state = basis[start : start + 2 * len(sos)].reshape(len(sos), 2, -1)
        output, state = sosfilt(sos, basis[order:], axis=0, zi=state)
        states.append(state.reshape(2 * len(sos), -1))
        outputs.append(output[(size - 1) % stride :: stride])
        start += 2 * len(sos)
    return np.vstack([*states, np.stack(outputs, axis=1).reshape(-1, order + size)])
