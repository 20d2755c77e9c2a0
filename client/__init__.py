"""The message formats and a small client. Needs only pyzmq and msgpack."""

from myotick.client.control import Control
from myotick.client.messages import Pose, Setpoint
from myotick.client.subscriber import Subscriber, poses

__all__ = ["Control", "Pose", "Setpoint", "Subscriber", "poses"]
