"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import contextlib
import errno
import hashlib
import io
import os
import re
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from .errors import EkvgenError
from .stopping import held

PathLike = str | os.PathLike[str]
MIB = 2**20
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# For str.translate: what a PDF, a web page or a word processor puts into code.
SPACES = str.maketrans(
    dict.fromkeys([*map(chr, range(0x2000, 0x200B)), *"\u202f\u205f\u3000"], " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060", "")
)
SIGNS = str.maketrans("\u2212\u2013\u2018\u2019\u201c\u201d\u03bc", "--''\"\"u")


class Reading:
    """The files that one thread has read, for as long as somebody holds this."""

    def __init__(self) -> None:
        self.thread = threading.get_ident()
        self.paths: list[Path] = []


_watchers: weakref.WeakSet[Reading] = weakref.WeakSet()
_watching = threading.Lock()


def watch_reading() -> Reading:
    """Note every file that is read here from now on."""
    with _watching:
        _watchers.add(reading := Reading())
    return reading


@contextlib.contextmanager
def _opened(path: Path, limit: int) -> Iterator[io.BufferedReader]:
    with _watching:
        for reading in _watchers:
            if reading.thread == threading.get_ident():
                reading.paths.append(path)
    try:
        if path.is_dir():
            raise EkvgenError(f"{path} is a folder, not a file")
        with path.open("rb") as file:
            _check_size(path, os.fstat(file.fileno()).st_size, limit)
            yield file
    except (OSError, ValueError) as error:
        raise EkvgenError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None


def _check_size(path: PathLike, size: int, limit: int) -> None:
    if size > limit:
        raise EkvgenError(f"{path} is larger than the limit of {limit // MIB} MiB")


def read_bytes(path: PathLike, limit: int) -> bytes:
    with _opened(Path(path), limit) as file:
        data = file.read(limit + 1)
    _check_size(path, len(data), limit)
    return data


def read_text(path: PathLike, limit: int) -> str:
    """A file's text with "\\n" line ends, from UTF-8, UTF-16, UTF-32 or a Western code page."""
    data = read_bytes(path, limit)
    return _plain(path, _decode(data))


def read_pieces(path: PathLike, limit: int, size: int = MIB // 4) -> Iterator[str]:
    """The text of `read_text`, in pieces of whole lines. A quoted cell stays in one piece."""
    with _opened(Path(path), limit) as file:
        wide, total = _marked(file.peek(2000)), 0
        text = io.TextIOWrapper(file, wide[0] if wide else "latin-1", "replace", newline="")
        while piece := text.read(size):
            piece += (line := text.readline(MIB))
            if len(line) == MIB:
                raise EkvgenError(f"{path} has a line longer than the limit of 1 MiB")
            for _ in range(100):
                if piece.count('"') % 2:
                    piece += text.readline(MIB)
                else:
                    break
            _check_size(path, total := total + len(piece), limit)
            yield _plain(
                path, piece if wide or piece.isascii() else _decode(piece.encode("latin-1"))
            )


def _plain(path: PathLike, text: str) -> str:
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text or text.startswith("PK\x03\x04"):
        raise EkvgenError(f"{path} is not a text file: save it as plain text or CSV")
    return re.sub(r"\r+\n?", "\n", text).replace("\xa0", " ")


def _marked(data: bytes) -> list[str]:
    """The encoding that a file's start shows, if any."""
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    head = data[:2000]
    if not encodings and 3 * head.count(0) > len(head):  # UTF-16 without a mark
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    return encodings


def _decode(data: bytes) -> str:
    for encoding in [*_marked(data), "utf-8", "cp1252"]:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


@dataclass(frozen=True)
class Staged:
    """Content that is too large for memory, and already lies beside its place."""

    path: Path
    digest: str


@contextlib.contextmanager
def staged_beside(path: Path, pieces: Iterable[bytes]) -> Iterator[Staged]:
    digest, name = hashlib.sha256(), None
    try:
        folder = next(parent for parent in path.resolve().parents if parent.exists())
        with held():
            handle, name = tempfile.mkstemp(dir=folder, prefix=".ekvgen-")
        with os.fdopen(handle, "wb") as file:
            for piece in pieces:
                digest.update(piece)
                file.write(piece)
        yield Staged(Path(name), digest.hexdigest())
    except OSError as error:
        raise EkvgenError(f"cannot write {path}: {error.strerror}") from error
    finally:
        if name:
            Path(name).unlink(missing_ok=True)


def sha256(content: str | bytes | Staged) -> str:
    if isinstance(content, Staged):
        return content.digest
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


def is_stream(path: Path) -> bool:
    """A pipe, a device or an open file of this process: it is written to, and not replaced."""
    named = re.fullmatch(r"/dev/std(out|err)|/(dev|proc/\w+)/fd/\d+", os.path.abspath(path))
    return bool(named) or (path.exists() and not path.is_file() and not path.is_dir())


def write_files(files: Mapping[Path, str | bytes | Staged]) -> list[Path]:
    """Write every file beside its place, and only then move them all in."""
    staged: dict[Path, Path] = {}
    folders: list[Path] = []  # that are new
    umask = os.umask(0o022)
    os.umask(umask)
    try:
        for path, content in files.items():
            if isinstance(content, Staged):
                (path := path.resolve()).parent.mkdir(parents=True, exist_ok=True)
                staged[path] = content.path
                content.path.chmod(0o666 & ~umask)
                continue
            data = content.encode() if isinstance(content, str) else content
            if path.is_dir():
                raise EkvgenError(f"cannot write {path}: it is a folder")
            if is_stream(path):
                with path.open("ab") as stream:
                    stream.write(data)
                continue
            path = path.resolve()
            folders += [folder for folder in reversed(path.parents) if not folder.exists()]
            path.parent.mkdir(parents=True, exist_ok=True)
            with held():
                handle, name = tempfile.mkstemp(dir=path.parent, prefix=".ekvgen-")
                staged[path] = Path(name)
            with os.fdopen(handle, "wb") as file:
                file.write(data)
            os.chmod(name, 0o666 & ~umask)
        with held():
            for path, temporary in staged.items():
                temporary.replace(path)
            folders.clear()
    except OSError as error:
        raise EkvgenError(f"cannot write {path}: {error.strerror}") from error
    finally:
        with held():
            for temporary in staged.values():
                temporary.unlink(missing_ok=True)
            for folder in reversed(folders):
                with contextlib.suppress(OSError):
                    folder.rmdir()
    return list(files)


def write_file(path: PathLike, content: str | bytes) -> Path:
    return write_files({Path(path): content})[0]


def check_room(folder: Path, said: str = "") -> None:
    """After a program failed in this temporary folder: raise OSError if it ran out of room.

    Either it `said` so, or the largest file there could not grow. As no EkvgenError, that is never
    taken for a fault of a model.
    """
    number = next((n for n in NO_ROOM if os.strerror(n) in said), None)
    try:
        size = max((file.stat().st_size for file in folder.iterdir()), default=0)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.seek(size)
            probe.write(bytes(8192))
    except OSError as error:
        number = error.errno if error.errno in NO_ROOM else number
    if number:
        raise no_room(number, folder)


def no_room(number: int, folder: Path) -> OSError:
    return OSError(number, f"cannot write temporary files in {folder}: {os.strerror(number)}")


def check_writable(path: PathLike, *, folder: bool) -> None:
    """Refuse, before any long work, a file or a folder that could not be written afterwards."""
    path = Path(path)
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        pass
    except (OSError, ValueError) as error:  # such as too long a name, or a loop of links
        raise EkvgenError(f"cannot write {path}: {getattr(error, 'strerror', error)}") from None
    if path.exists() and path.is_dir() != folder:
        raise EkvgenError(f"cannot write {path}: it is a {'file' if folder else 'folder'}")
    existing = next(p for p in (path, *path.absolute().parents) if p.exists())
    if existing != path and not existing.is_dir():
        raise EkvgenError(f"cannot write {path}: {existing} is not a folder")
    if not os.access(existing, os.W_OK):
        raise EkvgenError(f"cannot write {path}: permission denied")
