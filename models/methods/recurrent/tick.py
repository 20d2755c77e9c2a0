"""An ensemble as one ONNX graph. An operator costs more than its arithmetic here, so constants are folded together."""

import numpy as np
import onnx
from scipy.linalg import block_diag

from myotick.models.clock import Array
from myotick.models.decoder import LEAST_CHANNELS_TO_DEGRADE
from myotick.models.graph import Graph, Tensor
from myotick.models.methods.recurrent.crops import STRIDE
from myotick.models.methods.recurrent.ensemble import Ensemble
from myotick.models.methods.recurrent.levels import FLOOR, SMOOTHING

LEAST_UNCERTAINTY = 0.08
"""Of a joint's standard deviation."""
ERROR_PER_SPREAD = 2.0
"""The members share their data and so their mistakes: they disagree by less than they miss."""


def build_graph(ensemble: Ensemble, channels: int) -> onnx.ModelProto:
    """The state is the running means, then each interleaved copy from the oldest, less what they are at rest."""
    graph, joints = Graph(), len(ensemble.target_mean)
    means_at_rest, copy_at_rest = np.tile(ensemble.rest, len(SMOOTHING)), np.ravel(ensemble.resting_states())
    at_rest = np.concatenate([means_at_rest, np.tile(copy_at_rest, STRIDE)])
    state = graph.op("Add", graph.input("state", len(at_rest)), at_rest)
    sizes = [len(means_at_rest), len(copy_at_rest), (STRIDE - 1) * len(copy_at_rest)]
    means, oldest, others = graph.ops("Split", 3, state, sizes, axis=1)

    scaled, shares = _scaled(graph, ensemble, channels), np.repeat(SMOOTHING, len(ensemble.rest))
    gap = graph.op("Sub", graph.op("Concat", *[scaled] * len(SMOOTHING), axis=1), means)
    means = graph.op("Add", means, graph.op("Mul", gap, shares))
    levels = graph.op("Sqrt", graph.op("Concat", scaled, means, axis=1))
    newest = _step(graph, ensemble, levels, oldest)
    state = graph.op("Concat", means, others, newest, axis=1)
    graph.output("next_state", graph.op("Sub", state, at_rest), len(at_rest))

    copies = graph.op("Reshape", graph.op("Concat", others, newest, axis=1), [STRIDE, -1])
    seen = graph.op("Concat", levels, graph.op("MatMul", np.full((1, STRIDE), 1 / STRIDE), copies), axis=1)
    answers = _answers(ensemble)
    share, members = ensemble.linear_share, len(ensemble.networks)
    blend = np.tensordot([share, *[(1 - share) / members] * members], answers, 1)
    graph.output("values", graph.op("Gemm", seen, blend[:-1], blend[-1] + ensemble.target_mean), joints)
    graph.output("uncertainty", _uncertainty(graph, ensemble, seen, answers - blend), joints)
    ensemble.store(graph)
    return graph.build()


def _scaled(graph: Graph, ensemble: Ensemble, channels: int) -> Tensor:
    columns, scaling = len(ensemble.rest), ensemble.scaling
    scaled = graph.op("Add", graph.op("Mul", graph.input("features", columns), scaling.gain), scaling.shift)
    if channels >= LEAST_CHANNELS_TO_DEGRADE:
        owners = np.tile(np.eye(channels), columns // channels)
        lost = graph.op("Gemm", graph.input("present", channels), -owners, np.ones(columns))
        change = graph.op("Gemm", scaled, ensemble.stand_in - np.eye(columns), ensemble.stand_in_bias)
        scaled = graph.op("Add", scaled, graph.op("Mul", lost, change))
    return graph.op("Max", scaled, FLOOR)


def _step(graph: Graph, ensemble: Ensemble, levels: Tensor, state: Tensor) -> Tensor:
    """Step one copy of every member."""
    networks = ensemble.networks
    first = _on_levels(ensemble, *(np.hstack([each[name] for each in networks]) for name in ("input", "input_bias")))
    hidden = graph.op("Relu", graph.op("Gemm", levels, first[:-1], first[-1]))
    hidden, state = (graph.op("Reshape", tensor, [len(networks), 1, -1]) for tensor in (hidden, state))
    weights = np.array([np.vstack([each["drive"], each["recurrent"]]) for each in networks])
    drive = graph.op("MatMul", graph.op("Concat", hidden, state, axis=2), weights)
    drive = graph.op("Add", drive, np.array([each["drive_bias"][None] for each in networks]))
    gate, candidate = graph.ops("Split", 2, drive, axis=2, num_outputs=2)
    change = graph.op("Mul", graph.op("Sigmoid", gate), graph.op("Sub", graph.op("Tanh", candidate), state))
    return graph.op("Reshape", graph.op("Add", state, change), [1, -1])


def _answers(ensemble: Ensemble) -> Array:
    """For the linear fit and then each member: a matrix from (levels, mean states, 1) to the joints, less their means."""
    joints = len(ensemble.target_mean)
    parts = [_on_levels(ensemble, ensemble.linear, ensemble.linear_bias)]
    parts += [np.vstack([each["output"], each["output_bias"]])[:, :joints] for each in ensemble.networks]
    joined = np.vstack([block_diag(*(part[:-1] for part in parts)), np.hstack([part[-1] for part in parts])])
    return np.array(np.hsplit(joined, len(parts))) * ensemble.target_spread


def _uncertainty(graph: Graph, ensemble: Ensemble, seen: Tensor, departures: Array) -> Tensor:
    """How far the answers lie apart, with a floor."""
    departures = departures[1:] * ERROR_PER_SPREAD / np.sqrt(len(departures) - 1)
    matrix, joints = np.hstack(list(departures)), len(ensemble.target_mean)
    apart = graph.op("Gemm", seen, matrix[:-1], matrix[-1])
    totals, floor = np.tile(np.eye(joints), (len(departures), 1)), LEAST_UNCERTAINTY * ensemble.target_spread
    return graph.op("Sqrt", graph.op("Gemm", graph.op("Mul", apart, apart), totals, floor**2))


def _on_levels(ensemble: Ensemble, weights: Array, bias: Array) -> Array:
    """A layer that reads standardised levels, as one that reads plain ones. The bias is the last row."""
    weights = weights / ensemble.level_spread[:, None].astype(np.float64)
    return np.vstack([weights, bias - ensemble.level_mean @ weights])
