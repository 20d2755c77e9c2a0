"""The messages that the daemon publishes. docs/messages.md describes every field."""

import time
from dataclasses import dataclass, fields
from typing import Any, Self

import msgpack

VERSION = 1
DEFAULT_PUBLISH = "tcp://127.0.0.1:5556"
DEFAULT_CONTROL = "tcp://127.0.0.1:5557"


def unpack(payload: bytes) -> dict[str, Any]:
    message = msgpack.unpackb(payload)
    if not isinstance(message, dict) or message.get("v") != VERSION:
        raise ValueError(f"The daemon's messages are not of version {VERSION}. Use a client that matches it.")
    return message


@dataclass(frozen=True)
class _Message:
    seq: int
    sent_ns: int

    @classmethod
    def from_map(cls, message: dict[str, Any]) -> Self:
        """Fields that a later daemon adds are ignored."""
        return cls(**{field.name: message[field.name] for field in fields(cls)})

    @property
    def age_s(self) -> float:
        """Time since the daemon sent it. The clock is the machine's own, so this means nothing on another."""
        return (time.monotonic_ns() - self.sent_ns) / 1e9


@dataclass(frozen=True)
class Pose(_Message):
    """The joints at one tick. Trust `values` only if `valid`."""

    time_s: float
    sample: int
    arrived_ns: int
    names: list[str]
    units: list[str]
    values: list[float]
    velocities: list[float]
    uncertainty: list[float]
    valid: bool
    degraded: bool
    faults: list[str]

    @property
    def joints(self) -> dict[str, float]:
        return dict(zip(self.names, self.values, strict=True))


@dataclass(frozen=True)
class Setpoint(_Message):
    """Where a robot should be, in radians. Follow it only while `state` is `armed` or `holding`, or is braking."""

    names: list[str]
    positions: list[float]
    velocities: list[float]
    state: str
    cause: str
