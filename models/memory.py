"""What a network carries from tick to tick."""

from pydantic import Field, TypeAdapter

from myotick.models.record import Record

MEMORIES_KEY = "myotick.memories"


class Memory(Record):
    """The input `NAME` is what the output `next_NAME` was `ticks` ago. Until then it is `start`."""

    ticks: int = Field(1, ge=1, le=100)
    start: tuple[float, ...] = ()
    """Flattened. Zeros if empty."""


MEMORIES = TypeAdapter(dict[str, Memory])
"""A file's memories by name, as JSON in its metadata. One that is not listed has the defaults."""
