"""What `doctor` returns."""

from typing import TypedDict


class ToolStatus(TypedDict):
    ok: bool  # it did its job here
    detail: str  # its version, or what went wrong and what to install


class Diagnosis(TypedDict):
    ok: bool  # some simulator runs Verilog-A
    default_simulator: str | None  # the one that commands use; None if none works
    tools: dict[str, ToolStatus]  # openvaf, ngspice, ngspice_subckt, vacask and llvmlite
