"""Signals, models and an in-process tick of any size, for the benchmarks."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import resources
from itertools import count
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from myotick.client import Subscriber
from myotick.daemon.choice import Choice
from myotick.daemon.config import load_config
from myotick.daemon.outlet import Outlet
from myotick.daemon.publisher import Publisher
from myotick.daemon.recorder import Recorder
from myotick.daemon.sockets import address_of, bound_sockets
from myotick.daemon.tick import Tick
from myotick.drivers.acquisition import Acquisition, Link
from myotick.drivers.ring import Ring
from myotick.drivers.source import Channel, Samples, Stream
from myotick.drivers.trial import Trial
from myotick.models.model import Model

ROBOT_FILE = Path(str(resources.files("myotick.bridges") / "simulated_arm.toml"))
SPAWN = get_context("spawn")


def arm_trial(channels: int, rate_hz: int, seconds: float = 12) -> Trial:
    """Simulated arms side by side, as 16-bit counts, with the first one's three joints."""
    from myotick.drivers.simulator import simulate_trial

    arms = [simulate_trial("arm", seconds, rate_hz, seed) for seed in range(-(-channels // 4))]
    emg = np.hstack([arm.emg for arm in arms])[:, :channels]
    counts = np.rint(32_768 + 20_000 * emg / np.abs(emg).max())
    return replace(arms[0], emg=counts, emg_channels=tuple(Channel(f"ch{n + 1}", named=False) for n in range(channels)))


def quick_model(trial: Trial) -> Model:
    """The default network, briefly trained: its cost does not depend on its weights."""
    from myotick.calibration.fit import fit_model

    return fit_model([trial], settings={"steps": 40}).model


class Bench:
    """The daemon's own tick with an armed robot, fed from memory in place of a driver thread."""

    def __init__(self, trial: Trial, model: Model, publisher: Publisher) -> None:
        stream, size = Stream(trial.emg_channels, trial.rate_hz), round(trial.rate_hz / 100)
        self._blocks: list[Samples] = np.split(trial.emg, len(trial.emg) // size)
        self._numbers, self._start_ns = count(), time.monotonic_ns()
        self._ring = Ring(100 * size, len(stream.channels))
        self._acquisition = Acquisition(None)  # type: ignore[arg-type]
        self._acquisition.link = Link("up", None, stream, self._ring)
        robot = load_config(ROBOT_FILE).robot
        assert robot
        robot = robot.model_copy(update={"heartbeat_timeout_s": 1e9})
        self.outlet = Outlet(publisher, Recorder(None), robot, Choice(model=model))
        self.tick = Tick(self._acquisition, self.outlet, silence_s=1e9)
        for _ in range(100):
            self.step()
        middles = [(joint["min_rad"] + joint["max_rad"]) / 2 for joint in self.outlet.safety.status()["limits"]]
        self.outlet.command_robot({"op": "arm", "positions": middles})

    def step(self) -> float:
        """Microseconds from samples in the ring to pose and setpoint sent."""
        number = next(self._numbers)
        self._ring.write(self._blocks[number % len(self._blocks)])
        # Samples that come this fast would be flagged as the wrong rate, so they are stamped by the sample clock.
        self._acquisition.arrival = self._ring.written, self._start_ns + 10_000_000 * number
        start_ns = time.perf_counter_ns()
        self.tick.turn()
        return (time.perf_counter_ns() - start_ns) / 1000

    def steps(self, ticks: int) -> Samples:
        costs_us = np.array([self.step() for _ in range(ticks)])
        assert self.outlet.last.valid and self.outlet.safety.state == "armed" and not self.tick.late_ticks
        return costs_us


@contextmanager
def bench(trial: Trial, model: Model, subscribers: int = 1) -> Iterator[Bench]:
    """With subscribers on loopback, in another process."""
    with bound_sockets("tcp://127.0.0.1:*", "tcp://127.0.0.1:*", None) as (socket, _):
        listener = SPAWN.Process(target=_listen, args=(address_of(socket), subscribers), daemon=True)
        listener.start()
        for _ in range(2 * subscribers):
            socket.recv()
        yield Bench(trial, model, Publisher(socket))
        listener.kill()


def _listen(endpoint: str, subscribers: int) -> None:
    sockets = [Subscriber("pose", "setpoint", endpoint=endpoint) for _ in range(subscribers)]
    while True:
        time.sleep(0.005)
        for each in sockets:
            each.newest(0)
