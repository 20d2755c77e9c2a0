from hypothesis import given
from hypothesis import strategies as st

from myotick.models.clock import TickClock


@given(st.integers(100, 50_000), st.integers(1, 10**9))
def test_ticks_never_drift_from_the_sample_count(rate_hz, tick):
    clock = TickClock(rate_hz)
    assert clock.end(tick) == tick * rate_hz // 100
    assert clock.end(tick) - clock.end(tick - 1) in clock.block_sizes


@given(st.floats(99, 50_000), st.integers(0, 10**7))
def test_a_tick_is_complete_exactly_when_its_last_sample_is_in(rate_hz, samples):
    clock = TickClock(rate_hz)
    assert clock.end(clock.count(samples)) <= samples < clock.end(clock.count(samples) + 1)
