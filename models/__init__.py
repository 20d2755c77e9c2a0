"""From samples to joint values: signal checks, front end, model file, decoder and training methods."""

import os

# From the moment it is imported, ONNX Runtime would otherwise keep an ID for this machine and report to its maker.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
