"""Ctrl-C is the main process's to answer: it kills worker processes, and asks threads to leave."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_running = threading.local()


def check_cancelled() -> None:
    """Leave a long task whose run has ended: a process can be killed, but not a thread."""
    if (stop := getattr(_running, "stop", None)) is not None and stop.is_set():
        raise KeyboardInterrupt


def until_stopped(stop: threading.Event, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function`, in which `check_cancelled` raises once `stop` is set."""
    outer, _running.stop = getattr(_running, "stop", None), stop
    try:
        check_cancelled()
        return function(*arguments)
    finally:
        _running.stop = outer


def ignore_interrupts() -> None:
    """A terminal sends Ctrl-C to the workers too, and between tasks they would die of it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def interrupts_held_back() -> Iterator[None]:
    """Processes started in this block inherit its mask, which covers them while they import."""
    if os.name != "posix":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # its start, with the first worker's, would clear the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
