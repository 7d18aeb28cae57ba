"""Compiled code, kept between runs and shared safely between simultaneous ones."""

import contextlib
import functools
import hashlib
import os
import platform
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import platformdirs

from .errors import EkvgenError
from .files import NO_ROOM, write_file

_DIGEST = hashlib.sha256().digest_size


def folder() -> Path:
    return Path(os.environ.get("EKVGEN_CACHE") or platformdirs.user_cache_dir("ekvgen")).absolute()


@functools.cache
def processor() -> str:
    """What decides which machine code runs here."""
    try:
        with open("/proc/cpuinfo") as file:
            lines = file.read().split("\n\n")[0].splitlines()
    except OSError:
        return f"{platform.system()} {platform.machine()} {platform.processor()} {platform.node()}"
    wanted = ("model name", "flags", "Features", "CPU part")
    return platform.machine() + "".join(line for line in lines if line.startswith(wanted))


def _stored(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    whole = hashlib.sha256(content[_DIGEST:]).digest() == content[:_DIGEST]
    return content[_DIGEST:] if whole else None


@contextlib.contextmanager
def _turn_at(path: Path) -> Iterator[None]:
    """Wait while another process builds this entry. Where locks do not work, both build it."""
    with contextlib.ExitStack() as held:
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            path.parent.mkdir(parents=True, exist_ok=True)
            file = held.enter_context((lock := path.with_suffix(".lock")).open("wb"))
            fcntl.flock(file, fcntl.LOCK_EX)
            held.callback(lock.unlink, missing_ok=True)
        yield


def cached(recipe: str, build: Callable[[Path], bytes]) -> bytes:
    """What `build` makes in a scratch folder. `recipe` holds everything that it depends on.

    An entry appears whole, by renaming, and carries its own checksum: a damaged one is rebuilt.
    """
    path = folder() / hashlib.sha256((recipe + processor()).encode()).hexdigest()[:40]
    if (stored := _stored(path)) is not None:
        return stored
    with _turn_at(path):
        if (stored := _stored(path)) is not None:
            return stored
        with tempfile.TemporaryDirectory(prefix="ekvgen-") as scratch:
            built = build(Path(scratch))
        try:
            write_file(path, hashlib.sha256(built).digest() + built)
        except EkvgenError as error:  # a read-only cache costs time, and nothing else
            if isinstance(cause := error.__cause__, OSError) and cause.errno in NO_ROOM:
                raise OSError(
                    cause.errno,
                    f"cannot write into the cache {folder()}: {cause.strerror}. It is safe to "
                    "delete, and EKVGEN_CACHE moves it",
                ) from None
    return built
