"""The behavioural subcircuits, in Debian's own ngspice and in a new one."""

from dataclasses import replace

import numpy as np
import pytest

from ekvgen import evaluate, load_cards
from ekvgen.cards.subcircuit import subckt_text
from ekvgen.circuit.elements import take
from ekvgen.circuit.terminals import admittance, currents
from ekvgen.support.errors import SimulationError
from support import ROOT, assert_passed, checks, everything, missing, simulator

MODELS = {
    "gu1996": ("gu1996", 0),
    "chen1996": ("chen1996", 0),
    "full_n": ("demo130", 0),
    "full_p": ("demo130", 1),
}
BENCHES = ["dc", "ac", "switch", "switch_qb", "mirror", "inverter", "differential_pair", "ring"]
VERSIONS = ["ngspice39", "ngspice"]
QUICK = [
    ("gu1996", "dc"),
    ("chen1996", "mirror"),
    ("chen1996", "differential_pair"),
    ("chen1996", "inverter"),
    ("chen1996", "ring"),
]
CASES = [(m, b) for m in MODELS for b in BENCHES if b != "switch_qb" or m == "gu1996"]


def marks(version, model, bench):
    """Rings are the slowest, and the old version is the one that needs a subcircuit."""
    if bench == "ring" and model.startswith("full"):
        return [pytest.mark.thorough, pytest.mark.minutes]
    quick = (model, bench) in QUICK and (version, bench) != ("ngspice", "ring")
    return [] if quick else [pytest.mark.thorough]


@pytest.fixture(params=VERSIONS)
def subcircuits(request, monkeypatch):
    if not (ROOT / ".tools" / request.param).exists():
        missing(f"{request.param} is not in .tools")
    monkeypatch.setenv("EKVGEN_NGSPICE", str(ROOT / ".tools" / request.param))
    return replace(simulator("ngspice", "subckt"), timeout=600.0)


@pytest.mark.parametrize(
    ("subcircuits", "model", "bench"),
    [pytest.param(v, *own, marks=marks(v, *own)) for v in VERSIONS for own in CASES],
    indirect=["subcircuits"],
)
def test_benches(shared_reference, subcircuits, model, bench):
    source, k = MODELS[model]
    cards = load_cards(source)
    assert_passed(checks(bench, cards[k], subcircuits, cards[1 - k] if len(cards) > 1 else None))


@pytest.mark.parametrize(
    "card", [everything(), load_cards("demo130")[1]], ids=["everything", "full_p"]
)
def test_every_effect_at_the_corners_of_size_and_bias(subcircuits, card):
    s = card["SIGN"]
    point = {
        "w": np.array([0.15e-6, 1e-3, 2e-6, 5e-6]),
        "l": np.array([0.12e-6, 1e-6, 50e-6, 0.3e-6]),
        "nf": np.array([1, 100, 1, 2]),
    }
    point |= {
        "m": np.array([1, 50, 1, 1]),
        "z_gamma": 1.5,
        "sa": 1e-6,
        "sb": 1e-6,
        "temp": np.array([27.0, 125, -40, 27]),
        "vb": 0.0,
    }
    point |= {
        "vd": s * np.array([1.2, 0.0, 0.3, 0.2]),
        "vg": s * np.array([0.3, 3.0, -3.0, 0.9]),
        "vs": s * np.array([0, 0.9, 0, 0.2]),
    }
    expected = evaluate(card, **point)
    for x, found in zip("dgsb", currents(subcircuits, card, point), strict=True):
        assert found == pytest.approx(expected[f"i{x}"], rel=1e-4, abs=1e-13)
    c = admittance(subcircuits, card, take(point, [0, 3])).imag / (2e6 * np.pi)
    wanted = np.array([[expected[f"c{x}{y}"][[0, 3]] for y in "dgsb"] for x in "dgsb"])
    assert (np.abs(c - wanted) <= 1e-3 * np.abs(wanted).max(axis=(0, 1))).all()


def test_another_temperature_must_be_declared(subcircuits):
    (card,) = load_cards("chen1996")
    lines = [
        "title",
        subckt_text([card]),
        "x1 d d 0 0 chen1996 w=10u l=10u",
        "vd d 0 1",
        ".temp 85",
    ]
    with pytest.raises(SimulationError):
        subcircuits.execute(lines, [["op"]], {})
    (found,), _ = subcircuits.execute([*lines, ".param ekv_temp=85"], [["op"]], {})
    assert -found["i(vd)"][0] == pytest.approx(evaluate(card, vd=1, vg=1, temp=85)["id"], rel=1e-4)


def test_the_commands(cli, subcircuits, tmp_path):
    assert cli("generate", "chen1996", "--format", "subckt", "-o", tmp_path)[0] == 0
    assert (tmp_path / "chen1996_subckt.lib").read_text() == (
        ROOT / "va_out" / "chen1996_subckt.lib"
    ).read_text()
    status, out, _ = cli(
        "validate",
        "chen1996",
        "--format",
        "subckt",
        "--only",
        "sample_and_hold,noise",
        "--jobs",
        "1",
        "-o",
        tmp_path,
    )
    assert (
        status == 0
        and f"in ngspice {subcircuits.version()}" in out
        and "Checks that do not apply: 3" in out
    )
