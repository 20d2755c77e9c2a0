"""Guess which signals are EMG, from what the file says, their names and units, and last their shape."""

import re
from collections.abc import Sequence

import numpy as np

from myotick.drivers.channels import unit_factor
from myotick.drivers.formats.recording import Signal

_EMG = re.compile(r"emg|exg")
_MUSCLE = re.compile(
    r"\b(bicep|tricep|delt|brachi|flexor|extensor|pronator|supinator|trapez|pector|latiss|infrasp|suprasp|serratus"
    r"|teres|soleus|gastroc|tibialis|vastus|rectus|glute|semiten|semimem|perone|ad?ductor|abductor|myoware"
    r"|(fcr|fcu|fds|fdp|ecr|ecu|edc)\b)"
)
# A sensor called "EMG 1" may also carry an accelerometer, so these outweigh the word EMG.
_OTHER_SENSOR = re.compile(r"\b(acc|accel\w*|gyro?\w*|mag|magnet\w*|angles?|gonio\w*|trig|trigger|sync|markers?)\b")
_REFERENCE = re.compile(
    r"\b(force|torque|moment|tilt|pos|position|flexion|extension|elevation|pronation|abduction|rot|rotation|axis|theta"
    r"|glove|mcp|pip|dip|digital|events?|labels?|class|\w*stimulus|\w*repetition|valid|unused|not used|battery)\b"
)
_SHAPE_SAMPLES = 20_000
_SLOWEST_HZ = 99


def guess_emg(signals: Sequence[Signal]) -> list[Signal]:
    """The signals with the strongest evidence, in their order. Flat ones count only if the file calls them EMG."""
    evidence = [_evidence(signal) for signal in signals]
    strongest = max(evidence, default=0)
    return [signal for signal, weight in zip(signals, evidence, strict=True) if weight == strongest and weight]


def is_flat(signal: Signal) -> bool:
    """Its start mostly settles that, which spares a pass over a long recording."""
    parts = signal.values[:_SHAPE_SAMPLES], signal.values
    return not any(np.fmax.reduce(part) > np.fmin.reduce(part) for part in parts)


def _evidence(signal: Signal) -> int:
    if signal.role:
        return 4 if signal.role == "emg" else 0
    words = re.sub(r"[\W_\d]+", " ", signal.name.casefold())
    volts = bool(signal.unit) and unit_factor(signal.unit, "V") is not None
    counts = re.fullmatch(r"|%.*|a\.?u\.?|adc.*|counts?|raw|bits?|lsb", signal.unit.casefold())
    if _OTHER_SENSOR.search(words) or not (volts or counts) or (signal.rate_hz or _SLOWEST_HZ) < _SLOWEST_HZ:
        return 0
    if _EMG.search(words) or (_MUSCLE.search(words) and not _REFERENCE.search(words)):
        return 1 if is_flat(signal) else 4
    if _REFERENCE.search(words) or is_flat(signal):
        return 0
    return 3 if _is_rough(signal) else 2


def _is_rough(signal: Signal) -> bool:
    """Raw EMG changes by much of its spread within 2 ms. Limbs do not."""
    lag = max(1, round((signal.rate_hz or 0) * 0.002))
    stride = max(1, len(signal.values) // _SHAPE_SAMPLES)
    changes = signal.values[lag::stride] - signal.values[:-lag:stride]
    finite = np.isfinite(changes)
    return bool(finite.any() and changes[finite].std() > 0.2 * signal.values[lag::stride][finite].std())
