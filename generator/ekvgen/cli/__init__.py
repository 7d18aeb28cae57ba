"""The command line: parse, call, print. Heavy modules are imported only when a command runs."""

import contextlib
import io
import logging
import os
import sys
from typing import Annotated

import typer

from .. import __version__
from ..cards.registry import EXAMPLES, KITS
from ..support.errors import EkvgenError, SimulationError
from ..support.files import NO_ROOM
from ..support.stopping import interruptible
from . import (
    card,
    circuit,
    convert,
    doctor,
    dropin,
    evaluate,
    fit,
    generate,
    gmid,
    mirror,
    switch,
    validate,
)
from .console import printable

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    validate.validate,
    generate.generate,
    evaluate.evaluate,
    switch.switch,
    mirror.mirror,
    gmid.gmid,
    circuit.circuit,
    fit.fit,
    convert.convert,
    dropin.dropin,
    doctor.doctor,
):
    app.command("eval" if command is evaluate.evaluate else command.__name__)(command)
app.add_typer(card.app, name="card")


def _version(asked: bool) -> None:
    if asked:
        print(f"ekvgen {__version__}")
        raise typer.Exit


_HELP = f"""\
EKV3 MOSFET models: a Python reference, generated Verilog-A, and simulators to check both.

CARD is a card file, a process file (.toml) or a built-in name: {", ".join(EXAMPLES)},
or a kit with corners: {", ".join(KITS)}. Numbers take SPICE suffixes (25u, 1MEG).
Exit status: 0 done, 1 a check or a simulation failed, 2 bad input, a missing tool or a full disk.
"""


@app.callback(help=_HELP)
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


class _Messages(logging.Handler):
    """Each message once, on stderr."""

    def __init__(self) -> None:
        super().__init__()
        self.seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        text = (
            f"{'warning' if record.levelno >= logging.WARNING else 'note'}: {record.getMessage()}"
        )
        if text not in self.seen:
            self.seen.add(text)
            _tell(text)


def _tell(text: str) -> None:
    with contextlib.suppress(OSError):  # the terminal may be gone
        print(printable(text), file=sys.stderr)


def _open_streams() -> None:
    """A closed stream takes anything. Unbuffered, stdout would lose the rest of a short write."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    out, is_own = sys.stdout, sys.stdout is sys.__stdout__
    if is_own and isinstance(out.buffer, io.FileIO):
        sys.stdout = open(out.fileno(), "w", 1, out.encoding, closefd=False)  # noqa: SIM115


def _close_streams() -> None:
    """Drop what cannot be written, or Python would complain of it as it exits."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _run(words: list[str]) -> None:
    with interruptible():
        try:
            app(words, prog_name="ekvgen")
        except SystemExit as stop:
            if isinstance(stop.__context__, BrokenPipeError):
                raise stop.__context__ from None
            sys.stdout.flush()
            raise


def _cause(error: OSError) -> str:
    if error.filename:
        return f"{error.filename}: {error.strerror}"
    if error.errno in NO_ROOM and error.strerror == os.strerror(error.errno):
        return f"cannot write the output or a temporary file: {error.strerror}"
    return error.strerror or str(error)


def main(arguments: list[str] | None = None) -> None:
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words[:1] == ["card"] and words[1:2] and words[1] not in (*card.ACTIONS, "-h", "--help"):
        words.insert(1, "write")
    log, handler = logging.getLogger("ekvgen"), _Messages()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    _open_streams()
    try:
        _run(words)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        sys.exit(141)  # as a shell reports SIGPIPE
    except EkvgenError as error:
        _tell(f"error: {error}")
        sys.exit(1 if isinstance(error, SimulationError) else 2)
    except (OSError, MemoryError) as error:
        _tell(f"error: {_cause(error) if isinstance(error, OSError) else 'out of memory'}")
        sys.exit(2)
    finally:
        log.removeHandler(handler)
        _close_streams()
