"""Simulated recordings as files."""

import numpy as np

from myotick.drivers.formats import write_csv
from myotick.drivers.simulator import simulate_trial


def write_arm(path, seconds, seed=3, change=lambda _trial: None):
    """A CSV file of `sim:arm`, as `model_file` expects it. `change` may alter the trial's arrays first."""
    trial = simulate_trial("arm", seconds, seed=seed)
    change(trial)
    names = ["time_s", *(channel.name for channel in trial.emg_channels + trial.target_channels)]
    write_csv(path, names, np.column_stack([np.arange(len(trial.emg)) / trial.rate_hz, trial.emg, trial.targets]))
    return path
