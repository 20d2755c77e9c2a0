"""A rosbridge server on loopback, with a robot behind it. Messages go through ROS 2's own type definitions."""

import json
import threading
from contextlib import suppress

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_typestore
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

TYPES = get_typestore(Stores.ROS2_JAZZY)
PYTHON_TYPES = {"float64": float, "int32": int, "uint32": int, "string": str}


def to_ros(type_name, message):
    """As rosbridge does: an absent field takes its default, and an unknown or mistyped one is an error."""
    fields = dict(TYPES.fielddefs[type_name][1])
    assert message.keys() <= fields.keys(), f"{type_name} has no {message.keys() - fields.keys()}"
    return TYPES.types[type_name](**{name: _field(field, message.get(name)) for name, field in fields.items()})


def _field(field, value):
    kind, detail = field
    if kind == Nodetype.NAME:
        return to_ros(detail, value or {})
    if kind == Nodetype.SEQUENCE:
        items = [_field(detail[0], item) for item in value or []]
        return np.array(items, dtype=float) if detail[0] == (Nodetype.BASE, ("float64", 0)) else items
    assert value is None or type(value) is PYTHON_TYPES[detail[0]], f"{value!r} is not a {detail[0]}"
    return PYTHON_TYPES[detail[0]]() if value is None else value


class EmulatedRosbridge:
    """While `reporting`, it publishes `joints` (name -> rad). A forward command sets those named in `driven`."""

    def __init__(self, joints, driven=()):
        self.joints, self.driven, self.reporting = joints, driven, True
        self.types, self.published, self.subscribed, self.socket = {}, {}, None, None
        self._server = serve(self._serve, "127.0.0.1", 0)
        self.url = f"ws://127.0.0.1:{self._server.socket.getsockname()[1]}"
        self._errors = []

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        assert not self._errors

    def report(self, **message):
        self.socket.send(json.dumps({"op": "publish", "topic": self.subscribed, "msg": message}))

    def _serve(self, socket):
        self.socket = socket
        try:
            while True:
                with suppress(TimeoutError):
                    self._obey(json.loads(socket.recv(timeout=0.02)))
                if self.subscribed and self.reporting:
                    self.report(name=list(self.joints), position=list(self.joints.values()), velocity=[], effort=[])
        except ConnectionClosed:
            pass
        except Exception as error:
            self._errors.append(error)

    def _obey(self, request):
        topic = request["topic"]
        if request["op"] == "advertise":
            self.types[topic] = request["type"]
        elif request["op"] == "subscribe":
            assert request["type"] == "sensor_msgs/msg/JointState"
            self.subscribed = topic
        else:
            assert request["op"] == "publish"
            name = self.types[topic]
            message = TYPES.deserialize_cdr(TYPES.serialize_cdr(to_ros(name, request["msg"]), name), name)
            self.published.setdefault(topic, []).append(message)
            if self.driven and topic.endswith("/commands"):
                self.joints.update(zip(self.driven, message.data.tolist(), strict=True))
