"""How much to train and how hard to regularise. Only the length of the calibration decides."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Recipe:
    members: int
    units: int
    updates: int
    """For each member."""
    variation: float
    """Scales the noise, the changes of gain and speed, and the dropout."""
    weight_decay: float
    crop_s: float
    """A crop that holds much of the calibration would teach a network the order of its movements."""

    @classmethod
    def for_duration(cls, duration_s: float) -> "Recipe":
        """A minute of one exercise is soon learned by heart. Ten minutes of many are hard to fit at all."""
        scarcity = float(np.clip(70 / duration_s, 0.1, 2.5))
        plenty = duration_s > 240
        return cls(
            members=4 if plenty else 6,
            units=48 if plenty else 32,
            updates=round(np.clip(10 * duration_s, 200, 1000 if plenty else 700)),
            variation=min(1.0, scarcity**0.5),
            weight_decay=0.4 * scarcity,
            crop_s=10.0 if duration_s > 90 else 7.5 if duration_s > 40 else 3.5,
        )
