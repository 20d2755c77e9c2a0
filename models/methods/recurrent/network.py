"""A GRU that steps every 40 ms. Four interleaved copies give a value every tick."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import onnx
import optax

from myotick.models.clock import Array
from myotick.models.graph import Graph

STRIDE, UNITS, CROP_STEPS, BATCH = 4, 32, 100, 32
OPTIMIZER = optax.chain(optax.clip_by_global_norm(1.0), optax.scale_by_adam(), optax.add_decayed_weights(0.05))

Weights = dict[str, Any]


@jax.jit
def _forward(weights: Weights, levels: jax.Array) -> jax.Array:
    def step(state: jax.Array, drive: jax.Array) -> tuple[jax.Array, jax.Array]:
        gate, candidate = jnp.split(drive + state @ weights["recurrent"], 2, axis=-1)
        state += jax.nn.sigmoid(gate) * (jnp.tanh(candidate) - state)
        return state, state

    drives = jnp.tanh(levels @ weights["input"] + weights["input_bias"]) @ weights["drive"] + weights["drive_bias"]
    _, states = jax.lax.scan(step, jnp.zeros((levels.shape[1], UNITS)), drives)
    return states @ weights["output"] + weights["output_bias"]


@jax.jit
def _update(weights: Weights, moments: Any, levels: Array, targets: Array, rate: float) -> tuple[Weights, Any]:
    gradient = jax.grad(lambda w: optax.huber_loss(_forward(w, levels), targets, delta=0.3)[8:].mean())(weights)
    change, moments = OPTIMIZER.update(gradient, moments, weights)
    return jax.tree.map(lambda weight, step: weight - rate * step, weights, change), moments


def train(levels: Array, targets: Array, steps: int, seed: int, progress: Callable[[float], None]) -> Weights:
    random = np.random.default_rng(seed)
    shapes = {
        "input": (levels.shape[1], UNITS),
        "drive": (UNITS, 2 * UNITS),
        "recurrent": (UNITS, 2 * UNITS),
        "output": (UNITS, targets.shape[1]),
    }
    weights = {name: random.normal(0, 0.5 / shape[0] ** 0.5, shape).astype("f") for name, shape in shapes.items()}
    weights |= {f"{name}_bias": np.zeros(shapes[name][1], "f") for name in ("input", "drive", "output")}
    moments = OPTIMIZER.init(weights)
    for step in range(steps):
        offsets = np.arange(CROP_STEPS)[:, None] * STRIDE * np.exp(random.uniform(-0.3, 0.3, BATCH))
        ticks = (random.integers(len(levels), size=BATCH) + offsets.astype(int)) % len(levels)
        crops = levels[ticks] + random.normal(0, 0.1, (BATCH, levels.shape[1]))
        weights, moments = _update(weights, moments, crops, targets[ticks], 0.015 * (1 - step / steps))
        progress((step + 1) / steps)
    return {name: np.asarray(value, dtype=np.float64) for name, value in weights.items()}


def simulate(weights: Weights, levels: Array) -> Array:
    outputs = _forward(weights, levels.reshape(-1, STRIDE, levels.shape[1]))
    return np.asarray(outputs, dtype=np.float64).reshape(len(levels), -1)


def build_graph(weights: Weights, floor: Array) -> onnx.ModelProto:
    graph = Graph()
    levels = graph.op("Log", graph.op("Add", graph.input("features", len(floor)), floor))
    state, newer = graph.ops("Split", 2, graph.input("state", STRIDE * UNITS), [UNITS, (STRIDE - 1) * UNITS], axis=1)
    hidden = graph.op("Tanh", graph.op("Gemm", levels, weights["input"], weights["input_bias"]))
    both = graph.op("Concat", hidden, state, axis=1)
    drive = graph.op("Gemm", both, np.vstack([weights["drive"], weights["recurrent"]]), weights["drive_bias"])
    gate, candidate = graph.ops("Split", 2, drive, [UNITS, UNITS], axis=1)
    change = graph.op("Mul", graph.op("Sigmoid", gate), graph.op("Sub", graph.op("Tanh", candidate), state))
    state = graph.op("Add", state, change)
    values = graph.op("Gemm", state, weights["output"], weights["output_bias"])
    graph.output("values", values, len(weights["output_bias"]))
    graph.output("next_state", graph.op("Concat", newer, state, axis=1), STRIDE * UNITS)
    return graph.build()
