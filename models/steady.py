"""Steadying: the last stage between a network's output and the pose."""

import math
from collections.abc import Sequence

from pydantic import Field

from myotick.models.clock import TICK_HZ, TICK_S
from myotick.models.record import Record

VELOCITY_CUTOFF_HZ = 5.0


class Steadying(Record):
    """A low-pass that opens up with speed (the 1€ filter: Casiez, Roussel and Vogel 2012)."""

    rest_cutoff_hz: float = Field(gt=0)
    cutoff_hz_per_range_s: float = Field(0.0, ge=0)
    """How far the cutoff rises for a speed of one full range a second."""


def _gain(cutoff_hz: float) -> float:
    return 1 - math.exp(-2 * math.pi * cutoff_hz * TICK_S)


class Steadier:
    """Clamps to the calibrated range, smooths if asked, and estimates velocity. Plain floats beat NumPy here."""

    def __init__(self, settings: Steadying | None, ranges: Sequence[tuple[float, float]]) -> None:
        self._settings, self._ranges = settings, ranges
        self._velocity_gain = _gain(VELOCITY_CUTOFF_HZ)
        self.reset()

    def reset(self) -> None:
        self._values: list[float] = []
        self._velocities = [0.0] * len(self._ranges)

    def step(self, outputs: list[float]) -> tuple[list[float], list[float]]:
        """Return fresh lists of values and velocities (per second)."""
        values, velocities, settings = [], [], self._settings
        for joint, (low, high) in enumerate(self._ranges):
            value = min(max(outputs[joint], low), high)
            last, velocity = self._values[joint] if self._values else value, self._velocities[joint]
            if settings:
                cutoff_hz = settings.rest_cutoff_hz + settings.cutoff_hz_per_range_s * abs(velocity) / (high - low)
                value = last + _gain(cutoff_hz) * (value - last)
            values.append(value)
            velocities.append(velocity + self._velocity_gain * ((value - last) * TICK_HZ - velocity))
        self._values, self._velocities = values, velocities
        return values, velocities
