"""Guided calibration. The terminal and the console both drive one `GuidedSession`, and draw its `State`."""

from myotick.calibration.guided.feed import DaemonFeed
from myotick.calibration.guided.session import GuidedSession
from myotick.calibration.guided.state import State

__all__ = ["DaemonFeed", "GuidedSession", "State"]
