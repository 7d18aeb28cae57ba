"""What a designer gets from a hand-off in plain ngspice: its examples, and other instances."""

import functools
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from ekvgen import evaluate, generate, load_cards
from ekvgen.cards.registry import BUILT_IN, KITS
from ekvgen.circuit.elements import Circuit, Mosfet, Noise, Op, TwoPole, Voltage
from ekvgen.circuit.terminals import admittance, currents, drain_noise
from ekvgen.design.mirror.circuit import linear_sigma
from ekvgen.model.card import has_mismatch
from ekvgen.reference.solver import Reference
from ekvgen.simulate.openvaf import compiled
from ekvgen.support.units import parse_number
from support import DATA, QUICK_BUILT_IN, ROOT, everything, program, run_program, shared, simulator

SOURCES = {name: name for name in BUILT_IN} | {"process": ROOT / "examples" / "process.toml"}
RELTOL = 1e-3  # ngspice's default
NMOS, PMOS = load_cards("sg13g2")
SIZE = {"w": 10e-6, "l": 0.13e-6}


def near(expected, rel=RELTOL, floor=0.0):
    return pytest.approx(expected, rel=rel, abs=floor)


def printed(said):
    return {name: float(value) for name, value in re.findall(r"^(\S+) = (\S+)$", said, re.M)}


def table(said):
    """The columns of the printed rows, without their index."""
    return np.array([row.split() for row in re.findall(r"^\d+\t(.*)", said, re.M)], float).T


def make(source, parent):
    for path in generate(source, parent / "handoff"):
        if path.suffix == ".va":
            path.with_suffix(".osdi").write_bytes(compiled(path.read_text()))
    return parent / "handoff"


@pytest.fixture(scope="module")
def handoff(tmp_path_factory):
    return functools.cache(lambda name: make(SOURCES[name], tmp_path_factory.mktemp(name)))


def value(pattern, netlist):
    return parse_number(re.search(pattern, netlist, re.M)[1])


def size_in(text, name):
    return {key: value(rf"\b{name} .*?\b{key}=(\S+)", text) for key in "wl"}


def mosfet(name, nodes, card, w, l):
    return Mosfet(name, tuple(nodes.split()), card, {"W": w, "L": l})


def judge_sweep(card, netlist, said, _):
    vg, *columns = table(said)
    vd = value(r"^vd d 0 (\S+)", netlist)
    assert vg == near(np.linspace(0, 2 * vd, 11), 1e-6)
    want = ("id", "op_gmid", "op_gain")
    expected = evaluate(card, vd=vd, vg=vg, m=2, want=want, **size_in(netlist, "x1"))
    for found, name, floor in zip(columns, want, (1e-12, 0.0, 0.0), strict=True):
        assert found == near(expected[name], floor=floor), name


def judge_stage(card, netlist, said, wrappers):
    size = size_in(netlist if " w=" in netlist else wrappers, f"{card.name}_mos")
    vdd, ibias, load, cload = (
        value(rf"^{name} \S+ \S+ (\S+)", netlist) for name in ("vdd", "ibias", "rload", "cload")
    )
    circuit = Circuit(
        (
            Voltage("supply", vdd),
            TwoPole("i", "supply", "bias", ibias),
            mosfet("m1", "bias bias 0 0", card, **size),
            mosfet("m2", "out bias 0 0", card, **size),
            TwoPole("r", "supply", "out", load),
            TwoPole("c", "out", "0", cload),
        ),
        hints={"bias": vdd / 2, "out": vdd / 2},
    )
    found = printed(said)
    bias, out = (v[0] for v in Reference().run(circuit, Op(("v(bias)", "v(out)"))).values())
    assert [found["v(bias)"], found["v(out)"]] == near([bias, out])

    def gain(freq):
        """With the source between the two gates, from each transistor's admittances."""
        jw = 2j * np.pi * freq
        one, two = (
            {x + y: p[f"g{x}{y}"] + jw * p[f"c{x}{y}"] for x in "dg" for y in "dg"}
            for p in (evaluate(card, vd=vd, vg=bias, freq=freq, **size) for vd in (bias, out))
        )
        diode, drain = sum(one.values()), two["dd"] + 1 / load + jw * cload
        return np.abs(two["dg"] * diode / ((diode + two["gg"]) * drain - two["gd"] * two["dg"]))

    freq, decibels = table(said)
    assert freq == near(np.logspace(3, 9, 7))
    assert 10 ** (decibels / 20) == near(gain(freq))

    freq = np.logspace(3, 6, 301)
    density = Reference().run(circuit, Noise({"out": {"v(out)": 1.0}}, freq))["out"]
    squared = density / gain(freq) ** 2
    total = np.sqrt(np.sum(np.diff(freq) * (squared[1:] + squared[:-1]) / 2))
    assert found["inoise_total"] == near(total, 5e-3)  # ngspice sums ten points a decade

    # It is an amplifier: it has gain, and every node is well inside the supply. But a native
    # device's gate is near 0 V, where the diode is not saturated and the stage draws more.
    assert decibels[0] > 6
    if card.name.endswith("native_n"):
        saturation = evaluate(card, vd=out, vg=bias, want=["op_vdss"], **size)["op_vdss"]
        assert abs(bias / vdd) < 0.1 and 2 * saturation < out < 0.9 * vdd
    else:
        assert 0.1 < bias / vdd < 0.8 and 0.2 < out / vdd < 0.9


def judge_mirror(card, netlist, said, _):
    iref = abs(value(r"^iref 0 g (\S+)", netlist))
    point = size_in(netlist, "x1") | {"iref": iref, "vbs": 0.0, "temp": 27.0}
    three_sigma = 3 / (2 * value(r"^let samples = (\S+)", netlist)) ** 0.5
    assert printed(said)["sigma"] == near(linear_sigma(card, point)[0], three_sigma)


@pytest.mark.parametrize("source", [*QUICK_BUILT_IN, "process"])
def test_every_example_prints_what_python_gives(handoff, source):
    folder, cards = handoff(source), load_cards(SOURCES[source])
    wrappers = (folder / "wrappers.lib").read_text()
    left = {path.stem for path in (folder / "examples").iterdir()}

    def run(name):
        left.remove(name)
        if source in KITS:  # each sample reads the long cards again
            path = folder / "examples" / f"{name}.cir"
            path.write_text(path.read_text().replace("samples = 1000", "samples = 200"))
        said = run_program(program("ngspice"), "-b", f"examples/{name}.cir", cwd=folder)
        assert not re.search("error|abort|unknown|unrecognized", said, re.I), said
        return (folder / "examples" / f"{name}.cir").read_text(), said

    netlist, said = run("no_compiler")
    for k, card in enumerate(cards, 1):
        vdd = value(rf"^v{k} \S+ 0 (\S+)", netlist)
        expected = evaluate(card, vd=vdd, vg=vdd, **size_in(netlist, f"x{k}"))
        assert -printed(said)[f"i(v{k})"] == near(expected["id"] + expected["ig"])
    for card in cards:
        judge_sweep(card, *run(f"{card.name}_sweep"), wrappers)
        judge_stage(card, *run(f"{card.name}_stage"), wrappers)
        if has_mismatch(card):
            judge_mirror(card, *run(f"{card.name}_mirror"), wrappers)
    assert not left


def ngspice_says(folder, name, version="ngspice"):
    """Exit status and output of a netlist beside the hand-off."""
    done = subprocess.run(
        [program("ngspice", version), "-b", name],
        cwd=folder.parent,
        capture_output=True,
        text=True,
        timeout=120,
        stdin=subprocess.DEVNULL,
    )
    return done.returncode, done.stdout + done.stderr


@pytest.fixture
def stored(handoff):
    def run(name):
        folder = handoff("sg13g2")
        shutil.copy(DATA / "simulator" / name, folder.parent)
        return ngspice_says(folder, name)

    return run


def diode_current(**instance):
    return float(evaluate(NMOS, vd=0.6, vg=0.6, **(SIZE | instance))["id"])


def test_a_diode_starts_cold(stored):
    bias = printed(stored("diode.cir")[1])["v(b)"]
    volts = np.linspace(0.1, 0.5, 81)
    currents = evaluate(NMOS, vd=volts, vg=volts, w=2e-6, l=0.2e-6)["id"]
    assert bias == near(np.interp(np.log(100e-9), np.log(currents), volts), floor=1e-3)
    assert evaluate(NMOS, vd=bias, vg=bias, w=2e-6, l=0.2e-6)["id"] == near(100e-9)


def test_an_amplifier_starts_cold(stored):
    elements = (
        Voltage("vdd", 1.2),
        Voltage("ip", 0.7),
        TwoPole("i", "vdd", "b", 20e-6),
        mosfet("m0", "b b 0 0", NMOS, 5.765e-6, 1e-6),
        mosfet("m5", "t b 0 0", NMOS, 5.765e-6, 1e-6),
        mosfet("m1", "a ip t 0", NMOS, 4.827e-6, 0.5e-6),
        mosfet("m2", "o o t 0", NMOS, 4.827e-6, 0.5e-6),
        mosfet("m3", "a a vdd vdd", PMOS, 4.005e-6, 0.5e-6),
        mosfet("m4", "o a vdd vdd", PMOS, 4.005e-6, 0.5e-6),
    )
    hints = {"b": 0.4, "t": 0.3, "a": 0.6, "o": 0.7}
    expected = Reference().run(Circuit(elements, -40.0, hints), Op(tuple(f"v({x})" for x in hints)))
    found = printed(stored("cold_amplifier.cir")[1])
    assert found == near({name: volts[0] for name, volts in expected.items()})
    assert 0.3 < found["v(b)"] < 0.5


def test_half_a_device(stored):
    assert printed(stored("half_device.cir")[1]) == near({"i(v1)/i(v2)": 0.5}, 1e-6)


def test_instance_options(stored):
    found = {name[3]: -amps for name, amps in printed(stored("instance_options.cir")[1]).items()}
    cool, hot = diode_current(), diode_current(temp=77)
    # c and e are the faults of ngspice that the README lists.
    assert found == near(
        {"a": cool, "b": hot, "f": hot, "c": diode_current(temp=77 - 273.15), "e": cool}
    )


def test_option_scale_is_refused(stored):
    _, said = stored("option_scale.cir")
    assert not printed(said) and "too large; the unit is 1 m" in said and ".option scale" in said


class Library:
    """Netlists whose MOS is a wrapper, or a behavioural subcircuit."""

    def __init__(self, folder, kind, card=NMOS):
        self.folder, self.wrapped, self.card = folder, kind == "wrappers", card
        self.version = "ngspice39" if kind == "subckt39" else "ngspice"

    def run(self, circuit, commands="op\nprint all"):
        files = ("cards/ngspice.lib", "wrappers.lib") if self.wrapped else ("subckt.lib",)
        lines = [
            "title",
            *(f".include handoff/{name}" for name in files),
            circuit.replace("MOS", self.card.name + "_mos" * self.wrapped),
            ".control",
            *[f"pre_osdi handoff/{self.card.variant}.osdi"] * self.wrapped,
            commands,
            "quit\n.endc\n.end\n",
        ]
        (self.folder.parent / "own.cir").write_text("\n".join(lines))
        return ngspice_says(self.folder, "own.cir", self.version)

    def current(self, circuit):
        status, said = self.run(f"v1 d 0 0.6\n{circuit}", "op\nprint i(v1)")
        assert status == 0, said
        return -printed(said)["i(v1)"]

    def refusal(self, settings):
        status, said = self.run(f"v1 d 0 0.6\nxbad d d 0 0 MOS {settings}", "op\nprint i(v1)")
        assert not printed(said) and (status != 0 or "simulation(s) aborted" in said), said
        if found := re.search(r"i\.xbad\.ierror_(\S+)", said):
            return found[1]
        what, fault = re.search(r"n\.xbad\.n1: Error: (.*) of .* is (too \w+)", said).groups()
        return f"{what} is {fault}".lower().replace("/", " or ").replace(" ", "_")


@pytest.fixture(params=["wrappers", "subckt", "subckt39"])
def library(request, handoff):
    return Library(handoff("sg13g2"), request.param)


X1 = "x1 d d 0 0 MOS w=10u l=0.13u"
OBEYED = {
    X1: {},
    f"{X1} m=0.01": {"m": 0.01},
    f"{X1} dtemp=50": {"temp": 77},
    f"{X1} dt=50": {"temp": 77},
    f"{X1} trise=70 dtemp=-20": {"temp": 77},
    f"{X1} ng=4": {"nf": 4},
    f"{X1} ng=4 nf=4 mult=3 m=3": {"nf": 4, "m": 3},
    f"{X1} m=3 mult=1": {"m": 3},
    # The caller's own parameters of these names are not hidden.
    f".param mult=2 ng=4 temp=77\n{X1} m={{mult}} nf={{ng}} dtemp={{temp-27}}": {
        "m": 2, "nf": 4, "temp": 77,
    },
    f".param mult=2 ng=4 temp=77 dt=9\n{X1}": {},
    f".param temp=77\n{X1} dt={{temp-27}}": {"temp": 77},
    f".subckt cell d ng=1 mult=1 dt=0\n{X1} nf={{ng}} m={{mult}} dtemp={{dt}}\n.ends\n"
    "x1 d cell ng=4 mult=2 dt=50": {"m": 2, "nf": 4, "temp": 77},
    # A parent's m, as the README describes it.
    f".subckt cell d\n{X1}\n.ends\nx1 d cell m=4": {"m": 4},
    f".subckt cell d\n{X1} m=2\n.ends\nx1 d cell m=4": {"m": 4},
    f".subckt cell d m=1\n{X1} m={{2*m}}\n.ends\nx1 d cell m=4": {"m": 8},
}  # fmt: skip
REFUSED = {
    "w=10u l=1u temp=77": "temp_is_not_supported",
    "w=10u l=1u mult=4": "mult_differs_from_m",
    "w=10u l=1u ng=4 nf=2": "ng_differs_from_nf",
    "w=10u l=1u m=0": "m_must_be_above_0",
    "w=0.15 l=1u": "w_or_l_is_too_large",
    "w=10u l=0.13": "w_or_l_is_too_large",
    "w=10u l=1p": "w_or_l_is_too_small",
    "w=10u l=1u ad=0.05": "as_or_ad_is_too_large",
    "w=10u l=1u ps=0.9": "ps_or_pd_is_too_large",
}


def test_instances_have_their_effect(library):
    for circuit, instance in OBEYED.items():
        assert library.current(circuit) == near(diode_current(**instance)), circuit


def test_what_cannot_be_obeyed_stops_ngspice(library):
    for settings, cause in REFUSED.items():
        assert library.refusal(settings).startswith(cause), settings
    if not library.wrapped:
        assert library.refusal("dtemp=-301") == "dtemp_reaches_absolute_zero"


OUTSIDE = {
    "w=1u l=0.05u": ["length 0.05 um is below LMIN, 0.13 um"],
    "w=1u l=0.2u nf=10": ["finger width 0.1 um is below WMIN, 0.15 um"],
    "w=11u l=6u": [
        "length 6 um is above LMAX, 5 um",
        "finger width 11 um is above WMAX, 10 um",
    ],
    "w=0.45u nf=3 l=0.13u": [],
    "w=70u nf=7 l=5u m=9": [],
}


def test_a_size_outside_the_range_is_named_at_set_up_only(tmp_path):
    card = NMOS.updated(LMIN=0.13e-6, LMAX=5e-6, WMIN=0.15e-6, WMAX=10e-6)
    circuit = "\n".join(f"x{k} d d 0 0 MOS {size}" for k, size in enumerate(OUTSIDE))
    run = f"v1 d 0 0.6\n{circuit}", "dc v1 0 1 0.01\nprint i(v1)"
    library = Library(make(card, tmp_path), "wrappers", card)
    status, said = library.run(*run)
    assert status == 0 and table(said).shape == (2, 101)
    for k, expected in enumerate(OUTSIDE.values()):  # ngspice sets up twice for an analysis
        assert re.findall(rf"n\.x{k}\.n1: Warning: (.*): extrapolated", said) == 2 * expected
    (library.folder / "cards" / "ngspice.lib").write_text(f".model {card.name} {card.variant}")
    status, said = library.run(*run)
    assert status == 0 and table(said).shape == (2, 101) and "extrapolated" not in said


@pytest.mark.parametrize("kind", ["wrappers", "subckt"])
def test_a_handoff_runs_beside_sky130(handoff, kind):
    """That library scales its sizes, and ngspice cannot read it once the netlist has an .if."""
    foundry = (
        f".lib {shared('pdk/sky130_continuous') / 'sky130.lib.spice'} tt\n"
        "v2 e 0 1.8\nx2 e e 0 0 sky130_fd_pr__nfet_01v8 w=1 l=0.15"
    )
    circuit = f"{foundry}\nv1 d 0 0.6\n{X1}"
    said = Library(handoff("sg13g2"), kind).run(circuit, "op\nprint i(v1) i(v2)")[1]
    assert printed(said) == near({"i(v1)": -diode_current(), "i(v2)": -475.55e-6})


def test_a_card_with_corners_is_included_beside_sky130(handoff):
    foundry = (
        f".lib {shared('pdk/sky130_continuous') / 'sky130.lib.spice'} tt\n"
        f".include {BUILT_IN['gf180']}\n"
        "v2 e 0 1.8\nx2 e e 0 0 sky130_fd_pr__nfet_01v8 w=1 l=0.15"
    )
    said = Library(handoff("sg13g2"), "wrappers").run(foundry, "op\nprint i(v2)")[1]
    assert printed(said) == near({"i(v2)": -475.55e-6})


def test_sizes_count_after_the_cards_scale(tmp_path):
    folder = make(card := NMOS.updated(SCALE=1e-6), tmp_path)
    for kind in ("wrappers", "subckt"):
        library = Library(folder, kind, card)
        found = library.current("x1 d d 0 0 MOS w=10 l=0.13 as=3 ad=3 ps=21 pd=21")
        assert found == near(diode_current())
        assert library.refusal("w=10u l=0.13u").startswith("w_or_l_is_too_small")


def test_mismatch_falls_with_the_root_of_m(handoff):
    """The same seed draws the same deviate, so the deviation itself must halve."""
    library = Library(handoff("chen1996"), "wrappers", *load_cards("chen1996"))
    cell = ".subckt cell d\nx1 d d 0 0 MOS w=50u l=50u\n.ends\nv1 d 0 2\n"

    def current(m, on):
        circuit = f"{cell}x1 d cell m={m}\n.param ekv_mismatch={on}\n.options reltol=1e-9"
        said = library.run(circuit, "setseed 1\nreset\nop\nset numdgt=12\nprint i(v1)")[1]
        return printed(said)["i(v1)"]

    one, four = (current(m, 1) / current(m, 0) - 1 for m in (1, 4))
    assert abs(one) > 1e-6 and four == near(one / 2)


def test_the_readmes_instance_lines_run(handoff):
    folder, vacask = handoff("sg13g2"), simulator("vacask")
    lines = dict(re.findall(r"^\| (\w+) \| `(.*)` \|", (folder / "README.md").read_text(), re.M))
    assert list(lines) == ["ngspice", "VACASK"]
    for m in (1, 2):
        own = {
            name: line.replace("d g s b", "d d 0 0").replace("m=1", f"m={m}")
            for name, line in lines.items()
        }
        expected = near(diode_current(m=m, **size_in(own["ngspice"], "n1")))
        assert Library(folder, "wrappers").current(own["ngspice"]) == expected
        (plot,) = vacask.execute(
            f'title\nload "ekv3.osdi"\n{(folder / "cards" / "vacask.inc").read_text()}\n'
            f"model vsource vsource\nv1 (d 0) vsource dc=0.6\n{own['VACASK']}\n"
            'control\noptions rawfile="binary"\nanalysis a0 op\nendc\n',
            {"ekv3.osdi": (folder / "ekv3.osdi").read_bytes()},
            1,
        )
        assert -plot["v1:flow(br)"][0] == expected


@pytest.mark.parametrize("name", ["ngspice", "vacask", "subckt"])
def test_dtemp_adds_to_the_temperature_of_half_a_device(name):
    solver = simulator("ngspice", name) if name == "subckt" else simulator(name)
    solver, card = replace(solver, timeout=600.0), everything()
    point = {"w": 2e-6, "l": 0.2e-6, "vs": 0.0, "vb": -0.2, "freq": 1e6}
    point |= {"vd": np.array([1.0, 0.1]), "vg": np.array([0.4, 1.0])}
    want = [f"i{x}" for x in "dgsb"] + [f"c{x}{y}" for x in "dgsb" for y in "dgsb"] + ["sid"]
    hot = np.array(list(evaluate(card, temp=77, want=want, **point).values())) / 2
    point |= {"temp": 27.0, "dtemp": 50.0, "m": 0.5}
    limit = 1e-4 if name == "subckt" else 1e-6
    assert currents(solver, card, point) == near(hot[:4], limit, 1e-13)
    c = admittance(solver, card, point).imag.reshape(16, -1) / (2e6 * np.pi)
    assert c == near(hot[4:20], 0.0, 10 * limit * np.abs(hot[4:20]).max())
    if solver.has_noise:
        assert drain_noise(solver, card, point) == near(hot[20], 10 * limit)


def test_a_kits_handoff_has_its_corners_and_its_notes(handoff):
    folder = handoff("ihp130")
    for name in ("README.md", "datasheet.html", "wrappers.lib", "subckt.lib", "cards/spectre.scs"):
        assert "not for sign-off" in (folder / name).read_text(), name
    assert "w=1.3e-6 l=1.3e-7" in (folder / "wrappers.lib").read_text()
    for path in (folder / "cards").glob("*_corners.*"):
        (_, slow), (_, wanted) = (load_cards(x, section="sf") for x in (path, "ihp130"))
        assert slow == wanted and slow.notes == wanted.notes
