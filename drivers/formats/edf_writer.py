"""Write signals as EDF+ or BDF+, each at its own rate."""

import math
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import edfio
import numpy as np

from myotick.drivers.atomic import replacing
from myotick.drivers.formats.edf import FULL_NAME, GAP, PADDING
from myotick.drivers.formats.recording import Marker, Progress, Signal

_LABEL_CHARS, _UNIT_CHARS, _DESCRIPTION_CHARS = 16, 8, 80
_LARGEST_VALUE = 9_999_999
_SMALLEST_RANGE = 1e-4


def write_edf(path: Path, signals: Sequence[Signal], markers: Sequence[Marker], progress: Progress) -> None:
    """The signals must have rates, and start together at time 0."""
    wide = path.suffix.lower() == ".bdf"
    record_s = _record_s(signals, path)
    per_record = [round((signal.rate_hz or 0) * record_s) for signal in signals]
    records = max(math.ceil(len(signal.values) / count) for signal, count in zip(signals, per_record, strict=True))
    annotations = [edfio.EdfAnnotation(each.time_s, None, " ".join(each.text.split())) for each in markers]
    channels = []
    for signal, label, count in zip(signals, _labels(signals), per_record, strict=True):
        rate_hz, missing = count / record_s, np.isnan(signal.values)
        for start, stop in np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).tolist():
            annotations.append(edfio.EdfAnnotation(start / rate_hz, (stop - start) / rate_hz, GAP + label))
        if spare := records * count - len(missing):
            annotations.append(edfio.EdfAnnotation(len(missing) / rate_hz, spare / rate_hz, PADDING + label))
        # The format has no NaN, so gaps and padding hold the mean, and annotations say where they are.
        values = np.full(records * count, 0.0 if missing.all() else np.nanmean(signal.values))
        np.copyto(values[: len(missing)], signal.values, where=~missing)
        low, high = float(values.min()), float(values.max())
        if max(-low, high) > _LARGEST_VALUE:
            raise ValueError(f"{signal.name} has values too large for {path.name}. Export it as CSV.")
        escaped = FULL_NAME + signal.name.encode("unicode_escape").decode()
        channels.append(
            (edfio.BdfSignal if wide else edfio.EdfSignal)(
                values,
                rate_hz,
                label=label,
                transducer_type=escaped if label != signal.name and len(escaped) <= _DESCRIPTION_CHARS else "",
                physical_dimension=_ascii(signal.unit)[:_UNIT_CHARS],
                physical_range=_range(low, high),
            )
        )
        progress(len(channels) / len(signals))
    file = (edfio.Bdf if wide else edfio.Edf)(channels, data_record_duration=record_s, annotations=annotations)  # type: ignore[arg-type]
    with replacing(path) as scratch:
        file.write(scratch)


def _range(low: float, high: float) -> tuple[float, float]:
    """Eight characters hold each end, and without an exponent every reader takes them."""
    return (
        math.floor(low / _SMALLEST_RANGE) * _SMALLEST_RANGE,
        (math.floor(high / _SMALLEST_RANGE) + 1) * _SMALLEST_RANGE,
    )


def _record_s(signals: Sequence[Signal], path: Path) -> float:
    """A record holds a whole number of every signal's samples. Best is one near 1 s that needs no padding."""
    lengths_s = np.arange(10, 10_001) / 1000
    counts = np.outer(lengths_s, [signal.rate_hz or 0 for signal in signals])
    errors = np.abs(np.rint(counts) / counts - 1).max(axis=1)
    if errors.min() > 1e-4:
        raise ValueError(f"These rates cannot share the records of {path.name}. Export the recording as CSV.")
    longest = max(range(len(signals)), key=lambda index: len(signals[index].values))
    padded = len(signals[longest].values) % np.maximum(np.rint(counts[:, longest]), 1) > 0
    order = np.lexsort((np.abs(np.log(lengths_s)), padded, np.maximum(errors, 1e-6)))
    return float(lengths_s[order[0]])


def _labels(signals: Sequence[Signal]) -> list[str]:
    """A long name keeps its end, which is where the names of one rig differ."""
    labels = [_ascii(signal.name)[-_LABEL_CHARS:].strip() for signal in signals]
    if len(set(labels) - {"", "EDF Annotations", "BDF Annotations"}) == len(labels):
        return labels
    return [f"{index} {label[-(_LABEL_CHARS - 5) :]}".strip() for index, label in enumerate(labels, 1)]


def _ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).replace("μ", "u").replace("°", "deg")
    return plain.encode("ascii", "ignore").decode()
