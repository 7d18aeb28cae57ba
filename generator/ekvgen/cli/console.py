"""Output for people and for scripts. Results go to stdout; progress goes to stderr."""

import json
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ..support.errors import EkvgenError


def printable(text: str) -> str:
    """A user's text cannot steer the terminal, nor fail in its encoding."""
    encoding = sys.stdout.encoding or "utf-8"
    return (
        re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)
        .encode(encoding, "replace")
        .decode(encoding)
    )


def say(text: str = "") -> None:
    print(printable(text))


def print_json(result: Any) -> None:
    try:
        text = json.dumps(result, indent=1, allow_nan=False)
    except ValueError:
        raise EkvgenError(
            "a result is not a finite number: look for an extreme value with 'ekvgen card check'"
        ) from None
    print(text)


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Aligned columns, never cut or wrapped. The first row is the heading."""
    widths = [max(len(row[k]) for row in rows) for k in range(len(rows[0]))]
    for row in rows:
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal; a line for each quarter in a log."""
    if not sys.stderr.isatty():
        seen: set[str] = set()

        def line(label: str, done: int, total: int) -> None:
            if label not in seen or 4 * done // total > 4 * (done - 1) // total:
                seen.add(label)
                print(printable(f"{label}: {done} of {total}"), file=sys.stderr, flush=True)

        yield line
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda label, done, total: bar.update(
            task, description=escape(label), completed=done, total=total
        )
