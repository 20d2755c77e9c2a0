"""Notice that the signal is no longer like its calibration, as after electrodes are put back elsewhere."""

import numpy as np

from myotick.models.baseline import ACTIVE_QUANTILE, REST_QUANTILE, Baseline
from myotick.models.clock import Array

HISTORY_WINDOWS = 150
LEAST_WINDOWS = 100
DRIFT_FACTOR = 1.5


class DriftWatch:
    """Compares the last 30 s of channel levels with the calibration's, at rest and in activity."""

    def __init__(self, baseline: Baseline) -> None:
        rest, active = np.array([(channel.rest_level, channel.active_level) for channel in baseline]).T
        self._least = 1e-3 * np.abs(active) + 1e-30
        self._rest, self._active = self._log(rest), self._log(active)
        self._levels = np.zeros((HISTORY_WINDOWS, len(baseline)))
        self._count = 0

    def add(self, levels: Array) -> None:
        self._levels[self._count % HISTORY_WINDOWS] = levels
        self._count += 1

    def drifted(self) -> bool:
        if self._count < LEAST_WINDOWS:
            return False
        levels = np.sort(self._levels[: self._count], axis=0)
        rest, active = (self._log(levels[int(share * len(levels))]) for share in (REST_QUANTILE, ACTIVE_QUANTILE))
        # Someone who only rests, or only holds, says nothing about the electrodes.
        if np.mean(active - rest) < 0.6 * np.mean(self._active - self._rest):
            return False
        return bool(np.median(np.abs(active - self._active)) > np.log(DRIFT_FACTOR))

    def _log(self, levels: Array) -> Array:
        return np.log(np.maximum(levels, self._least))
