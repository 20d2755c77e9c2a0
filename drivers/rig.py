"""The rig file: several devices and their reference sensors, read as one source."""

from typing import Annotated

from pydantic import Field

from myotick.drivers.labels import Labels
from myotick.drivers.sensors import Sensor
from myotick.drivers.settings import Settings
from myotick.drivers.source import Source
from myotick.drivers.sources import make_source


class Device(Labels):
    source: str
    delay_ms: Annotated[float, Field(ge=0, le=500)] = 0
    """How long its quickest samples take to arrive. Arrival times cannot reveal this."""


class Rig(Settings):
    devices: dict[str, Device] = Field(default_factory=dict)
    """The first is the clock, and should be the EMG."""
    sensors: dict[str, Sensor] = Field(default_factory=dict)
    """By the name of the reference channel that each gives."""


def rig_source(rig: Rig, uri: str | None = None) -> Source:
    """The rig as one source, not yet open. A `uri` takes the place of its devices."""
    devices = {uri: Device(source=uri)} if uri else rig.devices
    if not devices:
        raise ValueError("No source is named. Give --source URI, or a [devices.NAME] table in the --config file.")
    [device] = devices.values()
    return device.apply(make_source(device.source))
