"""The tick: decode each 10 ms of samples as soon as it is in, and say so at 100 Hz when none come."""

import logging
import time
from collections import deque

import numpy as np

from myotick.daemon.choice import Choice
from myotick.daemon.decoding import Decoding, Modelled, Unmodelled
from myotick.daemon.freshness import Freshness, RateMeter
from myotick.daemon.handover import Handover
from myotick.daemon.outlet import Outlet
from myotick.drivers.acquisition import Acquisition, Link
from myotick.drivers.ring import Ring
from myotick.drivers.source import Stream
from myotick.models.clock import TICK_S, TickClock

log = logging.getLogger(__name__)

TICKS_PER_TURN = 20
"""While catching up, commands and the watchdog get their turn this often."""
UNHEARD_S = 0.04
"""With no samples and nobody listening, waking up is the only cost, so the loop turns this seldom."""
TIMED_TICKS = 500
OPENING_S = 0.3
NEVER = 1 << 62


class Run:
    """The state that belongs to one shape of stream."""

    def __init__(self, stream: Stream, ring: Ring, decoding: Decoding, fresh_s: float) -> None:
        self.stream, self.ring, self.decoding = stream, ring, decoding
        self.clock = TickClock(stream.rate_hz)
        self.blocks = {size: np.empty((size, len(stream.channels))) for size in self.clock.block_sizes}
        self.ticks, self.next_end = 0, self.clock.end(1)
        self.freshness, self.rate = Freshness(stream.rate_hz, fresh_s), RateMeter(stream.rate_hz)


class Tick:
    def __init__(self, acquisition: Acquisition, outlet: Outlet, silence_s: float) -> None:
        self._acquisition, self._outlet, self._silence_s = acquisition, outlet, silence_s
        self.link = Link()
        self.run: Run | None = None
        self.ticks = self.late_ticks = self.lost_samples = self.outages = 0
        self.cost_s: deque[float] = deque(maxlen=TIMED_TICKS)
        self.latency_s: deque[float] = deque(maxlen=TIMED_TICKS)
        self._arrival = (0, 0)
        self._silent_at_s = self._idle_at_s = time.monotonic() + silence_s

    @property
    def finished(self) -> bool:
        return self.link.state == "ended" and not self.is_due()

    def is_due(self) -> bool:
        return self.run is not None and self._acquisition.arrival[0] >= self.run.next_end

    def begin(self) -> None:
        """Give the source a moment to open, so that one that cannot work is refused before the daemon is ready."""
        self._acquisition.wait(NEVER, OPENING_S)
        if (link := self._acquisition.link) is not self.link:
            self._relink(link)
        self._silent_at_s = time.monotonic() + self._silence_s

    def wait(self) -> None:
        wake_s = self._idle_at_s if self._idle_at_s < self._silent_at_s else self._silent_at_s
        if run := self.run:
            self._acquisition.wait(run.next_end, wake_s - time.monotonic(), run.freshness.due_s(run.next_end))
        else:
            self._acquisition.wait(NEVER, wake_s - time.monotonic())

    def turn(self) -> None:
        arrival, link = self._acquisition.arrival, self._acquisition.link
        if link is not self.link:
            self._relink(link)
            arrival = self._acquisition.arrival
        if run := self.run:
            samples, arrived_s = arrival[0], arrival[1] / 1e9
            if arrival is not self._arrival and samples:
                self._arrival = arrival
                run.freshness.arrive(samples, arrived_s)
                run.rate.arrive(samples, arrived_s)
            last_tick = run.ticks + TICKS_PER_TURN
            while samples >= run.next_end and run.ticks < last_tick and self._step(run):
                pass
        if (now_s := time.monotonic()) >= self._silent_at_s or (link.state == "down" and self._outlet.last.valid):
            period_s = TICK_S if self._outlet.publisher.wants_ticks or not self._outlet.robot_is_idle else UNHEARD_S
            self._silent_at_s = max(min(self._silent_at_s, now_s) + period_s, now_s + TICK_S / 2)
            self._idle_at_s = self._silent_at_s
            self._say_silence()
        elif now_s >= self._idle_at_s:
            # However patient the rig is with lumps, setpoints flow and commands are answered.
            self._idle_at_s = now_s + TICK_S
            self._outlet.steer()

    def _say_silence(self) -> None:
        sample = self.run.ring.consumed if self.run else 0
        time_s = sample / self.run.stream.rate_hz if self.run else 0.0
        self._outlet.emit(self._outlet.held(["no_samples"]), sample, time_s, self._arrival[1])

    def set_silence(self, silence_s: float) -> None:
        self._silence_s = silence_s
        if self.run:
            self.run.freshness = Freshness(self.run.stream.rate_hz, silence_s)
            self._arrival = (0, self._arrival[1])

    def switch(self, choice: Choice, stream: Stream | None, ready: Decoding | None) -> None:
        """Take on another model. `ready` was built for `stream`, off this thread."""
        old_joints = self._outlet.choice.joints
        self._outlet.set_choice(choice)
        if run := self.run:
            if ready and stream == run.stream:
                old = run.decoding
                blends = old_joints and not isinstance(old, Unmodelled)
                run.decoding = Handover(old, old_joints, ready, choice.joints) if blends else ready
            else:
                run.decoding = self._decoding(run.stream, first=False)

    def record_rest(self) -> None:
        """Hand the recorder what no tick has taken. The driver thread must have stopped."""
        if (run := self.run) and run.ring.written > run.ring.consumed:
            rest = np.empty((run.ring.written - run.ring.consumed, len(run.stream.channels)))
            run.ring.read_into(rest)
            self._outlet.recorder.add(rest)

    def _step(self, run: Run) -> bool:
        start_s, outlet, first, end = time.monotonic(), self._outlet, run.ring.consumed, run.next_end
        block = run.blocks[end - first]
        if not run.ring.read_into(block):
            return False
        estimate = run.decoding.step(block)
        if run.rate.wrong:
            estimate = outlet.held(["wrong_rate", *estimate.faults])
        if run.freshness.is_fresh(end, start_s):
            outlet.emit(estimate, end, end / run.stream.rate_hz, self._arrival[1])
            now_s = time.monotonic()
            self._silent_at_s, self._idle_at_s = start_s + self._silence_s, start_s + 2 * TICK_S
            self.cost_s.append(now_s - start_s)
            self.latency_s.append(now_s - self._arrival[1] / 1e9)
        else:
            self.late_ticks += 1

        if outlet.recorder.active:
            outlet.recorder.add(block.copy())
        if outlet.publisher.wants_emg:
            outlet.publisher.emg(block, first)
        self.lost_samples += run.decoding.checks.missing
        if type(run.decoding) is Handover and run.decoding.done:
            run.decoding = run.decoding.new
        self.ticks += 1
        run.ticks += 1
        run.next_end = run.clock.end(run.ticks + 1)
        return True

    def _relink(self, link: Link) -> None:
        before, self.link, outlet = self.link, link, self._outlet
        if link.state == "waiting" and isinstance(link.error, ValueError | ImportError):
            raise link.error  # No retry can cure it, and nothing has started yet.
        if link.state == "down" and before.state != "down":
            self.outages += 1
            outlet.recorder.add(f"source lost: {link.error}")
        if link.stream and link.ring and link.ring is not before.ring:
            self.record_rest()
            self.run = Run(link.stream, link.ring, self._decoding(link.stream, self.run is None), self._silence_s)
            outlet.publisher.set_stream(link.stream)
            outlet.recorder.add(link.stream)
            log.info("The source is up: %d channels at %g Hz.", len(link.stream.channels), link.stream.rate_hz)
        elif link.state == "up" and self.run:
            self.run.rate.interrupt()
            self.set_silence(self._silence_s)
            outlet.recorder.add(f"source back after {link.outage_s:.2f} s")
            log.info("The source is back after %.2f s.", link.outage_s)

    def _decoding(self, stream: Stream, first: bool) -> Decoding:
        if (model := self._outlet.choice.model) is None:
            return Unmodelled(stream, self._outlet.held([]), "no_model")
        try:
            return Modelled(stream, model)
        except ValueError as error:
            if first:
                raise
            log.error("The source no longer fits the model: %s", error)
            return Unmodelled(stream, self._outlet.held([]), "model_mismatch")
