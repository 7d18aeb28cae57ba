"""Faults planted in generated Verilog-A."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path

from ekvgen.simulate.openvaf import compiler
from support import run_program


def running(simulator, module, source):
    """The simulator with this source for a module. Without optimisation it compiles in a second."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "own.va").write_text(source)
        run_program(compiler().path, "-O0", "own.va", "-o", "own.osdi", cwd=folder)
        return replace(simulator, code={module: Path(folder, "own.osdi").read_bytes()})


def mutated(source, target, change="1.01 * ({})"):
    """Change a variable's assignments, a parameter's uses, a noise density or a branch's charge."""
    head, body = source.split("    analog begin")
    if target.isupper():
        change, pattern = f"({change})", rf"(\b)({target})(\b)"
    elif target.startswith('"'):
        pattern = (
            rf"(_noise\()([^;]*?)(,[^;,]*?,?\s*{target}\);)"
            if "flicker" in target
            else rf"(_noise\()([^;]*?)(,\s*{target}\);)"
        )
    else:
        pattern = (
            rf"(I\({target}\) <\+ ddt\()([^;]*)(\);)"
            if target.startswith("br_")
            else rf"( {target} = )([^;]*)(;)"
        )
    body, count = re.subn(pattern, lambda m: m[1] + change.format(m[2]) + m[3], body)
    assert count, f"{target} is not in the generated code"
    return f"{head}    analog begin{body}"
