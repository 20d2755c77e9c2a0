"""What the daemon costs at 8 channels and 1 kHz: processor, memory, and time to the first pose."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.rigs import arm_trial, quick_model
from benchmarks.wire import wired
from myotick.client import Subscriber
from myotick.client.launch import free_ports, launched
from tests.emulated_board import EmulatedBoard

SECONDS = 15


def busy_s(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def main() -> None:
    trial = arm_trial(8, 1000)
    with TemporaryDirectory() as folder:
        model = Path(folder) / "model.onnx"
        model.write_bytes(quick_model(trial).content)
        with wired(trial, model, SECONDS) as wire:
            process = psutil.Process(wire.daemon.process.pid)
            for label, action in (("decoding", wire.measure), ("with no samples", time.sleep)):
                start_s, before_s = time.monotonic(), busy_s(process)
                action(SECONDS)
                print(f"{(busy_s(process) - before_s) / (time.monotonic() - start_s):.1%} of a core {label}")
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
