"""The whole tick beside LibEMG's online step, both run back to back.

python -m benchmarks.tick [PYTHON_WITH_LIBEMG]     by default, LibEMG is installed into build/libemg
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.rigs import arm_trial, bench, quick_model

ROOT = Path(__file__).resolve().parents[1]
SHAPES = [(8, 1000, 20), (16, 10_000, 40)]  # channels, rate, the least ratio aimed at
ROUNDS = 3
PEER = """
import sys
from libemg_step import fit, time_steps
channels, rate = map(int, sys.argv[1:])
window = rate // 5
print(*time_steps(channels, rate, window, window, True, fit("MLP1", channels, window), 300)[0])
"""


def peer_python() -> Path:
    if len(sys.argv) > 1:
        return Path(sys.argv[1]).absolute()
    folder = ROOT / "build/libemg"
    if not list(folder.glob("lib/*/site-packages/libemg")):
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([folder / "bin/pip", "install", "--quiet", "libemg==2.0.3"], check=True)
    return folder / "bin/python"


def peer_us(python: Path, channels: int, rate_hz: int) -> list[float]:
    command = [str(python), "-B", "-c", PEER, str(channels), str(rate_hz)]
    printed = subprocess.check_output(command, cwd=ROOT.parent / "shared/peer", text=True)
    return [float(word) for word in printed.splitlines()[-1].split()]


def main() -> None:
    python = peer_python()
    for channels, rate_hz, target in SHAPES:
        trial = arm_trial(channels, rate_hz)
        model, ours, theirs = quick_model(trial), [], []
        for _ in range(ROUNDS):
            theirs += peer_us(python, channels, rate_hz)
            with threadpool_limits(1), bench(trial, model) as tick:
                ours += tick.steps(5000).tolist()
        print(f"{channels} channels at {rate_hz} Hz (target {target}×)")
        for name, figure in (("median", np.median), ("mean", np.mean), ("p99", lambda us: np.percentile(us, 99))):
            mine, peer = figure(ours), figure(theirs)
            print(f"  {name:7} myotick {mine:5.0f} µs   LibEMG {peer:6.0f} µs   {peer / mine:5.1f}×")


if __name__ == "__main__":
    main()
