"""From time stamps or a sample counter to a rate, and to the place of each row on that rate's grid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myotick.drivers.formats.limits import check_values
from myotick.drivers.formats.recording import Reading, Values

RATE_TOLERANCE = 0.02
LONGEST_DELAY_S = 0.1
"""A stamp taken on arrival may be this late. More is a gap."""
_COARSEST_STAMP_S = 0.01


@dataclass(frozen=True)
class Timing:
    rate_hz: float | None
    start_s: float = 0.0
    stamps_s: Values | None = None
    """One for each placed row, where the start and the rate do not tell the time."""
    places: NDArray[np.intp] | None = None
    """Where each row belongs, if rows were lost. -1 leaves it out."""

    def place(self, table: Values, origin: str) -> Values:
        """The table with a row of NaN for each lost one."""
        if self.places is None:
            return table
        rows = int(self.places.max()) + 1
        check_values(rows * table[0].size, origin)
        placed = np.full((rows + 1, *table.shape[1:]), np.nan)
        placed[self.places] = table
        return placed[:-1]


def timing_of(stamps_s: Values, stated_hz: float | None, reading: Reading, counter: Values | None = None) -> Timing:
    """`stated_hz` is what the file's header says. Even time stamps outweigh it."""
    start_s, known_hz = float(stamps_s[0]), stated_hz or reading.rate_hz
    times = stamps_s - start_s
    if len(times) < 2:
        return Timing(known_hz, start_s)
    _refuse_going_back(times, start_s, reading)
    steps = np.diff(times)
    counts = _even(times) or _rounded(times, steps) or _steady(steps, trust_all=not known_hz)
    if counts is None and known_hz and (counts := _arrived(times, steps, known_hz, counter)):
        reading.note(f"Its time stamps are uneven, so its rows were taken as samples at {known_hz:g} Hz.")
    if counts is None:
        reading.note(
            f"Its time stamps are uneven, with steps of {1e3 * steps.min():.2g} to {1e3 * steps.max():.3g} ms "
            f"({len(steps) / times[-1]:.4g} rows a second on average), so it has no sample rate."
        )
        return Timing(None, start_s, np.maximum.accumulate(stamps_s))
    places = counts.places if counts.places is not None else np.arange(len(times))
    rate_hz, drift_s = _fit_rate(times, places, known_hz, counts.arrived)
    if stated_hz and abs(rate_hz / stated_hz - 1) > RATE_TOLERANCE:
        reading.note(f"Its header says {stated_hz:g} Hz, but its time stamps say {rate_hz:g} Hz, which was used.")
    check_values(places[-1], reading.name)
    # A clock that wanders keeps its stamps, so that signals from other clocks still line up with it.
    wandering = np.interp(np.arange(places[-1] + 1), places, stamps_s) if drift_s > LONGEST_DELAY_S / 5 else None
    if wandering is not None:
        np.maximum.accumulate(wandering, out=wandering)
    return Timing(rate_hz, start_s, wandering, _report(counts.places, rate_hz, reading))


def counted_timing(counter: Values, rate_hz: float | None, reading: Reading) -> Timing:
    """For a table with no time stamps, whose sample counter still shows lost rows."""
    return Timing(rate_hz, places=_report(_counts(_advances(counter)).places, rate_hz, reading))


def _advances(counter: Values) -> Values:
    """How many samples each step of a counter spans. It may wrap, and may count in twos."""
    steps = np.diff(counter)
    step = np.median(steps)
    period = 2 ** np.ceil(np.log2(max(counter.max(), 0) + 1))
    steps[steps < 0] += period if counter.max() + step > 0.95 * period else np.ptp(counter) + step
    return np.maximum(np.rint(steps / step), 1)


@dataclass(frozen=True)
class _Counts:
    places: NDArray[np.intp] | None = None
    arrived: bool = False


def _counts(advances: Values, arrived: bool = False) -> _Counts:
    """From how many samples each step spans."""
    places = np.rint(np.concatenate([[0], np.cumsum(advances)])).clip(0, 2**53).astype(np.intp)
    return _Counts(np.maximum.accumulate(places), arrived)


def _even(times: Values) -> _Counts | None:
    """All on one line. A single lost row would show as a jump of a whole step."""
    step = times[-1] / (len(times) - 1)
    return _Counts() if np.ptp(times - step * np.arange(len(times))) < 0.75 * step else None


def _rounded(times: Values, steps: Values) -> _Counts | None:
    """Even, but written with too few digits: 2 kHz or 960 Hz in whole milliseconds."""
    head = times[:1000]
    digits = (_COARSEST_STAMP_S, 1e-3, 1e-4)
    last_digit = next((size for size in digits if np.allclose(head / size, np.rint(head / size), 0, 0.01)), None)
    if last_digit is None:
        return None
    usual = float(np.median(steps))
    whole = steps < usual + 1.5 * last_digit
    step = float(steps[whole].mean())
    # A few long steps are lost rows rather than rounding.
    if step <= 0 or last_digit < step / 4 or np.count_nonzero(np.abs(steps[whole] - usual) > last_digit / 2) < 10:
        return None
    errors = np.concatenate([[0], np.cumsum(np.where(whole, steps - step, 0))])
    errors -= _slope(np.arange(len(errors)), errors) * np.arange(len(errors))
    starts = np.concatenate([[0], np.flatnonzero(~whole) + 1])
    spread = np.maximum.reduceat(errors, starts) - np.minimum.reduceat(errors, starts)
    if spread.max() > (1.1 if len(starts) == 1 else 2) * last_digit:
        return None
    return _counts(np.where(whole, 1, np.rint(steps / step)))


def _steady(steps: Values, trust_all: bool) -> _Counts | None:
    """Nearly every step is the same, and the others are gaps. An early stamp hints that all are times of arrival."""
    usual = float(np.median(steps))
    regular = np.abs(steps - usual) < 0.25 * usual
    if regular.mean() < 0.8 or np.mean(steps < 0.5 * usual) > (0.01 if trust_all else 0):
        return None
    return _counts(np.where(regular, 1, steps / steps[regular].mean()))


def _arrived(times: Values, steps: Values, rate_hz: float, counter: Values | None) -> _Counts | None:
    """Stamped on arrival, in lumps. A pause is a gap only if the later rows never catch up."""
    advances = np.ones(len(steps)) if counter is None else _advances(counter)
    lateness = times - np.concatenate([[0], np.cumsum(advances)]) / rate_hz
    lost_s = np.zeros(len(steps))
    span = max(1, round(rate_hz))
    for row in np.flatnonzero(steps > max(LONGEST_DELAY_S, 2 / rate_hz)):
        lost_s[row] = lateness[row + 1 : row + 1 + span].min() - lateness[max(0, row - span) : row + 1].min()
    lost_s[lost_s < LONGEST_DELAY_S / 2] = 0
    counts = _counts(advances + np.rint(lost_s * rate_hz), arrived=True)
    expected_s = advances.sum() / rate_hz + lost_s.sum()
    slack_s = RATE_TOLERANCE * expected_s + min(steps.max(), LONGEST_DELAY_S)
    return counts if abs(times[-1] - expected_s) <= slack_s else None


def _fit_rate(times: Values, places: NDArray[np.intp], known_hz: float | None, arrived: bool) -> tuple[float, float]:
    """The simplest rate that the stamps allow, and how far from it they drift."""
    if arrived and known_hz:
        errors = times - places / known_hz
        quarter = len(errors) // 4 + 1
        return known_hz, abs(float(errors[-quarter:].min() - errors[:quarter].min()))
    rate_hz = 1 / _slope(places, times)
    spread_s = float(np.ptp(times - places / rate_hz))
    slack = min(spread_s, 1 / rate_hz) / times[-1] + 1e-9
    simple = [float(f"{rate_hz:.{digits}g}") for digits in range(1, 11)]
    if known_hz and abs(known_hz / rate_hz - 1) <= max(slack, 1e-6):
        return known_hz, spread_s
    return next(each for each in simple if abs(each / rate_hz - 1) <= slack), spread_s


def _slope(places: NDArray[np.intp], values: Values) -> float:
    centred = places - places.mean()
    return float(np.sum(centred * values) / np.sum(centred * centred))


def _refuse_going_back(times: Values, start_s: float, reading: Reading) -> None:
    back = np.maximum.accumulate(times) - times > 5 * LONGEST_DELAY_S
    if back.any():
        row = int(back.argmax())
        raise ValueError(
            f"In {reading.name} time goes back from {times[:row].max() + start_s:.12g} to {times[row] + start_s:.12g}"
            f" s at sample {row + 1}. Sort the rows by time, or save each trial as its own file."
        )
    if times[-1] <= 0:
        raise ValueError(f"In {reading.name} time does not advance. Remove the time column, and add --rate HZ.")


def _report(places: NDArray[np.intp] | None, rate_hz: float | None, reading: Reading) -> NDArray[np.intp] | None:
    """Note the gaps, and leave out the rows that claim the place of an earlier one."""
    if places is None:
        return None
    advances = np.diff(places)
    gaps, repeats = np.flatnonzero(advances > 1), np.flatnonzero(advances == 0)
    if len(gaps):
        first = places[gaps[0]] + 1
        where = f"{first / rate_hz:.3f} s from the start" if rate_hz else f"after sample {first}"
        reading.note(
            f"It has {len(gaps)} gap{'s' * (len(gaps) > 1)} ({int((advances[gaps] - 1).sum())} samples lost), "
            f"the first {where}. Gaps are left out of fitting."
        )
    if len(repeats):
        reading.note(f"Left out {len(repeats)} of its rows for repeated or uneven time stamps.")
        places[repeats + 1] = -1
    return places if len(gaps) or len(repeats) else None
