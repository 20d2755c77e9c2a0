"""`myotick arm`."""

from myotick.cli.options import ControlEndpoint, Keys
from myotick.cli.robot import tell_robot
from myotick.client.messages import DEFAULT_CONTROL


def arm(control: ControlEndpoint = DEFAULT_CONTROL, keys: Keys = None) -> None:
    """Let the robot follow the subject, from where it is. Its bridge must be running."""
    tell_robot("arm", control, keys)
