"""The whole decoding path, as a function of the samples alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from myotick.drivers.simulator import simulate_trial
from myotick.models.decoder import Decoder
from myotick.models.model import load_model


@pytest.fixture(scope="module")
def model(model_file):
    return load_model(model_file)


@pytest.fixture(scope="module")
def emg():
    return simulate_trial("arm", 2, seed=5).emg


@settings(max_examples=20)
@given(st.lists(st.integers(0, 2000), max_size=30), st.integers(0, 1999))
def test_chunking_changes_nothing(model, emg, cuts, lost):
    emg, decoder = emg.copy(), Decoder(model)
    emg[lost] = np.nan
    chunked = [estimate for chunk in np.split(emg, sorted(cuts)) for estimate in decoder.feed(chunk)]
    assert chunked == Decoder(model).feed(emg)


@settings(max_examples=20)
@given(st.integers(1, 1999), st.floats())
def test_later_samples_never_change_earlier_output(model, emg, start, value):
    changed = emg.copy()
    changed[start:] = value
    assert Decoder(model).feed(changed)[: start // 10] == Decoder(model).feed(emg)[: start // 10]


@settings(max_examples=20)
@given(st.integers(0, 1999), st.integers(1, 300), st.floats())
def test_output_is_finite_and_in_range_whatever_comes_in(model, emg, start, count, value):
    emg = emg.copy()
    emg[start : start + count, 1] = value
    for estimate in Decoder(model).feed(emg):
        assert np.isfinite([estimate.velocities, estimate.uncertainty]).all()
        assert all(joint.low <= angle <= joint.high for joint, angle in zip(model.card.joints, estimate.values))  # noqa: B905


def test_warm_up_is_invalid_and_ends_within_half_a_second(model, emg):
    estimates = Decoder(model).feed(emg)
    assert (estimates[0].valid, estimates[0].faults) == (False, ["warming_up"])
    assert all(estimate.valid for estimate in estimates[49:])


def test_one_nan_invalidates_its_tick_and_leaves_no_trace(model, emg):
    spoiled = emg.copy()
    spoiled[1000, 2] = np.nan
    clean, found = Decoder(model).feed(emg), Decoder(model).feed(spoiled)
    assert (found[100].valid, found[100].faults) == (False, [f"non_finite:{model.card.channels[2].name}"])
    assert found[100].values == found[99].values
    assert all(estimate.valid for estimate in found[150:])
    np.testing.assert_allclose(found[-1].values, clean[-1].values, atol=8)


def test_a_large_offset_changes_nothing(model, emg):
    clean, shifted = (np.array([each.values for each in Decoder(model).feed(emg + offset)]) for offset in (0, 2500))
    np.testing.assert_allclose(shifted, clean, atol=0.01)


def test_another_rate_is_refused(model):
    with pytest.raises(ValueError, match="calibrated at 1000 Hz and this signal has 2000 Hz"):
        Decoder(model, 2000)
