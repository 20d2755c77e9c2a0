"""Record a stretch of a running daemon's samples."""

import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from myotick.calibration.guided.feed import Feed
from myotick.calibration.guided.intake import Intake, SignalLostError
from myotick.calibration.predict import emg_channels
from myotick.drivers.channels import match_channels
from myotick.drivers.formats.xdf_writer import XdfWriter
from myotick.models.card import Card
from myotick.models.decoder import check_rate

FIRST_SAMPLE_S = 10.0


def listen(feed: Feed, card: Card, duration_s: float, path: Path, progress: Callable[[float], None]) -> None:
    """Write `duration_s` of every channel to an XDF file. A source that does not suit the model is refused at once."""
    intake, deadline_s = Intake(feed), time.monotonic() + FIRST_SAMPLE_S
    while not (stream := intake.restart()):
        progress(0.0)
        if time.monotonic() > deadline_s:
            raise RuntimeError(f"No samples are arriving. {feed.trouble() or 'Check the device and its cable.'}")
    match_channels(stream.channels, emg_channels(card), "The daemon's source")
    check_rate(card, stream.rate_hz)
    wanted, count = round(duration_s * stream.rate_hz), 0
    with closing(XdfWriter(path, stream)) as writer:
        while count < wanted:
            try:
                samples = intake.read()[: wanted - count]
            except SignalLostError:
                raise RuntimeError("The signal was lost, and nothing has changed. Check the device's cable.") from None
            if len(samples):
                writer.write(samples)
            count += len(samples)
            progress(count / wanted)
