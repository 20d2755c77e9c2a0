import numpy as np
import pytest

from myotick.client.interpolator import Interpolator
from myotick.client.messages import Pose
from tests.client.publishing import pose_map


def pose(time_s, value, name="elbow_flexion", **fields):
    return Pose.from_map(pose_map({name: value}, time_s=time_s, **fields))


@pytest.mark.parametrize("display_hz", [72, 90, 120])
def test_a_steady_movement_advances_evenly_although_poses_arrive_unevenly(display_hz):
    jitter_s = np.random.default_rng(0).uniform(0, 0.009, 300)
    jitter_s[0] = 0
    waiting = [(50 + tick / 100 + jitter_s[tick], pose(tick / 100, float(tick))) for tick in range(300)]
    interpolator, drawn = Interpolator(), []
    for now_s in np.arange(50.05, 51.9, 1 / display_hz):
        while waiting[0][0] <= now_s:
            arrival_s, arrived = waiting.pop(0)
            interpolator.add(arrived, arrival_s)
        drawn.append(interpolator.at(now_s).values[0])
    assert np.diff(drawn) == pytest.approx(100 / display_hz)
    assert drawn[0] == pytest.approx(3)


def test_the_limb_holds_and_turns_invalid_when_poses_stop():
    interpolator = Interpolator()
    assert interpolator.at(0) is None
    for tick in range(5):
        interpolator.add(pose(tick / 100, 10.0 * tick), tick / 100)
    assert (interpolator.at(0.1).values, interpolator.at(0.1).valid) == ([40], True)
    assert (interpolator.at(1).values, interpolator.at(1).valid) == ([40], False)


def test_invalidity_shows_at_once():
    interpolator = Interpolator()
    interpolator.add(pose(0.0, 1.0), 0.0)
    interpolator.add(pose(0.01, 1.0, valid=False, faults=["flat"]), 0.01)
    assert interpolator.at(0.01).faults == ["flat"]


@pytest.mark.parametrize("after", [pose(0.0, 90.0), pose(5.01, 90.0, name="grip")], ids=["restart", "other model"])
def test_nothing_is_blended_across_a_break(after):
    interpolator = Interpolator()
    interpolator.add(pose(5.0, 0.0), 5.0)
    interpolator.add(after, 5.01)
    assert interpolator.at(5.025).joints == after.joints
