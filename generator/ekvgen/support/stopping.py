"""Ctrl-C, SIGTERM and SIGHUP: each unwinds the program, and leaves no child process."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

IN_WORKER = "_EKVGEN_WORKER"  # set in a worker's environment
_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]
_GRACE = 3.0  # s after a signal, in which another does not break into the cleaning up


@contextlib.contextmanager
def _handled(handler: Callable[[int, object], None]) -> Iterator[None]:
    """A signal that is ignored, as under nohup, stays so."""
    with contextlib.ExitStack() as stack:
        for number in _SIGNALS if threading.current_thread() is threading.main_thread() else ():
            if (previous := signal.getsignal(number)) not in (signal.SIG_IGN, None):
                stack.callback(signal.signal, number, previous)
                signal.signal(number, handler)
        yield


@contextlib.contextmanager
def held() -> Iterator[None]:
    """Finish this short step before a signal takes effect."""
    caught: list[int] = []
    try:
        with _handled(lambda number, _: caught.append(number)):
            yield
    finally:
        if caught:
            signal.raise_signal(caught[0])


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """After any of the signals this ends in KeyboardInterrupt, whatever a library made of that."""
    caught: list[int] = []
    quiet_until, usual = 0.0, sys.unraisablehook

    def interrupt(number: int, _: object) -> None:
        nonlocal quiet_until
        if time.monotonic() >= quiet_until:
            quiet_until = time.monotonic() + _GRACE
            caught.append(number)
            raise KeyboardInterrupt

    def again() -> None:
        nonlocal quiet_until
        quiet_until = 0.0
        signal.raise_signal(caught[0])

    def swallowed(event: Any) -> None:  # by a finalizer, or a callback from C
        if event.exc_type is not KeyboardInterrupt or not caught:
            return usual(event)
        stack.callback((timer := threading.Timer(0.05, again)).cancel)
        return timer.start()

    with _handled(interrupt), contextlib.ExitStack() as stack:
        stack.callback(setattr, sys, "unraisablehook", usual)
        sys.unraisablehook = swallowed
        try:
            yield
        finally:
            if caught:
                raise KeyboardInterrupt


def start(command: list[str], **options: Any) -> "subprocess.Popen[bytes]":
    """A child that leads a process group, so that `end` reaches all that it starts.

    A worker's children stay in its group. Past a file size limit they get an error, not a signal.
    """
    group = 0 if os.name == "posix" and IN_WORKER not in os.environ else None
    return subprocess.Popen(command, process_group=group, restore_signals=False, **options)


def end(process: "subprocess.Popen[bytes]") -> None:
    with held():
        if process.returncode is None and os.name == "posix":
            with contextlib.suppress(OSError):  # it leads no group
                os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.wait()
