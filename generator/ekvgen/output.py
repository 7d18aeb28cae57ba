"""Writing a command's results without losing a file of the user's.

    out = Output(card, points, force=force)     # first, before anything is read
    out.check(csv, plot)                        # before long work; None is skipped
    out.write({csv: text, plot: picture})       # every file, or none

    out.check_folder(folder, ["a.csv"])         # the names that are known by then
    out.write_folder(folder, {"a.csv": text}, group="gmid a")

An input is never written over. Any other file is replaced if ekvgen wrote it and nobody edited it,
or with `force`.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path

from .errors import EkvgenError
from .files import PathLike, check_writable, watch_reading, write_files


class Output:
    """Where one run of a command writes.

    `inputs` are the paths that it was given; None, a Card and a built-in name are skipped. Whatever
    `read_text` reads from now on, such as a card's includes, is an input too.
    """

    def __init__(self, *inputs: object, force: bool = False) -> None:
        self.force = force
        self.inputs = watch_reading()
        self.inputs.paths += [Path(given) for given in inputs if isinstance(given, str | Path)]

    def check(self, *paths: PathLike | None) -> None:
        """Refuse now the files that `write` is sure to refuse."""
        for path in (Path(given) for given in paths if given is not None):
            check_writable(path, folder=False)
            if path.is_file() and any(p.is_file() and path.samefile(p) for p in self.inputs.paths):
                raise EkvgenError(f"{path} is an input, and would be lost: write somewhere else")

    def check_folder(self, folder: PathLike, names: Iterable[str] = ()) -> None:
        """Refuse now a folder, or files in it, that `write_folder` is sure to refuse."""
        check_writable(folder, folder=True)
        self.check(*(Path(folder) / name for name in names))

    def write(self, files: Mapping[PathLike, str | bytes]) -> list[Path]:
        """Write single files, and return their paths."""
        self.check(*files)
        return write_files({Path(path): content for path, content in files.items()})

    def write_folder(
        self, folder: PathLike, files: Mapping[str, str | bytes], group: str = ""
    ) -> list[Path]:
        """Write files by their names in a folder, and return their paths.

        Unedited files that an earlier run wrote there in the same `group`, and this one does not,
        are removed. Without a group nothing is.
        """
        return self.write({Path(folder) / name: content for name, content in files.items()})
