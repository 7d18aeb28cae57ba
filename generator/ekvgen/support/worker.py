"""Calls in a child process, with a time limit. A crash or a hang there leaves the caller whole.

The child is started as a module, so a caller's script needs no `__main__` guard.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
import weakref
from collections.abc import Callable
from typing import IO, Any

from .errors import EkvgenError, SimulationError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _stop(process: "subprocess.Popen[bytes]", folder: "tempfile.TemporaryDirectory[str]") -> None:
    process.kill()
    process.wait()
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
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=folder.name,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": search, "TMPDIR": folder.name},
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


def _end_with(parent: int) -> None:
    while os.name != "posix" or os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _serve(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for descriptor in (0, 1):  # whatever a library prints or reads stays off the pipes
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    while requests.peek(1):
        try:
            fn, args = pickle.load(requests)
            reply = (True, fn(*args))
        except EkvgenError as error:
            reply = (False, error)
        except Exception:
            reply = (False, RuntimeError(traceback.format_exc()))
        replies.write(pickle.dumps(reply))
        replies.flush()


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
