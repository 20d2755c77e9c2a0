"""What the daemon's `status` says about the robot."""

from dataclasses import dataclass
from math import degrees

# The states in which a controller has the robot.
ENGAGED = ("armed", "holding")


@dataclass(frozen=True, slots=True)
class JointLimits:
    """The limits in force, in the robot's frame. `name` is the robot's word for it, and `joint` the model's."""

    name: str
    joint: str
    min_rad: float
    max_rad: float
    max_speed_rad_s: float
    max_acceleration_rad_s2: float
    max_jerk_rad_s3: float

    def __str__(self) -> str:
        low, high, speed = map(degrees, (self.min_rad, self.max_rad, self.max_speed_rad_s))
        return f"{self.name} {low:g}° to {high:g}° at up to {speed:g}°/s"

    def clamp(self, position_rad: float) -> float:
        return min(max(position_rad, self.min_rad), self.max_rad)
