"""The commands of docs/walkthrough.md print what the page shows."""

import os
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from support import ROOT, program, run_program, shared

BLOCKS = re.findall(r"```console\n(.*?)```", (ROOT / "docs/walkthrough.md").read_text(), re.S)
STEPS = [step.splitlines() for block in BLOCKS for step in re.split(r"^\$ ", block, flags=re.M)[1:]]
NUMBER = re.compile(r"(?<![\w.])\d+\.?\d*(?:e[-+]\d+)?")


def parts(line):
    return NUMBER.sub("#", line).split(), [float(x) for x in NUMBER.findall(line)]


def test_the_walkthrough(cli, ngspice, tmp_path, monkeypatch):
    shutil.copytree(shared("pdk/gf180_current"), tmp_path / "pdk/gf180mcuD/libs.tech/ngspice")
    (work := tmp_path / "work").mkdir()
    shutil.copy(ROOT / "examples/amplifier.cir", work)
    monkeypatch.chdir(work)
    monkeypatch.setenv("PDK_ROOT", str(tmp_path / "pdk"))
    monkeypatch.setenv("PATH", str(Path(program("ngspice")).parent), prepend=os.pathsep)
    sized = []
    for command, *lines in STEPS:
        name, *words = shlex.split(command)
        if name == "ekvgen":
            status, printed, errors = cli(*words)
            assert status == 0 and "warning" not in errors.lower(), printed + errors
        else:
            printed = run_program("sh", "-c", command, cwd=work)
        rest = map(parts, printed.splitlines())  # the lines must come in the page's order
        for line in filter("...".__ne__, lines):
            text, numbers = parts(line)
            expected = (text, pytest.approx(numbers, rel=2e-3))
            assert expected in rest, f"{command}\nlacks: {line}\n{printed}"
        if words[0] == "gmid":
            found = dict(line.split()[:2] for line in printed.splitlines())
            sized.append([float(found["w"]), float(words[5][:-1]), float(found["nf"])])

    pair, short, tail, long = sized
    for netlist, load in (("on_kit.cir", short), ("mended.cir", long)):
        drawn = re.findall(r"w=(\S+)u l=(\S+)u nf=(\d+)", Path(netlist).read_text())
        sizes = np.array([pair, pair, load, load, tail, tail])
        assert np.array(drawn, float) == pytest.approx(sizes, abs=0.051)  # drawn to 0.1 um
    assert "\n.lib ekv/" in Path("on_kit.cir").read_text()
    assert "\n.lib $PDK_ROOT/" in Path("mended.cir").read_text()
    for file in ("amplifier.html", "ekv/repair.py", "handoff/ekv3.va", "handoff/datasheet.html"):
        assert Path(file).stat().st_size
