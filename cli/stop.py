"""`myotick stop`."""

from myotick.cli.options import ControlEndpoint, Keys
from myotick.cli.robot import tell_robot
from myotick.client.messages import DEFAULT_CONTROL


def stop(control: ControlEndpoint = DEFAULT_CONTROL, keys: Keys = None) -> None:
    """Bring the robot to a controlled stop, and refuse to arm until `myotick reset`."""
    tell_robot("stop", control, keys)
