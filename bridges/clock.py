"""The age of the daemon's messages, although its clock may be that of another machine."""

import math

# Twice the difference in rate between two poor crystals.
DRIFT = 2e-4


class DaemonClock:
    """Takes the quickest delivery so far as instant, so a backlog shows as age and a steady delay does not."""

    def __init__(self) -> None:
        self._offset_s = math.inf
        self._seen_s = -math.inf

    def observe(self, sent_ns: int, now_s: float) -> None:
        self._offset_s = min(self._offset_s + DRIFT * (now_s - self._seen_s), now_s - sent_ns / 1e9)
        self._seen_s = now_s

    def age_s(self, sent_ns: int, now_s: float) -> float:
        return now_s - self._offset_s - sent_ns / 1e9
