"""Made-up recordings with a known relation between EMG and targets, and quick fits to them."""

from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from myotick.calibration.fit import make_job, package
from myotick.drivers.formats import write_csv
from myotick.drivers.source import Channel
from myotick.drivers.trial import Trial
from myotick.models.methods import load_method

QUICK = {
    "committee": {"candidates": 5, "epochs": 25},
    "feedback-mlp": {"epochs": 60, "window_s": 0.3},
    "narx-mlp": {"epochs": 8, "feedback_noise": 1.0},
    "narx-elman": {"epochs": 8, "hidden": 8, "feedback_noise": 1.0},
    "narx-anfis": {"epochs": 3, "rules": 3, "feedback_noise": 1.0},
    "thumb-force": {"epochs": 15},
    "tdnn": {"epochs": 10},
}


def efforts(seconds, rate_hz=1000, channels=2, seed=0):
    """Smooth random contractions, 0 to 1, with rests between them."""
    wander = gaussian_filter1d(np.random.default_rng(seed).normal(size=(int(seconds * 20) + 2, channels)), 10, axis=0)
    levels = np.clip(0.4 + 0.4 * wander / wander.std(axis=0), 0, 1)
    steps = np.arange(round(seconds * rate_hz)) / rate_hz * 20
    return np.column_stack([np.interp(steps, np.arange(len(levels)), column) for column in levels.T])


def trial_of(effort, targets, rate_hz=1000, seed=0, gain=1.0, unit="deg", envelope=False):
    noise = np.random.default_rng(seed + 100).normal(size=effort.shape)
    emg = gain * (0.03 + effort) * (1 + 0.1 * noise if envelope else noise)
    emg_channels = tuple(Channel(f"emg_{index}") for index in range(emg.shape[1]))
    joints = tuple(Channel(f"joint_{index}", unit, "reference") for index in range(targets.shape[1]))
    return Trial(f"trial-{seed}", rate_hz, emg_channels, emg, joints, targets)


def recording(seconds=20, rate_hz=1000, channels=2, joints=2, seed=0, **options):
    """Joint j follows channel j, from 10 to 100."""
    effort = efforts(seconds, rate_hz, channels, seed)
    return trial_of(effort, 10 + 90 * effort[:, np.arange(joints) % channels], rate_hz, seed, **options)


def save(trial, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    names = [channel.name for channel in (*trial.emg_channels, *trial.target_channels)]
    time_s = np.arange(len(trial.emg)) / trial.rate_hz
    write_csv(path, ["time_s", *names], np.column_stack([time_s, trial.emg, trial.targets]))
    return path


def fit(method, trial, seed=0, **settings):
    module, job = load_method(method), make_job([trial], seed, mains_hz=50)
    chosen = module.Settings(**QUICK[method] | settings)
    return package(module.fit(job, chosen), job, trial, method, chosen)


@cache
def usual_model(method):
    return fit(method, recording())
