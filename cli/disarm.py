"""`myotick disarm`."""

from myotick.cli.options import ControlEndpoint, Keys
from myotick.cli.robot import tell_robot
from myotick.client.messages import DEFAULT_CONTROL


def disarm(control: ControlEndpoint = DEFAULT_CONTROL, keys: Keys = None) -> None:
    """Bring the robot to a controlled stop. It can be armed again at once."""
    tell_robot("disarm", control, keys)
