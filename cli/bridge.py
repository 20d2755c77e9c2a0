"""`myotick bridge KIND`. Each kind imports its library only when it is run."""

import math
import signal
from contextlib import ExitStack, nullcontext
from functools import partial
from pathlib import Path
from threading import Event
from typing import Annotated, Literal

from typer import Option, Typer

from myotick.bridges.controller import Policy
from myotick.bridges.loop import OpenRobot, run_bridge
from myotick.cli.options import ControlEndpoint, Keys, Publish
from myotick.cli.output import err
from myotick.client.control import Control
from myotick.client.messages import DEFAULT_CONTROL, DEFAULT_PUBLISH
from myotick.client.subscriber import Subscriber

app = Typer(help="Pass poses or setpoints on to a robot or an avatar.", no_args_is_help=True)

Arm = Annotated[bool, Option("--arm", help="Arm at the first valid pose, without waiting for `myotick arm`.")]
StaleMs = Annotated[int, Option(min=20, max=1000, metavar="MS", help="Halt when the last setpoint is this old.")]
MaxErrorDeg = Annotated[float, Option(min=0.1, max=90, metavar="DEG", help="Halt when a joint is this far behind.")]


@app.command()
def mujoco(
    arm: Arm = False,
    stale_ms: StaleMs = 50,
    max_error_deg: MaxErrorDeg = Policy.max_error_deg,
    publish: Publish = DEFAULT_PUBLISH,
    control: ControlEndpoint = DEFAULT_CONTROL,
    keys: Keys = None,
) -> None:
    """Drive a simulated shoulder and elbow, which the console shows."""
    from myotick.bridges.mujoco import SimulatedArm

    policy = Policy(stale_ms / 1000, max_error_deg, arm, rearm=arm)
    _drive(lambda limits: nullcontext(SimulatedArm(limits)), policy, publish, control, keys)


@app.command()
def dynamixel(
    port: Annotated[str, Option("--port", metavar="PORT", help="The servos' serial port, such as /dev/ttyUSB0.")],
    servo: Annotated[list[str], Option(metavar="NAME=ID", help="A joint and its servo. Repeatable.")],
    baud: Annotated[int, Option(help="The servos' baud rate.")] = 1_000_000,
    arm: Arm = False,
    stale_ms: StaleMs = 50,
    max_error_deg: MaxErrorDeg = Policy.max_error_deg,
    publish: Publish = DEFAULT_PUBLISH,
    control: ControlEndpoint = DEFAULT_CONTROL,
    keys: Keys = None,
) -> None:
    """Drive Dynamixel X-series servos."""
    from myotick.bridges.dynamixel import open_servos

    policy = Policy(stale_ms / 1000, max_error_deg, arm)
    servos = partial(open_servos, port=port, baud=baud, ids=_servo_ids(servo), stale_s=policy.stale_s)
    _drive(servos, policy, publish, control, keys)


@app.command()
def ros(
    url: Annotated[str, Option("--url", metavar="URL", help="The rosbridge server.")] = "ws://127.0.0.1:9090",
    controller: Annotated[str | None, Option(metavar="NAME", help="The controller, if not of the usual name.")] = None,
    trajectory: Annotated[bool, Option("--trajectory", help="It is a joint trajectory controller.")] = False,
    states: Annotated[str, Option(metavar="TOPIC", help="Where the robot reports its joints.")] = "/joint_states",
    arm: Arm = False,
    stale_ms: StaleMs = 50,
    max_error_deg: MaxErrorDeg = Policy.max_error_deg,
    publish: Publish = DEFAULT_PUBLISH,
    control: ControlEndpoint = DEFAULT_CONTROL,
    keys: Keys = None,
) -> None:
    """Drive a ROS 2 robot's forward position controller, through rosbridge."""
    from myotick.bridges.ros import Topics, open_ros

    policy = Policy(stale_ms / 1000, max_error_deg, arm)
    topics = Topics.of(controller, trajectory, states)
    _drive(partial(open_ros, url=url, topics=topics, stale_s=policy.stale_s), policy, publish, control, keys)


@app.command()
def osc(
    host: Annotated[str, Option("--host", metavar="HOST", help="The receiver.")] = "127.0.0.1",
    port: Annotated[int | None, Option(min=1, max=65535, help="9000, or 39539 with --vmc.")] = None,
    prefix: Annotated[str, Option(metavar="ADDRESS", help="What comes before each joint's name.")] = "/myotick",
    normalise: Annotated[bool, Option("--normalise", help="Send 0 to 1 over the calibrated range.")] = False,
    vmc: Annotated[bool, Option("--vmc", help="Send an avatar's bone rotations instead.")] = False,
    side: Annotated[Literal["left", "right"], Option(help="VMC: which arm.")] = "right",
    scale: Annotated[float, Option(help="VMC: the avatar's size, against an adult's.")] = 1.0,
    axes: Annotated[str, Option(metavar="X,Y,Z", help="VMC: what to send as x, y and z.")] = "x,y,z",
    offset: Annotated[list[str] | None, Option(metavar="BONE=X,Y,Z", help="VMC: a bone's place. Repeatable.")] = None,
    publish: Publish = DEFAULT_PUBLISH,
    keys: Keys = None,
) -> None:
    """Send poses as OSC, or as VMC bones for an avatar."""
    from myotick.bridges.osc import Plain, Vmc, forward
    from myotick.bridges.vmc import Avatar

    avatar, plain = Avatar(side, scale, axes, dict(map(_bone_offset, offset or ()))), Plain(prefix, normalise)
    if vmc and plain != Plain():
        raise ValueError("--prefix and --normalise do not apply to --vmc. Leave them out.")
    if not vmc and avatar != Avatar():
        raise ValueError("--side, --scale, --axes and --offset describe an avatar. Add --vmc.")
    port = port or (39539 if vmc else 9000)
    with Subscriber("pose", "status", endpoint=publish, keys=keys) as subscriber:
        err.print(f"Sending {'VMC' if vmc else 'OSC'} from {publish} to {host}, port {port}. Ctrl-C ends it.")
        forward(subscriber, Vmc(avatar) if vmc else plain, host, port)


def _drive(open_robot: OpenRobot, policy: Policy, publish: str, control: str, keys: Path | None) -> None:
    leave = Event()

    def on_signal(number: int, _frame: object) -> None:
        """The first lets the robot brake. A second does not wait for that."""
        signal.signal(number, signal.default_int_handler)
        leave.set()

    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.signal(number, on_signal))
        subscriber = stack.enter_context(Subscriber("setpoint", "status", endpoint=publish, keys=keys))
        run_bridge(open_robot, subscriber, stack.enter_context(Control(control, keys)), policy, err.print, leave)


def _servo_ids(pairs: list[str]) -> dict[str, int]:
    ids: dict[str, int] = {}
    for pair in pairs:
        name, _, number = (part.strip() for part in pair.rpartition("="))
        if not (name and number.isdecimal() and int(number) <= 252):
            raise ValueError(f"--servo {pair} is not a joint and an ID from 0 to 252. Write it as elbow_flexion=1.")
        if name in ids or int(number) in ids.values():
            raise ValueError(f"--servo {pair} repeats a joint or an ID. Give each once.")
        ids[name] = int(number)
    return ids


def _bone_offset(pair: str) -> tuple[str, tuple[float, float, float]]:
    bone, _, numbers = pair.partition("=")
    try:
        x, y, z = map(float, numbers.split(","))
    except ValueError:
        x = y = z = math.nan
    if not all(abs(part) <= 100 for part in (x, y, z)):
        raise ValueError(f"--offset {pair} is not a bone and its place in metres. Write it as RightHand=0.25,0,0.")
    return bone.strip(), (x, y, z)
