"""`myotick status`."""

from collections.abc import Iterator
from typing import Any

from rich.table import Column, Table

from myotick.cli import options
from myotick.cli.output import out, print_json
from myotick.client.control import Control
from myotick.client.messages import DEFAULT_CONTROL


def status(
    control: options.ControlEndpoint = DEFAULT_CONTROL, keys: options.Keys = None, as_json: options.Json = False
) -> None:
    """Say how the daemon is doing: its source, subject, signal, timing and robot."""
    with Control(control, keys) as daemon:
        answer = daemon.request("status")
    if as_json:
        print_json(answer)
        return
    table = Table(Column(style="bold"), Column(overflow="fold"), box=None, show_header=False, pad_edge=False)
    for row in _rows(answer):
        table.add_row(*row)
    out.print(table, soft_wrap=False)


def _rows(status: dict[str, Any]) -> Iterator[tuple[str, str]]:
    verdict = "degraded" if status["degraded"] else "valid" if status["valid"] else "NOT VALID"
    yield "Pose", ", ".join([verdict, *status["faults"]])
    for advice in status["advice"]:
        yield "", advice
    yield "Source", f"{status['source']} ({status['link']})"
    if status["error"]:
        yield "", status["error"]
    if status["measured_rate_hz"]:
        yield "Rate", f"{status['rate_hz']:g} Hz stated, {status['measured_rate_hz']:.1f} Hz measured"
    yield "Subject", status["subject"] or "none"
    if model := status["model"]:
        yield "Model", f"{model['method']}: {', '.join(joint['name'] for joint in model['joints'])}"
    if status["drifted"]:
        yield "", "The signal has drifted from its calibration. Run `myotick recalibrate`."
    for index, channel in enumerate(status["channels"]):
        quality = ", ".join(channel["faults"]) or "good"
        yield "" if index else "Channels", f"{channel['name']}: {quality}, level {channel['level']:.3g}"
    yield "Tick", "{median:.0f} µs median, {p99:.0f} p99, {max:.0f} worst".format(**status["tick_us"])
    yield "Latency", "{median:.2f} ms median, {p99:.2f} p99, {max:.2f} worst".format(**status["latency_ms"])
    yield "Counts", "{ticks} ticks, {late_ticks} late, {lost_samples} lost samples, {outages} outages".format(**status)
    if recording := status["recording"] or status["recording_error"]:
        yield "Recording", recording
    if robot := status["robot"]:
        yield "Robot", f"{robot['state']}: {robot['cause']}"
        if warning := robot.get("warning"):
            yield "", warning
