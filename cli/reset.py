"""`myotick reset`."""

from myotick.cli.options import ControlEndpoint, Keys
from myotick.cli.robot import tell_robot
from myotick.client.messages import DEFAULT_CONTROL


def reset(control: ControlEndpoint = DEFAULT_CONTROL, keys: Keys = None) -> None:
    """Clear a stop. The robot stays disarmed."""
    tell_robot("reset", control, keys)
