"""The generated files in the programs that they are for."""

import re

import numpy as np
import pytest

from ekvgen import Card, card_text, evaluate, generate, load_card
from ekvgen.cards.modules import verilog_a
from ekvgen.cards.write import value_text
from ekvgen.circuit.elements import Ac, Circuit, Mosfet, Noise, Op, Voltage, take
from ekvgen.circuit.terminals import admittance, currents, drain_noise
from ekvgen.model.parameters import PARAMETERS
from ekvgen.model.variants import VARIANTS
from ekvgen.reference.solver import Reference
from ekvgen.simulate import openvaf
from ekvgen.simulate.foreign import foreign_cards
from ekvgen.simulate.vacask import Vacask
from ekvgen.validate.bench import of_largest
from ekvgen.validate.equivalence import device_points
from ekvgen.validate.plan import Conditions, make_plan
from support import (
    OFFICIAL_TABLES,
    ROOT,
    demo,
    everything,
    official_disagreement,
    program,
    run_program,
)


@pytest.mark.parametrize("variant", VARIANTS)
def test_openvaf_has_no_warning(tmp_path, variant):
    source = ROOT / "va_out" / f"{variant}.va"  # warnings come before the optimiser
    said = run_program(openvaf.compiler().path, "-O0", source, "-o", "m.osdi", cwd=tmp_path)
    said = re.sub(r"\x1b\[[0-9;]*m", "", said)  # its colours
    assert said.startswith("Finished") and "warning" not in said.lower()


@pytest.mark.parametrize("variant", VARIANTS)
def test_adms_parses(tmp_path, variant):
    said = run_program(program("admsXml"), ROOT / "va_out" / f"{variant}.va", cwd=tmp_path)
    assert "iterations" in said and not re.search("fatal|error", said)


@pytest.mark.parametrize("table", OFFICIAL_TABLES)
def test_official_tables_from_ngspice(cli, ngspice, tmp_path, table):
    assert official_disagreement(cli, tmp_path, table, "--simulator", "ngspice").max() <= 1.0


def test_m_equals_four_real_devices(ngspice):
    card, size = everything(), {"W": 2e-6, "L": 0.2e-6}
    sources = (Voltage("d", 0.8), Voltage("g", 0.7, ac=1.0))
    one = Circuit((Mosfet("m", ("d", "g", "0", "0"), card, size | {"M": 4.0}), *sources))
    four = Circuit(
        (*(Mosfet(f"m{k}", ("d", "g", "0", "0"), card, size) for k in range(4)), *sources)
    )
    freq = np.array([10.0, 1e6, 1e10])
    for analysis in (
        Op(("i(d)", "i(g)")),
        Ac(("i(d)", "i(g)"), freq),
        Noise({x: {f"i({x})": 1.0} for x in "dg"}, freq),
    ):
        expected = ngspice.run(four, analysis)
        for name, values in ngspice.run(one, analysis).items():
            # One rounding of a volt over the gate's resistance is 1e-17 A.
            floor = 0.0 if isinstance(analysis, Noise) else 1e-16
            assert values == pytest.approx(expected[name], rel=1e-5, abs=floor)


@pytest.mark.parametrize("gate", [-1, 0, 1])
def test_compiled_code_is_finite_to_50_volts(ngspice, gate):
    rng = np.random.default_rng(gate + 1)
    point = {f"v{x}": rng.choice([-50, 0, 50, *rng.uniform(-50, 50, 5)], 100) for x in "dgsb"}
    point |= {"w": 1e-6, "l": 0.13e-6, "temp": rng.choice([-55.0, 175.0], 100)}
    card = everything("ekv3_s", TG=gate)
    expected = evaluate(card, **point)
    assert np.isfinite(admittance(ngspice, card, point)).all()
    largest = np.max([np.abs(expected[f"i{x}"]) for x in "dgsb"], axis=0)
    assert (np.abs(currents(ngspice, card, point)[0] - expected["id"]) <= 1e-6 * largest).all()


EXPECTED = {"w": 2e-6, "l": 0.2e-6, "vd": -0.8, "vg": -0.9}


def test_written_ngspice_card_gives_pythons_current(ngspice, unoptimised):
    card = demo("full_p", LMIN=1.3e-7, LMAX=1e-5, WMIN=1.5e-7, WMAX=1e-5)
    lines = [
        "title",
        card_text(card, module="my_fet"),
        "n1 d g 0 0 full_p w=2u l=0.2u",
        "vd d 0 -0.8",
        "vg g 0 -0.9",
        ".options reltol=1e-8",
    ]
    (found,), _ = ngspice.execute(lines, [["op"]], {"my_fet": verilog_a("ekv3_rf", "my_fet")})
    assert -found["i(vd)"][0] == pytest.approx(evaluate(card, **EXPECTED)["id"], rel=1e-6)


def test_written_vacask_card_gives_pythons_current():
    card = demo("full_p", LMIN=1.3e-7, LMAX=1e-5, WMIN=1.5e-7, WMAX=1e-5)
    netlist = (
        'title\nload "ekv3_rf.osdi"\ninclude "card.inc"\nmodel v vsource\n'
        "n1 (d g 0 0) full_p w=2u l=0.2u\n"
        "vd (d 0) v dc=-0.8\nvg (g 0) v dc=-0.9\n"
        'control\noptions rawfile="binary" reltol=1e-8\nanalysis a0 op\nendc\n'
    )
    files = {
        "ekv3_rf.osdi": openvaf.compiled(verilog_a("ekv3_rf")),
        "card.inc": card_text(card, "vacask").encode(),
    }
    (found,) = Vacask().execute(netlist, files, 1)
    assert -found["vd:flow(br)"][0] == pytest.approx(evaluate(card, **EXPECTED)["id"], rel=1e-6)


def test_repeats_are_read_as_ngspice_reads_them(ngspice, tmp_path):
    text = ".model n ekv3 vto=0.1 kp=1m vto=0.4\n.model n ekv3 vto=0.7"
    (tmp_path / "c.lib").write_text(text)
    (found,), _ = ngspice.execute(
        ["title", text, "n1 d d 0 0 n", "vd d 0 1"], [["op"]], {"ekv3": verilog_a("ekv3")}
    )
    assert -found["i(vd)"][0] == pytest.approx(
        evaluate(load_card(tmp_path / "c.lib"), vd=1, vg=1)["id"], rel=1e-3
    )


@pytest.mark.parametrize(
    "card",
    [
        load_card("gu1996"),
        everything(),
        demo("full_p", "ekv3_nqs"),
        load_card("sky130", "sky130_p", section="ss"),
    ],
    ids=lambda card: card.name,
)
def test_a_specialised_module_equals_python(ngspice, tmp_path, card):
    module, lib = generate(card, tmp_path, specialize=True)
    source = module.read_text()
    assert "parameter real    VTO" not in source and ("tunnel_unit" in source) == bool(card["KG"])
    (own,) = foreign_cards(lib, None, None, source)
    point = device_points(make_plan(card, ngspice, Conditions())) | {
        "z_vfb": 1.0,
        "freq": 1e8,
    }
    point = take(point, slice(0, None, 11))
    assert currents(ngspice, own, point) == pytest.approx(
        currents(Reference(), card, point), rel=1e-6, abs=1e-13
    )
    found, expected = admittance(ngspice, own, point), admittance(Reference(), card, point)
    assert max(of_largest(part(found), part(expected)).max() for part in (np.real, np.imag)) < 1e-6
    assert drain_noise(ngspice, own, point) == pytest.approx(
        drain_noise(Reference(), card, point), rel=1e-5, abs=1e-40
    )


def test_a_value_at_a_foreign_models_bound_runs(cli, ngspice, tmp_path):
    card = ROOT / "tests" / "data" / "cards" / "at_bound.lib"
    status, out, err = cli(
        "validate", card, "--va", card.with_suffix(".va"), "--vdd", "1.2", "--lmin", "0.2u",
        "--only", "flip", "--verbose", "--simulator", "ngspice", "-o", tmp_path,
    )  # fmt: skip
    assert status == 0 and "flip" in out and "out of bounds" not in out + err


def test_numbers_reach_ngspice_to_the_last_bit(ngspice):
    numbers = [float(f"{m}e{e}") for m in (1, 2, 3, 5, 1.5) for e in range(-20, 12)]
    lines = [f"v{k} a{k} 0 {value_text('GAP', x)}" for k, x in enumerate(numbers)]
    (found,), _ = ngspice.execute(["title", *lines], [["op"]], {})
    assert [found[f"v(a{k})"][0] for k in range(len(numbers))] == numbers


@pytest.mark.parametrize("side", [0, 1])
def test_a_written_card_at_every_closed_bound_is_in_range_for_ngspice(ngspice, side):
    rows = [row for row in PARAMETERS.values() if np.isfinite(row.bounds[side])]
    card = Card("n", values={r.name: r.bounds[side] for r in rows if r.allows(r.bounds[side])})
    written = re.findall(r"(\w+)=(\S+)", card_text(card))
    lines = [f"v{name} {name} 0 {text}" for name, text in written]
    (found,), _ = ngspice.execute(["title", *lines], [["op"]], {})
    assert len(written) > 3
    assert all(PARAMETERS[name].allows(found[f"v({name.lower()})"][0]) for name, _ in written)
