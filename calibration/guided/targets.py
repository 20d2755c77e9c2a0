"""From a sitting's recordings to trials that can be fitted: each joint's sensor, or else its cue."""

from dataclasses import dataclass, replace

import numpy as np

from myotick.calibration.guided.delay import reaction_delay_s
from myotick.calibration.guided.sensors import Sensors
from myotick.calibration.guided.sitting import Sitting
from myotick.calibration.protocols import Cue, Protocol, make_cue
from myotick.drivers.source import Channel
from myotick.drivers.trial import Trial


@dataclass(frozen=True)
class Material:
    fitted: list[Trial]
    held_out: list[Trial]
    maximum: Trial | None
    """Kept out of the fit: tensing every muscle at once is not how the subject will move."""
    notes: list[str]


def gather(protocol: Protocol, sitting: Sitting) -> Material:
    sensors = Sensors(protocol, sitting.stream).channels if sitting.stream else []
    takes: dict[str, list[tuple[Trial, Cue]]] = {"rest": [], "maximum": [], "fit": [], "test": []}
    skipped = []
    for number, step in enumerate(protocol.steps, 1):
        if trial := sitting.read(number, sensors):
            takes[step.kind].append((trial, make_cue(protocol, step)))
        else:
            skipped.append(step.title)
    if not takes["fit"]:
        raise ValueError("Every movement was skipped, so there is nothing to fit. Repeat at least one.")

    notes = [f"Skipped: {'; '.join(skipped)}."] if skipped else []
    measured = {channel.name for channel in sensors}
    delay_s = 0.0
    if cued := [name for name in protocol.joints if name not in measured]:
        delay_s = reaction_delay_s(takes["fit"])
        notes.append(
            f"No sensor measured {', '.join(cued)}: the cue is the target, corrected for a reaction delay of "
            f"{delay_s:.2f} s. Error and range of motion are those of the cue, not of the limb."
        )
    return Material(
        fitted=[_with_targets(protocol, *take, delay_s) for take in takes["rest"] + takes["fit"]],
        held_out=[_with_targets(protocol, *take, delay_s) for take in takes["test"]],
        maximum=takes["maximum"][-1][0] if takes["maximum"] else None,
        notes=notes,
    )


def _with_targets(protocol: Protocol, trial: Trial, cue: Cue, delay_s: float) -> Trial:
    targets = cue.sampled(np.arange(len(trial.emg)) / trial.rate_hz - delay_s)
    channels = [Channel(name, joint.unit, "reference") for name, joint in protocol.joints.items()]
    for channel, measured in zip(trial.target_channels, trial.targets.T, strict=True):
        column = cue.joints.index(channel.name)
        channels[column], targets[:, column] = channel, measured
    return replace(trial, target_channels=tuple(channels), targets=targets)
