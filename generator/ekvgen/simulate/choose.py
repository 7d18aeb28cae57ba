"""Which simulator runs."""

import logging

from ..reference.solver import Reference
from ..support.errors import EkvgenError
from . import openvaf
from .ngspice import Ngspice
from .simulator import Simulator
from .subckt import Subcircuits
from .vacask import Vacask

log = logging.getLogger("ekvgen")


def check_timeout(timeout: float) -> None:
    if not timeout > 0.0:
        raise EkvgenError(f"timeout = {timeout:g} is out of range: it must be above 0 s")


def choose_simulator(
    name: str | None = None, timeout: float = 120.0, format: str = "va"
) -> Simulator:
    """The named simulator. With no name: ngspice if a usable one is found, else VACASK."""
    if name not in (None, "ngspice", "vacask"):
        raise EkvgenError(f"there is no simulator {name!r}: use ngspice or vacask")
    check_timeout(timeout)
    if format not in ("va", "subckt"):
        raise EkvgenError(f"there is no format {format!r}: use va or subckt")
    if format == "subckt":
        if name == "vacask":
            raise EkvgenError("the subcircuits are for ngspice, not VACASK")
        (subcircuits := Subcircuits(timeout)).version()
        return subcircuits
    simulator: Simulator = Vacask(timeout) if name == "vacask" else Ngspice(timeout)
    try:
        simulator.version()
    except EkvgenError as error:
        if name is not None:
            raise
        try:
            simulator = choose_simulator("vacask", timeout)
        except EkvgenError as other:
            raise EkvgenError(f"no simulator can run: there is {error}; and {other}") from None
        log.info("running VACASK, as there is %s", error)
    return simulator


class Python(Reference):
    """Stands in for a simulator."""

    name = "python"


def simulator_or_python(name: str | None) -> Simulator | Python:
    """For a tool that only sets a simulation beside its own result."""
    try:
        simulator = choose_simulator(name)
        openvaf.compiler()
    except EkvgenError:
        if name is not None:
            raise
        log.warning(
            "no simulator can run, so the simulated figures are Python's own, and no check of "
            "it. 'ekvgen doctor' says what to install"
        )
        return Python()
    return simulator
