"""Read a live source in a test."""

import time

import numpy as np


def read_rows(source, count, timeout_s=20):
    """At least `count` samples."""
    blocks, deadline_s = [], time.monotonic() + timeout_s
    while sum(map(len, blocks)) < count:
        assert time.monotonic() < deadline_s, f"too few samples after {timeout_s} s"
        blocks.append(source.read().copy())
    return np.concatenate(blocks)


def emg_rows(message):
    return np.frombuffer(message["data"]).reshape(-1, len(message["names"]))


def find_start(samples, sent):
    """Where in `sent` all of `samples` lie."""
    for start in np.flatnonzero(np.isclose(sent[: len(sent) - len(samples) + 1], samples[0]).all(axis=1)):
        if np.allclose(sent[start : start + len(samples)], samples):
            return int(start)
    raise AssertionError("the board never sent these samples")
