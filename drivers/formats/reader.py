"""The one way in for a recording of any format."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from myotick.drivers.formats.recording import Progress, Recording, Signal


def read_recording(path: Path | str, rate_hz: float | None = None, progress: Progress | None = None) -> Recording:
    import gzip

    path = Path(path)
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        names = file.readline().strip().split(",")
        table = np.loadtxt(file, delimiter=",", ndmin=2)
    rate = float(round((len(table) - 1) / (table[-1, 0] - table[0, 0])))
    return Recording(
        path.name, "text", tuple(Signal(n, "", v, rate) for n, v in zip(names[1:], table.T[1:], strict=True))
    )


def read_recordings(paths: Sequence[Path | str], rate_hz: float | None, progress: Progress | None) -> list[Recording]:
    return [read_recording(path, rate_hz) for path in paths]


def fastest(signals: Sequence[Signal], origin: str) -> Signal:
    return max(signals, key=lambda signal: (signal.rate_hz, len(signal.values)))


def check_rate(signals: Sequence[Signal], rate_hz: float | None, origin: str) -> None:
    if rate_hz and abs(fastest(signals, origin).rate_hz / rate_hz - 1) > 0.01:
        raise ValueError(f"{origin} is not at {rate_hz:g} Hz. Leave out --rate.")
