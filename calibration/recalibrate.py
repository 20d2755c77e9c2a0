"""Adapt a model to another day's electrodes, from half a minute of EMG."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType

import numpy as np

from myotick.calibration.fit import Fit, make_job, package
from myotick.calibration.guided.feed import DaemonFeed
from myotick.calibration.listen import listen
from myotick.calibration.predict import emg_channels, read_for, target_channels
from myotick.calibration.subjects import Saved, save_calibration
from myotick.calibration.takes import check_trials, takes_of
from myotick.client.messages import DEFAULT_CONTROL, DEFAULT_PUBLISH
from myotick.drivers.channels import match_channels
from myotick.drivers.settings import parse_settings
from myotick.drivers.trial import Trial
from myotick.models.baseline import measure_baseline
from myotick.models.card import Card
from myotick.models.decoder import check_rate
from myotick.models.drift import shows_movement
from myotick.models.export import with_card
from myotick.models.home import subject_model
from myotick.models.methods import load_method
from myotick.models.model import Model, load_model
from myotick.models.training import Job

DURATION_S = 30.0
INSTRUCTION = "Make each movement of the calibration, as far and as strongly as then, and relax between them."

Progress = Callable[[float], None]


def recalibrate(model: Model, trials: Sequence[Trial], seed: int = 0, progress: Progress | None = None) -> Fit:
    """Trials that carry every joint's reference, measured or cued, are learned from. Others count as EMG alone."""
    card, module = model.card, _adaptable(model.card)
    if not trials:
        raise ValueError("There is no recording to adapt to.")
    check_rate(card, trials[0].rate_hz)
    usable = getattr(module, "ADAPTS_TO_REFERENCES", False) and _have_references(trials, card)
    trials = [_matched(trial, card, usable) for trial in trials]
    check_trials(trials)
    job = make_job(trials, seed, card.signal.kind)
    _check_signal(job, card)
    trained = module.adapt(model, replace(job, progress=progress or job.progress))

    joints, note = list(card.joints), "Adapted from the EMG alone, assuming the same efforts as at calibration."
    if usable:
        note = f"Adapted to the EMG and to {', '.join(joint.name for joint in joints)}, with nothing held out to score."
        targets = np.concatenate([take.targets for take in job.takes])
        for index, (joint, low, high) in enumerate(zip(joints, targets.min(axis=0), targets.max(axis=0), strict=True)):
            joints[index] = joint.model_copy(update={"low": min(joint.low, low), "high": max(joint.high, high)})
    settings = parse_settings(module.Settings, card.settings, "The model's settings")
    adapted = package(trained, job, trials[0], card.method, settings, joints)
    return Fit(with_card(adapted, adapted.card.model_copy(update={"notes": (note,)})), [])


def read_to_adapt(
    model: Model,
    paths: Sequence[Path],
    emg_only: bool = False,
    rate_hz: float | None = None,
    progress: Progress | None = None,
) -> list[Trial]:
    """The model's channels, and its joints' references too if every file has them."""
    try:
        return read_for(model, paths, references=not emg_only, rate_hz=rate_hz, progress=progress)
    except ValueError:
        if emg_only or not all(Path(path).is_file() for path in paths):  # a pipe cannot be read again
            raise
    return read_for(model, paths, rate_hz=rate_hz, progress=progress)


def recalibrate_live(
    subject: str,
    publish: str = DEFAULT_PUBLISH,
    control: str = DEFAULT_CONTROL,
    keys: Path | None = None,
    duration_s: float = DURATION_S,
    seed: int = 0,
    progress: Progress | None = None,
    cancelled: Callable[[], bool] | None = None,
    model: Model | None = None,
    emg_only: bool = False,
) -> Saved:
    """Listen to a running daemon, adapt the subject's model (or `model`), save it, and have the daemon load it."""
    model = model or model_to_adapt(subject)
    _adaptable(model.card)

    def report(share: float) -> None:
        if cancelled and cancelled():
            raise RuntimeError("The recalibration was cancelled, and nothing has changed.")
        if progress:
            progress(share)

    with closing(DaemonFeed(publish, control, keys)) as feed, TemporaryDirectory() as folder:
        feed.open()
        recording = Path(folder) / "recalibration.xdf"
        listen(feed, model.card, duration_s, recording, lambda share: report(0.9 * share))
        trials = read_to_adapt(model, [recording], emg_only)
        fit = recalibrate(model, trials, seed, lambda share: report(0.9 + 0.1 * share))
        report(1.0)
        saved = save_calibration(subject, fit, [recording], trials, "recalibration")
        try:
            feed.load(subject)
        except (RuntimeError, OSError) as error:
            raise RuntimeError(f"{saved.outcome} But the daemon did not take the model: {error}") from error
    return saved


def model_to_adapt(subject: str) -> Model:
    if not subject_model(subject).is_file():
        raise ValueError(f"{subject} has no model to adapt. Run `myotick calibrate` first, or name one with --model.")
    return load_model(subject_model(subject))


def _adaptable(card: Card) -> ModuleType:
    module = load_method(card.method)
    if not hasattr(module, "adapt"):
        raise ValueError(f"A {card.method} model cannot be adapted. Fit a new one with `myotick calibrate`.")
    return module


def _have_references(trials: Sequence[Trial], card: Card) -> bool:
    """A sensor that is listed but unplugged gives a flat or empty column, which is no reference."""
    try:
        matched = [_matched(trial, card, references=True) for trial in trials]
    except ValueError:
        return False
    takes = takes_of(matched)
    covered = sum(len(take.emg) for take in takes) > 0.5 * sum(len(trial.emg) for trial in trials)
    return covered and bool(np.ptp(np.concatenate([take.targets for take in takes]), axis=0).all())


def _matched(trial: Trial, card: Card, references: bool) -> Trial:
    """The trial in the model's own channels, order and units."""
    emg, targets = emg_channels(card), target_channels(card) if references else []
    return replace(
        trial,
        emg_channels=tuple(emg),
        emg=match_channels(trial.emg_channels, emg, trial.name).apply(trial.emg),
        target_channels=tuple(targets),
        targets=match_channels(trial.target_channels, targets, trial.name).apply(trial.targets),
    )


def _check_signal(job: Job, card: Card) -> None:
    """Scaling a dead channel or a resting arm up to the calibration's efforts would turn noise into movement."""
    today = measure_baseline(job.signal, [take.emg for take in job.takes])
    for channel, found in zip(card.channels, today, strict=True):
        if found.low == found.high:
            raise ValueError(f"{channel.name} is flat: it never changes. Check its electrode and lead, and try again.")
    if not shows_movement(today, card.baseline):
        raise ValueError(f"The EMG shows too little difference between effort and rest to adapt to. {INSTRUCTION}")
