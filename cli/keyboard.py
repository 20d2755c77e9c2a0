"""Single key presses, without waiting for Enter."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

ReadKey = Callable[[float], str]
"""Waits up to so many seconds for a key, and gives it in lower case, or nothing."""

if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def key_presses() -> Iterator[ReadKey]:
        def read(timeout_s: float) -> str:
            time.sleep(timeout_s)
            return msvcrt.getwch().lower() if msvcrt.kbhit() else ""

        yield read

else:
    import select
    import termios
    import tty

    @contextmanager
    def key_presses() -> Iterator[ReadKey]:
        terminal = sys.stdin.fileno()

        def read(timeout_s: float) -> str:
            if not select.select([terminal], [], [], timeout_s)[0]:
                return ""
            # Read whole, so that an arrow key's sequence does not pass for the letter it ends in.
            if not (keys := os.read(terminal, 64)):
                raise KeyboardInterrupt  # the terminal has closed
            return keys.decode(errors="ignore").lower()

        before = termios.tcgetattr(terminal)
        try:
            tty.setcbreak(terminal)
            yield read
        finally:
            termios.tcsetattr(terminal, termios.TCSAFLUSH, before)
