"""Calls in a child process, with a time limit. A crash or a hang there leaves the caller whole.

The child is started as a module, so a caller's script needs no `__main__` guard.
"""

import contextlib
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from .errors import EkvgenError, SimulationError
from .files import NO_ROOM, check_room, no_room
from .stopping import IN_WORKER, end, held, start

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _stop(process: "subprocess.Popen[bytes]", folder: "tempfile.TemporaryDirectory[str]") -> None:
    with held():
        end(process)
        with contextlib.suppress(OSError):
            assert process.stdin
            process.stdin.close()
        folder.cleanup()


def _listen(stream: IO[bytes], replies: "queue.Queue[tuple[bool, Any] | None]") -> None:
    with stream, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            replies.put(pickle.load(stream))
    replies.put(None)


class Worker:
    """One child process. Its working folder, which holds its temporary files, ends with it."""

    def __init__(self, label: str) -> None:
        self.label = label
        folder = tempfile.TemporaryDirectory(prefix="ekvgen-", ignore_cleanup_errors=True)
        search = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        own = {"PYTHONPATH": search, "TMPDIR": folder.name, IN_WORKER: "1"}
        self._process = start(
            [sys.executable, "-P", "-m", __name__, str(os.getpid()), folder.name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=folder.name,
            env=os.environ | _ONE_THREAD | own,
        )
        self.close = weakref.finalize(self, _stop, self._process, folder)
        self._replies: queue.Queue[tuple[bool, Any] | None] = queue.Queue()
        reader = threading.Thread(target=_listen, args=(self._process.stdout, self._replies))
        reader.daemon = True
        reader.start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, fn: Callable[..., Any], *args: Any, timeout: float | None = None) -> Any:
        """fn(*args) in the child. After a crash or a time-out the worker is no longer alive."""
        assert self._process.stdin
        try:
            with contextlib.suppress(OSError):
                self._process.stdin.write(pickle.dumps((fn, args)))
                self._process.stdin.flush()
            reply = self._replies.get(timeout=timeout)
        except queue.Empty:
            self.close()
            raise SimulationError(f"{self.label} did not finish within {timeout:g} s") from None
        except BaseException:
            self.close()
            raise
        if reply is None:
            self.close()
            raise SimulationError(f"{self.label} crashed (exit status {self._process.returncode})")
        if not reply[0]:
            raise reply[1]
        return reply[1]


def _leave(folder: str) -> None:
    """The parent was killed, and cannot clean up."""
    shutil.rmtree(folder, ignore_errors=True)
    if os.name == "posix" and os.getpgrp() == os.getpid():
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)


def _end_with(parent: int, folder: str) -> None:
    while os.name != "posix" or os.getppid() == parent:
        time.sleep(0.5)
    _leave(folder)


def _for_caller(error: Exception, folder: Path) -> Exception:
    if isinstance(error, OSError) and error.errno in NO_ROOM:
        return no_room(error.errno, folder) if error.strerror == os.strerror(error.errno) else error
    try:
        check_room(folder)
    except OSError as full:
        return full
    return error if isinstance(error, EkvgenError) else RuntimeError(traceback.format_exc())


def _serve(parent: int, folder: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent, folder), daemon=True).start()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for descriptor in (0, 1):  # whatever a library prints or reads stays off the pipes
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    while requests.peek(1):
        try:
            fn, args = pickle.load(requests)
            reply = (True, fn(*args))
        except Exception as error:
            reply = (False, _for_caller(error, Path(folder)))
        replies.write(pickle.dumps(reply))
        replies.flush()


if __name__ == "__main__":
    with contextlib.suppress(BrokenPipeError):
        _serve(int(sys.argv[1]), sys.argv[2])
    _leave(sys.argv[2])
