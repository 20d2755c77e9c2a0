"""What `arm`, `disarm`, `stop` and `reset` share."""

from pathlib import Path

from myotick.cli.output import out
from myotick.client.control import Control


def tell_robot(op: str, endpoint: str, keys: Path | None) -> None:
    with Control(endpoint, keys) as control:
        answer = control.request(op)
    out.print(f"{answer['state'].capitalize()}: {answer['cause']}.")
