"""Checks a stream of setpoints against a joint's limits, by arithmetic that shares nothing with the planner."""

from collections import deque

ROUNDING = 1e-7


class LimitCheck:
    """Each bound is exact for any motion within the limits, however unevenly it is sampled."""

    def __init__(self, limits):
        self.limits = limits
        self._recent = deque(maxlen=3)

    def add(self, time_s, positions, velocities):
        self._recent.append((time_s, positions, velocities))
        times = [sample[0] for sample in self._recent]
        assert times == sorted(times)
        for index, joint in enumerate(self.limits):
            p = [sample[1][index] for sample in self._recent]
            v = [sample[2][index] for sample in self._recent]
            assert joint.min_rad <= p[-1] <= joint.max_rad, f"{joint.name} is out of range"
            assert abs(v[-1]) <= joint.max_speed_rad_s + ROUNDING, f"{joint.name} is too fast"
            if len(times) > 1:
                _check_step(joint, times[-1] - times[-2], p[-1] - p[-2], v[-2], v[-1])
            if len(times) > 2:
                first_s, second_s = times[1] - times[0], times[2] - times[1]
                bend = (v[2] - v[1]) * first_s - (v[1] - v[0]) * second_s
                most = joint.max_jerk_rad_s3 * first_s * second_s * (first_s + second_s) / 2
                assert abs(bend) <= most + ROUNDING * (first_s + second_s), f"{joint.name} jerks"


def _check_step(joint, interval_s, moved, before, after):
    assert abs(moved) <= joint.max_speed_rad_s * interval_s + ROUNDING, f"{joint.name} jumps"
    most = joint.max_acceleration_rad_s2 * interval_s
    assert abs(after - before) <= most + ROUNDING, f"{joint.name} accelerates too hard"
    # The trapezoid rule's error bound: the velocities are those of the positions.
    most = joint.max_jerk_rad_s3 * interval_s**3 / 12
    assert abs(moved - (before + after) / 2 * interval_s) <= most + ROUNDING, f"{joint.name} belies its velocity"


def check_setpoints(setpoints, limits):
    """Messages as the daemon publishes them, from the first that is armed."""
    check = LimitCheck(limits)
    first = next(index for index, setpoint in enumerate(setpoints) if setpoint["state"] == "armed")
    for setpoint in setpoints[first:]:
        check.add((setpoint["sent_ns"] - setpoints[0]["sent_ns"]) / 1e9, setpoint["positions"], setpoint["velocities"])
