"""Build the ONNX graph for one tick of a decoder.

Every tensor at the boundary is float32, shaped (1, n):

| name          | way | n |
|---------------|-----|---|
| `features`    | in  | the front end's output |
| `state`       | in  | all recurrent and delay state; zeros at the start |
| `present`     | in  | optional: 1 per working channel, 0 for a lost one. With it, the model can run degraded |
| `values`      | out | one per joint, in its unit |
| `next_state`  | out | as `state` |
| `velocities`  | out | optional: per joint, per second |
| `uncertainty` | out | optional: the expected error per joint, in its unit |
"""

from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike
from onnx import TensorProto, helper, numpy_helper

OPSET = 18
IR_VERSION = 9

Tensor = str
"""A tensor's name."""


class Graph:
    """`graph.op("Tanh", graph.op("MatMul", x, weights))`: an operand is a tensor, or anything array-like."""

    def __init__(self) -> None:
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[TensorProto] = []
        self._inputs: list[onnx.ValueInfoProto] = []
        self._outputs: list[onnx.ValueInfoProto] = []

    def input(self, name: str, size: int) -> Tensor:
        self._inputs.append(helper.make_tensor_value_info(name, TensorProto.FLOAT, [1, size]))
        return name

    def output(self, name: str, tensor: Tensor, size: int) -> None:
        self._nodes.append(helper.make_node("Identity", [tensor], [name]))
        self._outputs.append(helper.make_tensor_value_info(name, TensorProto.FLOAT, [1, size]))

    def constant(self, value: ArrayLike, name: str | None = None) -> Tensor:
        """Floats are stored as float32 and integers as int64. Name a constant to find it again in the file."""
        array = np.asarray(value)
        array = array.astype(np.int64 if array.dtype.kind in "iu" else np.float32)
        name = name or f"c{len(self._constants)}"
        self._constants.append(numpy_helper.from_array(array, name))
        return name

    def op(self, kind: str, *operands: Tensor | ArrayLike, **attributes: Any) -> Tensor:
        return self.ops(kind, 1, *operands, **attributes)[0]

    def ops(self, kind: str, results: int, *operands: Tensor | ArrayLike, **attributes: Any) -> list[Tensor]:
        """An operator with several results."""
        inputs = [operand if isinstance(operand, str) else self.constant(operand) for operand in operands]
        outputs = [f"t{len(self._nodes)}_{index}" for index in range(results)]
        self._nodes.append(helper.make_node(kind, inputs, outputs, **attributes))
        return outputs

    def build(self) -> onnx.ModelProto:
        graph = helper.make_graph(self._nodes, "tick", self._inputs, self._outputs, self._constants)
        opsets = [helper.make_opsetid("", OPSET)]
        model = helper.make_model(graph, opset_imports=opsets, ir_version=IR_VERSION, producer_name="myotick")
        onnx.checker.check_model(model, full_check=True)
        return model
