import numpy as np
import pytest

from myotick.drivers.channels import match_channels
from myotick.drivers.source import Channel

WANTED = [Channel("emg_biceps", "mV"), Channel("emg_triceps", "mV")]


def test_named_channels_match_by_name_and_are_converted():
    have = [Channel("EMG Triceps", "µV"), Channel("other"), Channel("emg_biceps", "V")]
    np.testing.assert_allclose(match_channels(have, WANTED, "x").apply(np.array([[500.0, 7, 2]])), [[2000, 0.5]])


def test_unnamed_channels_match_by_order_past_references():
    have = [Channel("ch1", named=False), Channel("tilt", role="reference"), Channel("ch3", named=False)]
    assert match_channels(have, WANTED, "x").columns.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("have", "words"),
    [
        ([Channel("emg_biceps"), Channel("emg_wrist")], "lacks emg_triceps"),
        ([Channel("ch1", named=False)], "has 1 EMG channels, and the model needs 2"),
        ([Channel("emg_biceps", "deg"), Channel("emg_triceps")], "cannot be converted to mV"),
    ],
)
def test_a_mismatch_is_explained(have, words):
    with pytest.raises(ValueError, match=words):
        match_channels(have, WANTED, "x")
