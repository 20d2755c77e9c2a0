from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from scipy.spatial.transform import Rotation

from myotick.client.joints import RANGES_DEG
from myotick.client.xr import openxr_joints, webxr_joints
from tests.client.test_joints import some_angles

FLAT = dict.fromkeys(RANGES_DEG, 0.0)


def by_name(angles, **options):
    return {joint.name: joint for joint in webxr_joints(FLAT | angles, **options)}


def test_joints_have_the_standards_names_and_order():
    openxr, webxr = openxr_joints({}), webxr_joints({})
    assert (len(openxr), len(webxr)) == (26, 25)
    assert [(openxr[index].name, webxr[index - 1].name) for index in (1, 3, 8, 15, 21)] == [
        ("XR_HAND_JOINT_WRIST_EXT", "wrist"),
        ("XR_HAND_JOINT_THUMB_PROXIMAL_EXT", "thumb-phalanx-proximal"),
        ("XR_HAND_JOINT_INDEX_INTERMEDIATE_EXT", "index-finger-phalanx-intermediate"),
        ("XR_HAND_JOINT_MIDDLE_TIP_EXT", "middle-finger-tip"),
        ("XR_HAND_JOINT_LITTLE_METACARPAL_EXT", "pinky-finger-metacarpal"),
    ]
    assert openxr[0].name == "XR_HAND_JOINT_PALM_EXT"
    assert [joint.position_m for joint in openxr[1:]] == [joint.position_m for joint in webxr]


@pytest.mark.parametrize("side", ["left", "right"])
def test_flexion_is_a_negative_turn_about_x_on_both_hands(side):
    joints = by_name({"ring_pip": 70}, side=side)
    before, after = (
        Rotation.from_quat(joints[f"ring-finger-phalanx-{part}"].orientation) for part in ("proximal", "intermediate")
    )
    assert (before.inv() * after).as_rotvec(degrees=True) == pytest.approx([-70, 0, 0])
    assert (joints["thumb-tip"].position_m[0] < 0) == (side == "right")


@given(some_angles)
def test_minus_z_points_along_every_bone(angles):
    joints = webxr_joints(angles, side="left", origin="shoulder")
    for joint, following in pairwise(joints[1:]):
        if not joint.name.endswith("tip"):
            bone = np.subtract(following.position_m, joint.position_m)
            assert Rotation.from_quat(joint.orientation).apply([0, 0, -1]) == pytest.approx(bone / np.linalg.norm(bone))


@pytest.mark.parametrize(
    ("angles", "wrist_m", "back_of_hand"),
    [
        ({}, (0, -0.55, 0), (1, 0, 0)),
        ({"elbow_flexion": 90, "wrist_pronation": 90}, (0, -0.295, -0.255), (0, 1, 0)),
        ({"shoulder_flexion": 90}, (0, 0, -0.55), (1, 0, 0)),
        ({"shoulder_elevation": 90}, (0.55, 0, 0), (0, 1, 0)),
    ],
)
def test_arm_joints_carry_the_wrist_where_anatomy_says(angles, wrist_m, back_of_hand):
    wrist = by_name(angles, origin="shoulder")["wrist"]
    assert wrist.position_m == pytest.approx(wrist_m, abs=1e-9)
    assert Rotation.from_quat(wrist.orientation).apply([0, 1, 0]) == pytest.approx(back_of_hand, abs=1e-9)


def test_an_unknown_side_is_refused():
    with pytest.raises(ValueError, match="left or right"):
        webxr_joints({}, side="Left")
