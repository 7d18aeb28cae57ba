"""Writing a command's results without losing a file of the user's.

    out = Output(card, points, force=force)     # first, before anything is read
    out.check(csv, plot)                        # before long work; None is skipped
    out.write({csv: text, plot: picture})       # every file, or none

    out.check_folder(folder, ["a.csv"])         # the names that are known by then
    out.write_folder(folder, {"a.csv": text}, group="gmid a")

An input is never written over. Any other file is replaced if ekvgen wrote it and nobody edited it,
or with `force`.
"""

import contextlib
import logging
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeVar

from . import record, unrecorded
from .errors import EkvgenError
from .files import (
    PathLike,
    Staged,
    check_writable,
    is_stream,
    sha256,
    staged_beside,
    watch_reading,
    write_files,
)
from .record import Entry

log = logging.getLogger("ekvgen")
Content = str | bytes | Staged
Name = TypeVar("Name", bound=PathLike)


class _Folder:
    """A folder, and what is known of the files in it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries = record.read(path)

    def is_ours(self, name: str, content: Content | None) -> bool:
        """Whether a file is ekvgen's and unedited, or loses nothing to this content."""
        path = self.path / name
        digest = record.digest_of(path)
        if digest == sha256("") or record.remembered(digest):
            return True
        if content is not None and digest == sha256(content):
            return True
        if name in self.entries:
            return digest == self.entries[name].digest
        return unrecorded.is_unedited(
            self.path, name, content if isinstance(content, str) else None
        )

    def stale(self, group: str, names: Iterable[str]) -> dict[str, bool]:
        """The files of a group that are not among these, and whether each is unedited."""
        known = unrecorded.members(self.path, group) | self.entries
        return {
            name: record.digest_of(path) == known[name].digest
            for name in sorted(known.keys() - set(names))
            if known[name].group == group
            and os.path.isfile(path := self.path / name)
            and path.resolve() == self.path.resolve() / name  # no link is followed
        }


class Output:
    """Where one run of a command writes.

    `inputs` are the paths that it was given; None, a Card and a built-in name are skipped. Whatever
    `read_text` reads from now on, such as a card's includes, is an input too.
    """

    def __init__(self, *inputs: object, force: bool = False) -> None:
        self.force = force
        self.inputs = watch_reading()
        self.inputs.paths += [
            Path(given) for given in inputs if isinstance(given, str | os.PathLike)
        ]
        self._copied: set[Path] = set()

    def is_input(self, path: Path) -> bool:
        """Also through a symbolic or a hard link."""
        return os.path.isfile(path) and any(
            os.path.isfile(given) and path.samefile(given) for given in set(self.inputs.paths)
        )

    def is_free(self, path: Path) -> bool:
        """Whether nothing is lost if this file is replaced."""
        if not os.path.lexists(path):
            return True
        folder, name = self._place(path)
        return path.is_file() and not self.is_input(path) and folder.is_ours(name, None)

    def release(self, path: Path) -> None:
        """Let an input be replaced, as a copy of it is among the files to write."""
        self._copied.add(path)

    def check(self, *paths: PathLike | None, strict: bool = False) -> None:
        """Refuse now the files that `write` is sure to refuse; if `strict`, that it may refuse."""
        given = [Path(path) for path in paths if path is not None]
        self._guard(given)
        self._refuse(
            path
            for path in given
            if self._in_the_way(path, *self._place(path), None)
            and (strict or not unrecorded.looks_ours(path))
        )

    def check_folder(self, folder: PathLike, names: Iterable[str] = ()) -> None:
        """Refuse now a folder, or files in it, that `write_folder` is sure to refuse."""
        check_writable(folder, folder=True)
        known = _Folder(Path(folder))
        paths = {name: known.path / name for name in names}
        self._guard(paths.values())
        self._refuse(
            path
            for name, path in paths.items()
            if self._in_the_way(path, known, name, None)
            and (name in known.entries or not unrecorded.looks_ours(path))
        )

    def write(self, files: Mapping[Name, Content]) -> list[Path]:
        """Write single files, and return their paths."""
        contents = {Path(path): content for path, content in files.items()}
        self._guard(map(Path, files))
        with record.locked({path.resolve().parent for path in contents if not is_stream(path)}):
            folders: dict[Path, _Folder] = {}
            places = {}
            for path in (path for path in contents if not is_stream(path)):
                folder, name = self._place(path)
                places[path] = folders.setdefault(folder.path, folder), name
            self._commit(contents, places, "")
        return list(contents)

    def write_pieces(self, path: Path, pieces: Iterable[bytes]) -> None:
        """Write one file as its content comes, and move it in when it is whole."""
        if is_stream(path):
            try:
                with path.open("ab") as stream:
                    stream.writelines(pieces)
            except OSError as error:
                raise EkvgenError(f"cannot write {path}: {error.strerror}") from error
            return
        with staged_beside(path, pieces) as content:
            self.write({path: content})

    def write_folder(
        self,
        folder: PathLike,
        files: Mapping[str, Content],
        group: str = "",
        *,
        lasting: Iterable[str] = (),
    ) -> list[Path]:
        """Write files by their names in a folder, and return their paths.

        Unedited files that an earlier run wrote there in the same `group`, and this one does not,
        are removed. Without a group nothing is. The `lasting` files join no group.
        """
        check_writable(folder, folder=True)
        root = Path(folder)
        contents = {root / name: content for name, content in files.items()}
        self._guard(contents)
        with record.locked([root]):
            known = _Folder(root)
            stale = known.stale(group, files) if group else {}
            written = {path.resolve() for path in contents}
            for name in stale:
                if stale[name]:
                    known.entries.pop(name, None)
            known.entries |= {name: Entry(sha256(files[name])) for name in lasting}
            self._commit(contents, {root / name: (known, name) for name in files}, group)
            for name, unedited in stale.items():
                if (root / name).resolve() in written or self.is_input(root / name):
                    continue
                if not (unedited and _removed(root, name)):
                    log.warning("%s is from an earlier run, and may be edited: kept", root / name)
        return list(contents)

    @staticmethod
    def _place(path: Path) -> tuple[_Folder, str]:
        """The folder whose record has a single file, and its name there."""
        real = path.resolve()
        return _Folder(real.parent), real.name

    def _guard(self, paths: Iterable[Path]) -> None:
        """What no force allows."""
        seen: dict[Path, Path] = {}
        for path in paths:
            check_writable(path, folder=False)
            if path not in self._copied and self.is_input(path):
                raise EkvgenError(
                    f"{path} is the input, or a part of it, and would be written over: input and "
                    "output must be different files"
                )
            if path.name == record.NAME:
                raise EkvgenError(f"{path} is ekvgen's record of its output: use another name")
            if (real := path.resolve()) in seen and not is_stream(path):
                raise EkvgenError(f"{seen[real]} and {path} must be different files")
            seen[real] = path

    def _in_the_way(self, path: Path, folder: _Folder, name: str, content: Content | None) -> bool:
        if self.force or path in self._copied or is_stream(path) or not path.exists():
            return False
        return not folder.is_ours(name, content)

    @staticmethod
    def _refuse(paths: Iterable[Path]) -> None:
        if found := [str(path) for path in paths]:
            more = f" and {len(found) - 5} more" if len(found) > 5 else ""
            raise EkvgenError(
                f"{', '.join(found[:5])}{more} would be lost: edited, or not written by ekvgen as "
                "far as it can tell. Nothing was written: write somewhere else, or give --force"
            )

    def _commit(
        self,
        contents: Mapping[Path, Content],
        places: Mapping[Path, tuple[_Folder, str]],
        group: str,
    ) -> None:
        self._refuse(
            path for path, place in places.items() if self._in_the_way(path, *place, contents[path])
        )
        digests = {path: sha256(contents[path]) for path in places}
        for path, (folder, name) in places.items():
            old = folder.entries.get(name)
            if (
                old is None or old.digest != digests[path]
            ):  # a file of two groups stays in the first
                folder.entries[name] = Entry(digests[path], group)
        records: dict[Path, Content] = {}
        for folder in {folder for folder, _ in places.values()}:
            new = {name for own, name in places.values() if own is folder}
            kept = {
                name: entry
                for name, entry in folder.entries.items()
                if name in new or os.path.isfile(folder.path / name)
            }
            if (path := folder.path / record.NAME).is_symlink():
                with contextlib.suppress(OSError):
                    path.unlink()
            if not os.path.lexists(path) or (path.is_file() and not path.is_symlink()):
                records[path] = record.text(kept)
        record.remember(digests.values())
        write_files({**contents, **records})


def _removed(root: Path, name: str) -> bool:
    """Remove a file, and its subfolder if that leaves it empty."""
    try:
        (root / name).unlink()
    except OSError:
        return False
    if (parent := (root / name).parent) != root:
        with contextlib.suppress(OSError):
            parent.rmdir()
    return True
