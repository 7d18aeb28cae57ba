"""What ekvgen wrote, so that it can tell its own unedited files from all others.

Each folder that it writes into gets a record, which moves with the folder. The cache keeps the
hashes too, for a file that was moved alone.
"""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from . import cache
from .files import MIB

NAME = ".ekvgen.sums"
HEADER = "# What ekvgen wrote here, and may replace while it is unedited: name, SHA-256, group.\n"
LARGEST = 16 * MIB


class Entry(NamedTuple):
    digest: str
    group: str = ""


def digest_of(path: Path) -> str:
    """A regular file's SHA-256; empty if it cannot be read."""
    with contextlib.suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def head(path: Path, size: int = LARGEST) -> bytes:
    """The start of a regular file; empty if it cannot be read."""
    with contextlib.suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(size)
    return b""


def read(folder: Path) -> dict[str, Entry]:
    """A folder's record: anybody's text. Damaged lines, and names that lead out, are skipped."""
    entries = {}
    for line in head(folder / NAME).splitlines():
        with contextlib.suppress(ValueError, RecursionError):
            match json.loads(line):
                case [str(name), str(digest), str(group)] if _inside(name):
                    entries[name] = Entry(digest, group)
    return entries


def _inside(name: str) -> bool:
    return not Path(name).anchor and ".." not in Path(name).parts and "\0" not in name


def text(entries: Mapping[str, Entry]) -> str:
    return HEADER + "".join(json.dumps([name, *entries[name]]) + "\n" for name in sorted(entries))


def remember(digests: Iterable[str]) -> None:
    with contextlib.suppress(OSError):  # the folder's record is enough
        (folder := cache.folder() / "written").mkdir(parents=True, exist_ok=True)
        for digest in digests:
            (folder / digest).touch()


def remembered(digest: str) -> bool:
    return os.path.isfile(cache.folder() / "written" / digest)


@contextlib.contextmanager
def locked(folders: Iterable[Path]) -> Iterator[None]:
    """Keep simultaneous runs from dropping each other's entries, where the system has locks."""
    with contextlib.ExitStack() as stack:
        for folder in sorted(folders):
            with contextlib.suppress(ImportError, OSError):
                import fcntl

                stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield
