"""The one setting that every published method has."""

from pydantic import Field

from myotick.models.record import Record
from myotick.models.steady import Steadying


class PublishedSettings(Record):
    steady_hz: float = Field(0.0, ge=0, le=50)
    """Low-pass the output at this frequency, as one should before it drives a robot. 0 is off, as published."""

    @property
    def steadying(self) -> Steadying | None:
        return Steadying(rest_cutoff_hz=self.steady_hz) if self.steady_hz else None
