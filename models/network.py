"""Run a model's graph a tick at a time, on arrays that are bound once."""

import numpy as np
from numpy.typing import NDArray
from onnxruntime import InferenceSession, IOBinding, OrtValue


class Network:
    """Reads `features` and `present` in place, and leaves its results in `outputs`."""

    def __init__(self, session: InferenceSession, features: NDArray[np.float32]) -> None:
        self._session = session
        sizes = {tensor.name: tensor.shape[-1] for tensor in (*session.get_inputs(), *session.get_outputs())}
        if sizes.get("features") != features.size:
            raise ValueError("The model's network does not fit its front end at this sample rate. Calibrate again.")
        self.present = np.ones(sizes["present"], np.float32) if "present" in sizes else None
        self.outputs = {
            name: np.zeros(sizes[name], np.float32) for name in ("values", "velocities", "uncertainty") if name in sizes
        }
        inputs = {"features": features} | ({} if self.present is None else {"present": self.present})
        # Two bindings pass the state back and forth between two buffers, so it is never copied.
        self._states = np.zeros((2, sizes.get("state", 0)), np.float32)
        self._binding, self._other = (
            self._bind(inputs | {"state": state}, self.outputs | {"next_state": next_state})
            for state, next_state in (self._states, self._states[::-1])
        )

    def reset(self) -> None:
        self._states[...] = 0

    def step(self) -> None:
        self._session.run_with_iobinding(self._binding)
        self._binding, self._other = self._other, self._binding

    def _bind(self, inputs: dict[str, NDArray[np.float32]], outputs: dict[str, NDArray[np.float32]]) -> IOBinding:
        binding = self._session.io_binding()
        for bind, arrays in ((binding.bind_ortvalue_input, inputs), (binding.bind_ortvalue_output, outputs)):
            for name, array in arrays.items():
                if array.size:
                    bind(name, OrtValue.ortvalue_from_numpy(array[None]))
        return binding
