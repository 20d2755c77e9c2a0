"""Samples in: devices, the simulator, recordings, and the ring that carries them to the tick."""
