"""What the daemon costs at 8 channels and 1 kHz: processor, memory, and time to the first pose."""

import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.rigs import arm_trial, quick_model
from benchmarks.wire import wired
from myotick.client import Subscriber
from myotick.client.launch import free_ports, launched
from tests.emulated_board import EmulatedBoard

SECONDS = 15


def shares(wait: Callable[[float], object], *processes: psutil.Process) -> list[float]:
    """The share of a core that each process uses meanwhile."""
    for process in processes:
        process.cpu_percent()
    wait(SECONDS)
    return [process.cpu_percent() / 100 for process in processes]


def main() -> None:
    trial = arm_trial(8, 1000)
    with TemporaryDirectory() as folder:
        model = Path(folder) / "model.onnx"
        model.write_bytes(quick_model(trial).content)
        with wired(trial, model, SECONDS) as wire:
            process, relay = psutil.Process(wire.daemon.process.pid), psutil.Process(wire.relay.pid)
            decoding, floor = shares(wire.measure, process, relay)
            [silent] = shares(time.sleep, process)
            wire.subscriber.kill()
            [unheard] = shares(time.sleep, process)
            cases = {"the bare relay": floor, "decoding": decoding, "no samples": silent, "and no subscriber": unheard}
            for label, share in cases.items():
                print(f"{label:18}{share:6.1%} of a core ({share / floor:.1f}× the relay)")
            print(f"{process.memory_info().rss / 1e6:.0f} MB")

        publish, control = (f"tcp://127.0.0.1:{port}" for port in free_ports(2))
        with EmulatedBoard(Path(folder) / "tty", channels=8) as board, Subscriber(endpoint=publish) as subscriber:
            start_s = time.monotonic()
            with launched("run", "--model", model, "--source", board.uri, "--publish", publish, "--control", control):
                while (received := subscriber.receive(30)) and not received[1]["valid"]:
                    pass
                assert received
                print(f"first valid pose {time.monotonic() - start_s:.2f} s after the command")


if __name__ == "__main__":
    main()
