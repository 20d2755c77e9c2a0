"""Put signals with different clocks on one."""

from collections.abc import Sequence

import numpy as np

from myotick.drivers.formats.limits import check_values
from myotick.drivers.formats.recording import Signal, Values
from myotick.drivers.source import Samples

_BLOCK_ROWS = 16_384
_SHORTEST_GAP_S = 0.1


def aligned(signals: Sequence[Signal], clock: Signal, origin: str) -> Samples:
    """The signals' values at the times of `clock`'s samples: NaN in their gaps and beyond their ends."""
    rows = len(clock.values)
    check_values(rows * len(signals), origin)
    columns = [_on_clock(signal, clock) for signal in signals]
    table = np.full((rows, len(signals)), np.nan)
    # Block by block, since a long file's strided columns would otherwise be fetched from memory once each.
    for start in range(0, rows, _BLOCK_ROWS):
        for column, values in enumerate(columns):
            block = values[start : min(start + _BLOCK_ROWS, rows)]
            table[start : start + len(block), column] = block
    return table


def same_clock(signal: Signal, clock: Signal) -> bool:
    return signal.rate_hz == clock.rate_hz and signal.start_s == clock.start_s and signal.stamps_s is clock.stamps_s


def _on_clock(signal: Signal, clock: Signal) -> Values:
    if same_clock(signal, clock):
        return signal.values
    if signal.rate_hz and signal.rate_hz == clock.rate_hz and signal.stamps_s is None and clock.stamps_s is None:
        # A shift by whole samples keeps raw EMG's high frequencies, which interpolation would dull.
        shift = min(round((signal.start_s - clock.start_s) * signal.rate_hz), len(clock.values))
        return np.concatenate([np.full(max(shift, 0), np.nan), signal.values[max(-shift, 0) :]])
    have, want = signal.times_s(), clock.times_s()
    steps = np.diff(have)
    step = float(np.median(steps)) if len(steps) else 0.0
    values = np.interp(want, have, signal.values)
    # A sample stands for one step, so a slower signal that covers the same time is not cut short.
    values[(want < have[0] - step) | (want > have[-1] + step)] = np.nan
    for before in np.flatnonzero(steps > max(3 * step, _SHORTEST_GAP_S)):
        values[np.searchsorted(want, have[before], "right") : np.searchsorted(want, have[before + 1])] = np.nan
    return values
