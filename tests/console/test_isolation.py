"""Nothing that a page does reaches the daemon. benchmarks/console.py measures the tick times themselves."""

import json
import signal
from itertools import islice

from websockets.sync.client import connect

from myotick.client.subscriber import Subscriber
from tests.waiting import messages


def test_the_daemon_misses_no_tick_for_a_stalled_page_a_closed_page_or_a_frozen_console(start_daemon, start_console):
    daemon = start_daemon("--source", "sim:arm", "--silence-ms", 1000)
    console = start_console(daemon.publish, daemon.control)
    address = console.url.replace("http", "ws") + "frames"

    def ticks_are_unbroken():
        with Subscriber("pose", endpoint=daemon.publish) as subscriber:
            poses = (pose for pose in messages(subscriber) if "no_samples" not in pose["faults"])
            samples = [pose["sample"] for pose in islice(poses, 50)]
        return samples == list(range(samples[0], samples[0] + 500, 10))

    with connect(address, proxy=None, open_timeout=90) as stalled:
        assert ticks_are_unbroken()
        with connect(address, proxy=None) as closed:
            closed.send("")
        assert ticks_are_unbroken()
        # Nothing was queued for the page that did not ask: its one answer holds all that it missed.
        stalled.send("")
        assert len(json.loads(stalled.recv(60))["poses"]) >= 50
    console.process.send_signal(signal.SIGSTOP)
    try:
        assert ticks_are_unbroken()
    finally:
        console.process.send_signal(signal.SIGCONT)
