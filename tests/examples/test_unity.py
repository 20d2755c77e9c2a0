"""The engine-free part of the Unity example, compiled with Mono and run against libzmq."""

import shutil
import subprocess
from pathlib import Path

from tests.client.publishing import pose_map, publishing
from tests.needs import need
from tests.waiting import until

HERE = Path(__file__).parent
UNITY = HERE.parents[1] / "examples" / "unity"


def test_subscriber_keeps_the_newest_pose_reconnects_and_shuts_down(tmp_path):
    need(shutil.which("mcs") and shutil.which("mono"), "Mono is not installed")
    sources = [UNITY / name for name in ("Pose.cs", "MessagePackReader.cs", "PoseSubscriber.cs")]
    program = tmp_path / "probe.exe"
    subprocess.run(
        ["mcs", "-warnaserror", "-codepage:utf8", f"-out:{program}", HERE / "Probe.cs", *sources], check=True
    )
    joints = {f"joint_{number}": 0.0 for number in range(20)} | {"épaule": -12.5}

    def newest():
        print(file=probe.stdin, flush=True)
        return probe.stdout.readline().strip()

    def newest_after(*sequence, **fields):
        for seq in sequence:
            publisher.send("pose", pose_map(joints, seq=seq, later=[None, -1, -200, -70_000, b"x"], **fields))
        return newest()

    with publishing() as publisher:
        command = ["mono", program, publisher.endpoint.rpartition(":")[2]]
        probe = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        publisher.wait_for_subscription("pose")
        newest_after(*range(500))
        until(lambda: newest_after(70_000) == "70000 True -12.5")
    until(lambda: newest() == "none")
    with publishing(publisher.endpoint) as publisher:
        until(lambda: newest_after(1, valid=False) == "1 False -12.5")
        assert probe.communicate(timeout=30)[0] == "closed\n"
    assert probe.returncode == 0
