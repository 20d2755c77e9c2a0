"""The live process: tick, safety, publishing, control and recording."""
