"""The best card so far of a long run. It lies beside the output, which waits for the result."""

import contextlib
import itertools
import logging
from pathlib import Path

from .files import PathLike, is_stream
from .output import Output
from .stopping import held

log = logging.getLogger("ekvgen")


class Draft:
    """Removed if the `with` block ends well, and else named in a warning."""

    def __init__(self, out: Output, output: PathLike | None) -> None:
        self._out = out
        self._output = Path(output) if output and not is_stream(Path(output)) else None
        self._saved: Path | None = None

    def save(self, text: str) -> None:
        """Never over an input or an edited file, even by force."""
        if file := self._output:
            numbers = itertools.chain([""], itertools.count(2))
            names = (file.with_name(f"{file.stem}.unfinished{k}{file.suffix}") for k in numbers)
            path = next(filter(self._out.is_free, names))
            with held():
                (self._saved,) = self._out.write({path: text})

    def __enter__(self) -> "Draft":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if self._saved and failure:
            log.warning("stopped early: the best card so far is in %s", self._saved)
        elif self._saved and self._out.is_free(self._saved):
            with contextlib.suppress(OSError):
                self._saved.unlink()
