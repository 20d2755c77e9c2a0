"""Recordings as people save them. Each format's library loads only when such a file is read."""

from myotick.drivers.formats.csv_writer import write_csv
from myotick.drivers.formats.reader import read_recording
from myotick.drivers.formats.recording import Recording, Signal
from myotick.drivers.formats.trials import read_trials, read_trials_for, read_whole_trial

__all__ = ["Recording", "Signal", "read_recording", "read_trials", "read_trials_for", "read_whole_trial", "write_csv"]
