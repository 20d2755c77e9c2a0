"""Print joint angles as they come, with only pyzmq and msgpack."""

import sys

import msgpack
import zmq

socket = zmq.Context().socket(zmq.SUB)
socket.connect(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5556")
socket.subscribe("pose")
while True:
    pose = msgpack.unpackb(socket.recv_multipart()[1])
    if pose["valid"] and not socket.poll(0):  # Skip any that a newer one is waiting behind.
        print(dict(zip(pose["names"], pose["values"], strict=True)))
