import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from myotick.drivers.boards.reader import FORMATS
from tests.wire import check_damaged_stream, clean_stream, decode

FOUND = []
"""Formats and seeds with which benchmarks/fuzz_serial.py once failed."""

seeds = st.integers(0, 2**32)


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=25)
@given(channels=st.integers(1, 6), seed=seeds, cuts=st.lists(st.integers(0, 1000)))
def test_split_bytes_give_every_sample(name, channels, seed, cuts):
    options, data, values = clean_stream(name, channels, 40, np.random.default_rng(seed))
    samples = decode(options, data, [cut % len(data) for cut in cuts])
    assert_allclose(samples, values[1:] if name in ("text", "bitalino") else values)


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=30)
@given(seed=seeds)
def test_damaged_bytes_decode_alike_however_split_and_the_frame_is_found_again(name, seed):
    assert check_damaged_stream(name, seed) >= 0


def test_what_fuzzing_found_stays_mended():
    assert all(check_damaged_stream(name, seed) >= 0 for name, seed in FOUND)


@pytest.mark.parametrize("name", ["framed", "bitalino"])
@settings(max_examples=60)
@given(bit=st.integers(0, 8 * 100))
def test_flipped_bit_is_caught_and_the_count_is_kept(name, bit):
    options, data, values = clean_stream(name, 3, 80, np.random.default_rng(0))
    damaged = bytearray(data)
    damaged[100 + bit // 8] ^= 1 << bit % 8
    samples = decode(options, bytes(damaged))
    expected, kept = values[name == "bitalino" :], ~np.isnan(samples).all(axis=1)
    assert 1 <= np.count_nonzero(~kept) <= 4
    assert_allclose(samples[kept], expected[kept])


@pytest.mark.parametrize("name", ["framed", "bitalino", "spikerbox", "text"])
def test_burst_of_noise_is_counted_as_lost_samples(name):
    rng = np.random.default_rng(1)
    options, data, values = clean_stream(name, 4, 200, rng)
    quarter = len(data) // 4
    samples = decode(options, data[:quarter] + rng.bytes(quarter) + data[2 * quarter :])
    exact = name != "text"
    assert len(samples) == pytest.approx(len(decode(options, data)), abs=0 if exact else 8)
    assert 42 <= np.isnan(samples).all(axis=1).sum() <= 58
    assert_allclose(samples[-90:], values[-90:])


@pytest.mark.parametrize("options", ["format=framed", "format=bitalino", "format=spikerbox", "format=text&rate=1000"])
def test_pure_noise_gives_no_sample(options):
    assert len(decode(options, np.random.default_rng(0).bytes(30_000))) == 0
