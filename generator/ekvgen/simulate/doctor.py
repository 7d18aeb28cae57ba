"""Does each tool work here? Each must run a real transistor and agree with Python."""

import importlib.metadata
from collections.abc import Callable

from ..cards.load import load_card
from ..cards.modules import verilog_a
from ..circuit.terminals import currents
from ..reference.compiled import available
from ..reference.evaluate import evaluate
from ..reference.solver import Reference
from ..support import cache
from ..support.errors import EkvgenError
from . import openvaf
from .choose import choose_simulator
from .results import Diagnosis, ToolStatus


def _compiler() -> str:
    openvaf.compiled(verilog_a("ekv3"))
    return f"{openvaf.compiler().origin}; compiled models are kept in {cache.folder()}"


def _compared(name: str, found: float, expected: float) -> str:
    if not abs(found / expected - 1.0) < 1e-6:
        raise EkvgenError(f"{name} gives {found:.7g} A where Python gives {expected:.7g} A")
    return "a transistor's current agrees with Python"


def _simulator(name: str, model_format: str = "va") -> str:
    simulator = choose_simulator(name, 60.0, model_format)
    point = {"w": 1e-5, "l": 5e-6, "vd": 1.0, "vg": 1.5, "vs": 0.0, "vb": 0.0}
    found = (currents(s, load_card("gu1996"), point)[0, 0] for s in (simulator, Reference()))
    return f"version {simulator.version()}; {_compared(name, *found)}"


def _llvmlite() -> str:
    if not available():
        raise EkvgenError(
            "fits and large sweeps work without it, but take many times as long: pip install "
            "--only-binary llvmlite 'llvmlite>=0.45'. Intel Macs have it up to Python 3.13"
        )
    card, engines = load_card("gu1996"), ("compiled", "plain")
    found = (float(evaluate(card, vd=1.0, vg=1.5, engine=x)["id"]) for x in engines)
    return f"version {importlib.metadata.version('llvmlite')}; {_compared('llvmlite', *found)}"


def doctor() -> Diagnosis:
    """Try the compiler and each simulator. Returns what `ekvgen doctor --json` prints."""
    trials: dict[str, Callable[[], str]] = {
        "openvaf": _compiler,
        "ngspice": lambda: _simulator("ngspice"),
        "ngspice_subckt": lambda: _simulator("ngspice", "subckt"),
        "vacask": lambda: _simulator("vacask"),
        "llvmlite": _llvmlite,
    }
    tools: dict[str, ToolStatus] = {}
    for name, trial in trials.items():
        try:
            tools[name] = {"ok": True, "detail": trial()}
        except EkvgenError as error:
            tools[name] = {"ok": False, "detail": str(error)}
    default = next((name for name in ("ngspice", "vacask") if tools[name]["ok"]), None)
    return {"ok": default is not None, "default_simulator": default, "tools": tools}
