"""ngspice, in a worker process that each thread keeps for as long as it can be reused."""

import ctypes.util
import functools
import glob
import os
import shutil
import sys
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from ..circuit.elements import Analysis, Array, Circuit, Noise, Op, Results
from ..support.errors import EkvgenError, Refused
from ..support.worker import Worker
from . import ngspice_process
from .ngspice_netlist import TRIES, model_lines, netlist, tries, vector_name, with_letter
from .openvaf import compiled
from .simulator import Batch, Simulator, in_turn, module_of

OLDEST_WITH_OSDI = 44  # that loads this compiler's output
OLDEST_FOR_LIBRARIES = 41  # whose models are built in
OLDEST_FOR_SUBCIRCUITS = 39
VARIABLE = "EKVGEN_NGSPICE"
_REMEDIES = {
    "darwin": "brew install libngspice",
    "win32": f"unpack ngspice's DLL package, and set {VARIABLE} to its ngspice.dll",
}
_ON_LINUX = (
    "on Debian 12 or Ubuntu 22.04 and later, download Debian's package libngspice0 of the suite "
    f"bookworm-backports, then 'dpkg -x libngspice0_*.deb ~/ngspice' and 'export {VARIABLE}="
    "~/ngspice'. Elsewhere, build it with './configure --with-ngshared --prefix=$HOME/ngspice' "
    "and 'make install', and export the same"
)
_local = threading.local()


def _libraries_in(prefix: Path) -> list[str]:
    patterns = (
        "lib*/libngspice.so.0",
        "lib*/*/libngspice.so.0",
        "lib/libngspice.dylib",
        "*/ngspice.dll",
    )
    roots = (glob.escape(str(root)) for root in (prefix, prefix / "usr"))
    return [
        path for root in roots for pattern in patterns for path in glob.glob(f"{root}/{pattern}")
    ]


def candidates() -> list[str]:
    """Shared libraries that may be ngspice, best first. EKVGEN_NGSPICE excludes all others."""
    given = os.environ.get(VARIABLE)
    return list(_candidates(given and os.path.abspath(given), os.environ.get("PATH")))


@functools.lru_cache(maxsize=1)  # each netlist asks; `find_library` drops a search that failed
def _candidates(given: str | None, search: str | None) -> list[str]:
    if given:
        path = Path(given)
        return (_libraries_in(path) if path.is_dir() else []) or [str(path)]
    prefixes = [Path(__file__).parents[3] / ".tools" / "ngspice", Path(sys.prefix)]
    if program := shutil.which("ngspice", path=search):
        prefixes.append(Path(program).resolve().parents[1])
    prefixes += map(Path, ("/usr/local", "/opt/homebrew", "/usr"))
    found = [os.path.realpath(path) for prefix in prefixes for path in _libraries_in(prefix)]
    by_name = None if found else ctypes.util.find_library("ngspice")
    return list(dict.fromkeys([*found, *([by_name] if by_name else [])]))


class _Session:
    """A loaded ngspice. A module, once loaded, cannot be replaced in it."""

    def __init__(self, library: str) -> None:
        self.library, self.worker = library, Worker("ngspice")
        self.version: int = self.worker.call(ngspice_process.start, library, timeout=120)
        self.modules: dict[str, bytes] = {}


def _session(library: str, modules: dict[str, bytes]) -> _Session:
    session: _Session | None = getattr(_local, "session", None)
    if (
        session is None
        or session.library != library
        or not session.worker.alive
        or any(session.modules.get(name, osdi) != osdi for name, osdi in modules.items())
    ):
        session = _local.session = _Session(library)
    for name, osdi in modules.items():
        if name not in session.modules:
            session.worker.call(ngspice_process.load, osdi, timeout=60)
            session.modules[name] = osdi
    return session


@functools.cache
def _inspect(library: str) -> int | str:
    try:
        return _session(library, {}).version
    except EkvgenError as error:
        return str(error)


def find_library(oldest: int = OLDEST_WITH_OSDI) -> tuple[str, int]:
    """The first usable library and its version, or an error that says what to do."""
    reasons = []
    for library in candidates():
        found = _inspect(library)
        if isinstance(found, int) and found >= oldest:
            return library, found
        if isinstance(found, int):
            other = " ('--format subckt' runs on it)" * (found >= OLDEST_FOR_SUBCIRCUITS)
            found = f"{library} is ngspice {found}, and this needs {oldest}{other}"
        reasons.append(found)
    _candidates.cache_clear()
    _inspect.cache_clear()
    raise EkvgenError(
        f"no usable ngspice: {'; '.join(reasons) or 'its shared library was not found'}. Install "
        f"ngspice {OLDEST_WITH_OSDI} or later with its library: "
        + _REMEDIES.get(sys.platform, _ON_LINUX)
    )


@dataclass(frozen=True)
class Scripted(Op):
    """In a netlist for the user, `script` takes the place of the analysis and its printing."""

    script: tuple[str, ...] = ()


@dataclass(frozen=True)
class Ngspice(Simulator):
    """Each process that runs it finds its own library, and compiles for its own processor."""

    name = "ngspice"
    preamble: ClassVar[tuple[str, ...]] = ()  # settings for reading a netlist, each "set NAME..."
    oldest: ClassVar[int] = OLDEST_WITH_OSDI  # version that runs a netlist without modules

    def library(self) -> tuple[str, int]:
        return find_library(self.oldest)

    def version(self) -> str:
        return str(self.library()[1])

    def modules(self, batch: Batch) -> dict[str, str | bytes]:
        return {module_of(card): self.source(card) for card in batch.cards}

    def deck(
        self, batch: Batch, attempt: tuple[str, int] = TRIES[-1]
    ) -> tuple[list[str], list[list[str]]]:
        return netlist(
            batch, model_lines(batch), attempt, self.transient_steps, with_letter(batch, "n")
        )

    def execute(
        self, lines: list[str], steps: list[list[str]], modules: dict[str, str | bytes]
    ) -> tuple[list[Results], list[str]]:
        """The vectors that each step leaves, and what ngspice printed."""
        library = (find_library() if modules else self.library())[0]
        session = _session(library, {k: compiled(code) for k, code in modules.items()})
        text = "\n".join([*lines, ".end", ""])
        try:
            done: tuple[list[Results], list[str]] = session.worker.call(
                ngspice_process.simulate, text, steps, self.preamble, timeout=self.timeout
            )
        except Refused:
            session.worker.close()  # ngspice keeps part of a netlist that it refused
            raise
        return done

    def plots(self, batch: Batch) -> list[Results]:
        def attempt(tolerances: tuple[str, int]) -> list[Results]:
            return self.execute(*self.deck(batch, tolerances), self.modules(batch))[0]

        return in_turn(attempt, tries(batch))

    def density(self, plot: Results) -> Array:
        return self.vector(plot, "onoise_spectrum") ** 2

    def labels(self, batch: Batch, k: int, wanted: str) -> tuple[str, ...]:
        label = vector_name(batch, k, wanted)
        return label, f"v({label})", f"i({label})"

    def standalone(
        self, circuit: Circuit, analysis: Analysis
    ) -> tuple[str, dict[str, str | bytes]]:
        """A netlist of one copy that plain ngspice runs, and the code of its modules."""
        batch = Batch([circuit], [analysis])
        lines, steps = self.deck(batch, tries(batch)[-1])
        modules = self.modules(batch)
        shown = "print onoise_spectrum" if isinstance(analysis, Noise) else "print all"
        control = [f"pre_osdi {module}.osdi" for module in modules] + ["set numdgt=12"]
        plain = [command for commands in steps for command in (*commands, shown)]
        control += analysis.script if isinstance(analysis, Scripted) else plain
        return "\n".join([*lines, ".control", *control, "quit", ".endc", ".end", ""]), modules
