"""An ensemble as one ONNX graph. An operator costs more than its arithmetic here, so constants are folded together."""

import numpy as np
import onnx

from myotick.models.clock import Array
from myotick.models.decoder import LEAST_CHANNELS_TO_DEGRADE
from myotick.models.graph import Graph, Tensor
from myotick.models.methods.recurrent.crops import STRIDE
from myotick.models.methods.recurrent.ensemble import Ensemble
from myotick.models.methods.recurrent.levels import FLOOR, SMOOTHING

LEAST_UNCERTAINTY = 0.08
"""Of a joint's standard deviation."""
ERROR_PER_SPREAD = 2.5
"""The members share their data and so their mistakes: they disagree by less than they miss."""
UNCERTAINTY_KEPT = 0.9
"""From one tick to the next."""
_SHARES = np.array([1, SMOOTHING])
"""The amplitude itself is a running mean that forgets at once."""


def build_graph(ensemble: Ensemble, channels: int) -> onnx.ModelProto:
    """The state is kept as a difference from rest, so that zeros are a resting limb."""
    graph, joints = Graph(), len(ensemble.target_mean)
    sums, copy = np.outer(1 / _SHARES, ensemble.rest).ravel(), np.ravel(ensemble.resting_states())
    parts = [sums, LEAST_UNCERTAINTY * ensemble.target_spread, copy, np.tile(copy, STRIDE - 1)]
    at_rest = np.concatenate(parts)
    state = graph.op("Add", graph.input("state", len(at_rest)), at_rest)
    totals, uncertainty, oldest, others = graph.ops("Split", len(parts), state, list(map(len, parts)), axis=1)

    kept = graph.op("Mul", totals, np.repeat(1 - _SHARES, len(ensemble.rest)))
    totals = graph.op("Add", kept, graph.op("Concat", *[_scaled(graph, ensemble)] * len(_SHARES), axis=1))
    levels = graph.op("Sqrt", totals)
    if channels >= LEAST_CHANNELS_TO_DEGRADE:
        levels = _with_stand_in(graph, ensemble, levels, channels)
    newest = _step(graph, ensemble, levels, oldest)
    uncertainty = _uncertainty(graph, ensemble, newest, uncertainty)
    state = graph.op("Concat", totals, uncertainty, others, newest, axis=1)
    pose = _answers(ensemble).mean(axis=0) * ensemble.target_spread
    of_copies = np.vstack([np.zeros((len(sums) + joints, joints)), *[pose[:-1] / STRIDE] * STRIDE])
    graph.output("values", graph.op("Gemm", state, of_copies, pose[-1] + ensemble.target_mean), joints)
    graph.output("uncertainty", uncertainty, joints)
    graph.output("next_state", graph.op("Sub", state, at_rest), len(at_rest))
    ensemble.store(graph)
    return graph.build()


def _scaled(graph: Graph, ensemble: Ensemble) -> Tensor:
    gain, shift = ensemble.scaling.gain, ensemble.scaling.shift
    scaled = graph.op("Mul", graph.input("features", len(gain)), gain)
    return graph.op("Max", graph.op("Add", scaled, shift) if shift.any() else scaled, FLOOR)


def _with_stand_in(graph: Graph, ensemble: Ensemble, levels: Tensor, channels: int) -> Tensor:
    factors = _factors(ensemble)
    owners, change = np.tile(np.eye(channels), len(factors) // channels), ensemble.stand_in - np.eye(len(factors))
    lost = graph.op("Gemm", graph.input("present", channels), -owners, np.ones(len(factors)))
    changes = graph.op("Gemm", levels, factors[:, None] * change / factors, ensemble.stand_in_bias / factors)
    return graph.op("Add", levels, graph.op("Mul", lost, changes))


def _step(graph: Graph, ensemble: Ensemble, levels: Tensor, state: Tensor) -> Tensor:
    """Step one copy of every member."""
    networks = ensemble.networks
    first = _on_levels(ensemble, *(np.hstack([each[name] for each in networks]) for name in ("input", "input_bias")))
    hidden = graph.op("Relu", graph.op("Gemm", levels, first[:-1], first[-1]))
    hidden, state = (graph.op("Reshape", tensor, [len(networks), 1, -1]) for tensor in (hidden, state))
    weights = np.array([np.vstack([each["drive"], each["recurrent"], each["drive_bias"]]) for each in networks])
    drive = graph.op("MatMul", graph.op("Concat", hidden, state, np.ones((len(networks), 1, 1)), axis=2), weights)
    gate, candidate = graph.ops("Split", 2, drive, axis=2, num_outputs=2)
    change = graph.op("Mul", graph.op("Sigmoid", gate), graph.op("Sub", graph.op("Tanh", candidate), state))
    return graph.op("Reshape", graph.op("Add", state, change), [1, -1])


def _uncertainty(graph: Graph, ensemble: Ensemble, copy: Tensor, before: Tensor) -> Tensor:
    """A running mean of how far the members lie from their average, plus a floor."""
    answers, spread = _answers(ensemble), np.diag(ensemble.target_spread)
    one = np.eye(answers.shape[1])[:, -1:]
    matrix = np.hstack([*(answers - answers.mean(axis=0)), one])
    # Departures from an average sum to zero, so those above it are half of them all.
    above = graph.op("Relu", graph.op("Gemm", copy, matrix[:-1], matrix[-1]))
    totals = [*[2 * ERROR_PER_SPREAD / len(answers) * spread] * len(answers), LEAST_UNCERTAINTY * spread.diagonal()]
    return graph.op("Gemm", above, np.vstack(totals), before, alpha=1 - UNCERTAINTY_KEPT, beta=UNCERTAINTY_KEPT)


def _answers(ensemble: Ensemble) -> Array:
    """For each member, a matrix from one copy of them all, and a one, to its standardised pose."""
    joints, (members, units) = len(ensemble.target_mean), (len(ensemble.networks), ensemble.units)
    answers = np.zeros((members, members * units + 1, joints))
    for member, weights in enumerate(ensemble.networks):
        answers[member, member * units : (member + 1) * units] = weights["output"][:, :joints]
        answers[member, -1] = weights["output_bias"][:joints]
    return answers


def _on_levels(ensemble: Ensemble, weights: Array, bias: Array) -> Array:
    """A layer that reads standardised levels, as one that reads the roots of running sums. The bias is the last row."""
    weights = weights / ensemble.level_spread[:, None].astype(np.float64)
    return np.vstack([_factors(ensemble)[:, None] * weights, bias - ensemble.level_mean @ weights])


def _factors(ensemble: Ensemble) -> Array:
    """From the root of a running sum to the root of a running mean."""
    return np.repeat(np.sqrt(_SHARES), len(ensemble.rest))
