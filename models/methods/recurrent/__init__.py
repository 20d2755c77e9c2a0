"""The default decoder: an ensemble of small recurrent networks on log band power."""

import numpy as np
from pydantic import Field

from myotick.models.clock import Array
from myotick.models.features import Feature
from myotick.models.frontend import Band, FrontEndSettings
from myotick.models.methods.recurrent.network import STRIDE, build_graph, simulate, train
from myotick.models.record import Record
from myotick.models.steady import Steadying
from myotick.models.training import Features, Job, Trained

FRONT_END = FrontEndSettings(
    bands=(Band(low_hz=20, high_hz=70), Band(low_hz=70, high_hz=150), Band(low_hz=150, high_hz=450)),
    features=(Feature(kind="power", window_s=0.04),),
    thin_to_hz=1000,
)
LEAD_TICKS = 4


class Settings(Record):
    steps: int = Field(400, ge=1, le=100_000)
    """Training updates."""


def fit(job: Job, settings: Settings) -> Trained:
    powers = [features.reshape(len(features), -1) for features in job.features(FRONT_END)]
    power, targets = np.concatenate(powers), np.concatenate([take.targets for take in job.takes])
    floor = 1e-4 * power.mean(axis=0) + 1e-30
    levels = np.log(power + floor)
    mean, spread = levels.mean(axis=0), levels.std(axis=0) + 0.1
    centre, span = targets.mean(axis=0), targets.std(axis=0) + 1e-9
    ahead = np.roll((targets - centre) / span, -LEAD_TICKS, axis=0)
    weights = train((levels - mean) / spread, ahead, settings.steps, job.seed, job.progress)
    weights["input_bias"] = weights["input_bias"] - (mean / spread) @ weights["input"]
    weights["input"] = weights["input"] / spread[:, None]
    weights["output"], weights["output_bias"] = weights["output"] * span, weights["output_bias"] * span + centre

    def run(features: Features) -> Array:
        padded = np.pad(features.reshape(len(features), -1), ((0, -len(features) % STRIDE), (0, 0)))
        return simulate(weights, np.log(padded + floor))[: len(features)]

    return Trained(FRONT_END, build_graph(weights, floor), run, Steadying(rest_cutoff_hz=3, cutoff_hz_per_range_s=2))
