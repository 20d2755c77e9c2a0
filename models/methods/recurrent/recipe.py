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
    """Scales the noise, the changes of gain and the dropout."""
    weight_decay: float
    linear_share: float
    """Of the answer comes from a straight-line fit, which has too little freedom to learn a short take by heart."""

    @classmethod
    def for_duration(cls, duration_s: float) -> "Recipe":
        """A minute of one exercise is soon learned by heart. Ten minutes of many are hard to fit at all."""
        scarcity = float(np.clip(70 / duration_s, 0.1, 2.5))
        plenty = duration_s > 240
        return cls(
            members=4 if plenty else 6,
            units=48 if plenty else 32,
            updates=round(300 * np.clip(duration_s / 100, 1, 7) ** 0.65),
            variation=min(1.0, scarcity**0.5),
            weight_decay=0.4 * scarcity,
            linear_share=min(0.5, 7 / duration_s),
        )
