"""Does each tool work here? Each must run a real transistor and agree with Python."""

from collections.abc import Callable

from ..cards.load import load_card
from ..cards.modules import verilog_a
from ..circuit.terminals import currents
from ..reference.solver import Reference
from ..support import cache
from ..support.errors import EkvgenError
from . import openvaf
from .choose import choose_simulator
from .results import Diagnosis, ToolStatus


def _compiler() -> str:
    openvaf.compiled(verilog_a("ekv3"))
    return f"{openvaf.compiler().origin}; compiled models are kept in {cache.folder()}"


def _simulator(name: str, model_format: str = "va") -> str:
    simulator = choose_simulator(name, 60.0, model_format)
    point = {"w": 1e-5, "l": 5e-6, "vd": 1.0, "vg": 1.5, "vs": 0.0, "vb": 0.0}
    found, expected = (
        currents(s, load_card("gu1996"), point)[0, 0] for s in (simulator, Reference())
    )
    if not abs(found / expected - 1.0) < 1e-6:
        raise EkvgenError(f"{name} gives {found:.7g} A where Python gives {expected:.7g} A")
    return f"version {simulator.version()}; a transistor's current agrees with Python"


def doctor() -> Diagnosis:
    """Try the compiler and each simulator. Returns what `ekvgen doctor --json` prints."""
    trials: dict[str, Callable[[], str]] = {
        "openvaf": _compiler,
        "ngspice": lambda: _simulator("ngspice"),
        "ngspice_subckt": lambda: _simulator("ngspice", "subckt"),
        "vacask": lambda: _simulator("vacask"),
    }
    tools: dict[str, ToolStatus] = {}
    for name, trial in trials.items():
        try:
            tools[name] = {"ok": True, "detail": trial()}
        except EkvgenError as error:
            tools[name] = {"ok": False, "detail": str(error)}
    default = next((name for name in ("ngspice", "vacask") if tools[name]["ok"]), None)
    return {"ok": default is not None, "default_simulator": default, "tools": tools}
