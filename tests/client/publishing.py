"""A publisher of scripted messages, for testing subscribers on poses that a decoder would not give on demand."""

import time
from contextlib import contextmanager

import msgpack
import zmq


def pose_map(joints, unit="deg", **fields):
    return {
        "v": 1,
        "seq": 0,
        "sent_ns": time.monotonic_ns(),
        "arrived_ns": time.monotonic_ns(),
        "time_s": 0.0,
        "sample": 0,
        "names": list(joints),
        "units": [unit] * len(joints),
        "values": list(joints.values()),
        "velocities": [0.0] * len(joints),
        "uncertainty": [0.0] * len(joints),
        "valid": True,
        "degraded": False,
        "faults": [],
    } | fields


class Publisher:
    def __init__(self, socket):
        self._socket = socket
        self.endpoint = socket.last_endpoint.decode()

    def wait_for_subscription(self, topic):
        while self._socket.recv() != b"\x01" + topic.encode():
            pass

    def send(self, topic, message):
        self._socket.send_multipart([topic.encode(), msgpack.packb({"v": 1, "seq": 0} | message)])


@contextmanager
def publishing(endpoint="tcp://127.0.0.1:*"):
    with zmq.Context() as context, context.socket(zmq.XPUB) as socket:
        socket.linger, socket.rcvtimeo = 0, 60_000
        socket.bind(endpoint)
        yield Publisher(socket)
