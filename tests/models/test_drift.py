import numpy as np
import pytest

from myotick.calibration.fit import make_job
from myotick.drivers.formats import read_trials
from myotick.drivers.simulator import simulate_trial
from myotick.models.baseline import measure_baseline
from myotick.models.checks import SignalChecks
from myotick.models.clock import TickClock


def drifted(calibration, emg):
    signal = make_job([calibration]).signal
    checks = SignalChecks(signal, "abcdefgh"[: signal.channels], measure_baseline(signal, [calibration.emg]))
    for block in TickClock(signal.rate_hz).blocks(emg):
        checks.step(block)
    return checks.drifted


@pytest.mark.parametrize("subject", ["s1", "s2", "s4", "s6"])
def test_moved_electrodes_are_noticed_and_those_left_in_place_are_not(shared, subject):
    files = [shared / f"data/grip/{subject}/{name}.csv.gz" for name in ("train-1", "test-1", "moved-2")]
    train, same, moved = read_trials(files, ["emg_*"])
    assert not drifted(train, same.emg)
    assert drifted(train, moved.emg)


def test_a_change_of_gain_is_drift_but_a_long_rest_is_not():
    trial = simulate_trial("arm", 30, seed=1)
    seconds = trial.emg.reshape(30, 1000, -1)
    assert drifted(trial, 0.5 * trial.emg)
    assert not drifted(trial, np.tile(seconds[seconds.std(axis=1).sum(axis=1).argmin()], (30, 1)))
