"""Notice that a channel's spectrum has changed shape. Moving an electrode does that, and trying harder does not."""

import numpy as np
from numpy.typing import NDArray

from myotick.models.clock import Array, ticks_in

SPECTRUM_KEY = "band_rms"
"""In a card's details: the calibration's RMS, (bands, channels), of a front end whose one feature is that RMS."""
EVERY_TICKS = ticks_in(0.1)
HISTORY, LEAST_HISTORY = 300, 200
TILT_FACTOR = 1.6
LEAST_EFFORT, LEAST_CONTRAST = 0.25, 2.5
"""A channel is judged only if it is this strong beside its calibration, and has both effort and rest in it."""


class SpectrumWatch:
    """Compares the last 30 s of band amplitudes with the calibration's."""

    def __init__(self, calibrated: Array) -> None:
        self._calibrated = calibrated + 1e-30
        self._history = np.zeros((HISTORY, self._calibrated.size))
        self._ticks = 0

    def add(self, amplitudes: NDArray[np.float32]) -> None:
        self._ticks += 1
        if not self._ticks % EVERY_TICKS:
            self._history[(self._ticks // EVERY_TICKS - 1) % HISTORY] = amplitudes

    def drifted(self) -> bool:
        count = min(self._ticks // EVERY_TICKS, HISTORY)
        if count < LEAST_HISTORY:
            return False
        power = np.square(self._history[:count].reshape(count, *self._calibrated.shape) / self._calibrated)
        bands, totals = np.sqrt(power.mean(axis=0)), np.sqrt(np.sort(power.mean(axis=1), axis=0))
        rest, effort = totals[count // 10], totals[-count // 10]
        judged = (bands.mean(axis=0) > LEAST_EFFORT) & (effort > LEAST_CONTRAST * rest)
        return bool(np.mean(judged & (bands.max(axis=0) > TILT_FACTOR * bands.min(axis=0))) >= 0.5)
