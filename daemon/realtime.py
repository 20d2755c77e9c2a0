"""Priority, affinity, memory locking and garbage collection, all in one place. A refusal is never fatal."""

import ctypes
import gc
import logging
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated

from pydantic import Field, NonNegativeInt
from threadpoolctl import threadpool_limits

from myotick.drivers.settings import Settings

log = logging.getLogger(__name__)

SWITCH_INTERVAL_S = 0.0003
"""How long another thread may keep the interpreter once the tick wants it. Python's default is half a tick."""
_LOCK_PAGES_WHEN_TOUCHED = 1 | 2 | 4  # MCL_CURRENT, MCL_FUTURE, MCL_ONFAULT


class Realtime(Settings):
    priority: Annotated[int, Field(strict=True, ge=0, le=99)] = 20
    """For first-in, first-out scheduling. 0 leaves the daemon an ordinary process."""
    cpus: tuple[NonNegativeInt, ...] = ()
    lock_memory: bool = False


def go_realtime(settings: Realtime) -> None:
    """Call before starting threads, which inherit priority and affinity."""
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    threadpool_limits(1)
    # What exists now lives for good. Set aside, it no longer makes a full collection take tens of milliseconds.
    gc.freeze()
    if settings.cpus:
        _attempt("CPU affinity", lambda: os.sched_setaffinity(0, settings.cpus))
    if settings.lock_memory:
        _attempt("Memory locking", _lock_memory)
    if settings.priority:
        # Most desktops refuse it, and that is only worth a warning to someone who asked.
        level = logging.WARNING if "priority" in settings.model_fields_set else logging.DEBUG
        _attempt("Real-time priority", lambda: _set_priority(settings.priority), level)


def step_back() -> None:
    """Put the calling thread just below the tick. Any lower, and it could be starved while holding the interpreter."""
    with suppress(OSError, AttributeError):
        if (priority := os.sched_getparam(0).sched_priority) > 1:
            _set_priority(priority - 1)


def _set_priority(priority: int) -> None:
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))


def _lock_memory() -> None:
    if ctypes.CDLL(None, use_errno=True).mlockall(_LOCK_PAGES_WHEN_TOUCHED):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _attempt(what: str, action: Callable[[], None], level: int = logging.WARNING) -> None:
    try:
        action()
    except (OSError, OverflowError, AttributeError, TypeError) as error:
        reason = error.strerror if isinstance(error, OSError) else "not available on this system"
        log.log(level, "%s was refused (%s). Running without it.", what, reason)
