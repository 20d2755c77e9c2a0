"""A simulated person wearing electrodes, for demonstrations and tests. Its results say nothing about accuracy."""

from myotick.drivers.simulator.person import Simulation, SimulationSettings, simulate_trial
from myotick.drivers.simulator.source import SimulatedSource

__all__ = ["SimulatedSource", "Simulation", "SimulationSettings", "simulate_trial"]
