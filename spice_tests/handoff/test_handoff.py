"""The hand-off folder in plain ngspice and xschem, by its own README."""

import re
import shlex
import sys

import pytest

from ekvgen import EkvgenError, evaluate, generate, load_cards, validate_card
from ekvgen.design.mirror.circuit import linear_sigma
from ekvgen.model.variants import VARIANTS
from ekvgen.simulate.openvaf import compiler
from ekvgen.simulate.rawfile import read_raw
from support import ROOT, program, run_program

PROCESS = ROOT / "examples" / "process.toml"


def printed(name, said):
    return float(re.search(rf"^{re.escape(name)} = (\S+)", said, re.M)[1])


def annotations(symbol, instance):
    """The vector that each text of a symbol asks xschem 3.4 for."""
    plain = symbol.replace("\\", "").replace("${path}x@name", f"x{instance}")
    return dict(re.findall(r"tcleval\((\w+)=[^ ]*get_node\f\{(\S+)\}\]\]\)\} ", plain))


def test_the_folder_stands_alone(tmp_path):
    ngspice, (nmos, pmos) = program("ngspice"), load_cards(PROCESS)
    generate(PROCESS, tmp_path / "made")
    folder = (tmp_path / "made").rename(tmp_path / "hand off")
    said = {}
    for line in "".join(
        re.findall(r"```sh\n(.*?)```", (folder / "README.md").read_text(), re.S)
    ).splitlines():
        first, *rest = shlex.split(line)
        if "pip" not in rest:  # the compiler is installed here already
            said[rest[-1]] = run_program(
                {"python3": sys.executable, "ngspice": ngspice}[first], *rest, cwd=folder
            )
            assert not re.search("error|abort|unknown|unrecognized", said[rest[-1]], re.I), said[
                rest[-1]
            ]
    assert "OK" in run_program("sha256sum", "-c", "SHA256SUMS", cwd=folder)

    size = {"w": 1.9e-6, "l": 0.19e-6}
    for card in (nmos, pmos):
        s = card["SIGN"]
        last = re.search(r"^10\t(\S+)\t(\S+)", said[f"examples/{card.name}_sweep.cir"], re.M)
        assert float(last[2]) == pytest.approx(
            evaluate(card, vd=0.8 * s, vg=1.6 * s, m=2, **size)["id"], rel=2e-3
        )
        sigma = linear_sigma(card, {"w": 1e-5, "l": 1e-5, "iref": 1e-9, "vbs": 0.0, "temp": 27.0})[
            0
        ]
        assert printed("sigma", said[f"examples/{card.name}_mirror.cir"]) == pytest.approx(
            sigma, rel=3 / 2000**0.5
        )
        assert printed("inoise_total", said[f"examples/{card.name}_stage.cir"]) > 0

    (tmp_path / "rc").write_text(f'set XSCHEM_LIBRARY_PATH "[pwd]"\nset netlist_dir {tmp_path}\n')
    run_program(
        program("xschem"),
        *"-n -s -q -x -r --rcfile".split(),
        tmp_path / "rc",
        "xschem/example.sch",
        cwd=folder,
    )
    netlist = (tmp_path / "example.spice").read_text()
    (folder / "drawn.cir").write_text(netlist)
    result = run_program(ngspice, "-b", "drawn.cir", cwd=folder)
    assert -printed("i(v1)", result) == pytest.approx(
        evaluate(nmos, vd=1.6, vg=1.6, **size)["id"], rel=2e-3
    )
    assert -printed("i(v2)", result) == pytest.approx(
        evaluate(pmos, vd=-1.6, vg=-1.6, **size)["id"], rel=2e-3
    )

    saved = read_raw((folder / "example.raw").read_bytes())
    for k, card in enumerate((nmos, pmos), 1):
        bias = {"vd": 1.6 * card["SIGN"], "vg": 1.6 * card["SIGN"]}
        shown = annotations((folder / "xschem" / f"{card.name}.sym").read_text(), f"m{k}")
        assert list(shown) == ["id", "gm", "gds", "vth", "vdsat", "ic"]
        expected = evaluate(card, want=[f"op_{name}" for name in shown], **bias, **size)
        for name, vector in shown.items():
            assert saved[vector][0] == pytest.approx(expected[f"op_{name}"], rel=2e-3)

    (folder / "drawn.cir").write_text(
        netlist.replace(".include cards/ngspice.lib", ".lib cards/ngspice_corners.lib ss")
    )
    slow = evaluate(load_cards(PROCESS, section="ss")[0], vd=1.6, vg=1.6, **size)["id"]
    assert -printed("i(v1)", run_program(ngspice, "-b", "drawn.cir", cwd=folder)) == pytest.approx(
        slow, rel=2e-3
    )


def test_the_way_around_spectres_own_models(ngspice, tmp_path):
    """As far as it goes without Spectre: the copies, with the cards respelled, run in ngspice."""
    generate(PROCESS, tmp_path)
    assert "built-in model" in (tmp_path / "cards" / "spectre.scs").read_text()
    readme = (tmp_path / "README.md").read_text()
    run_program("sh", "-ec", re.search(r"```shell\n(.*?)```", readme, re.S)[1], cwd=tmp_path)
    (source,), (cards,) = (re.findall(rf'`{x}include "(\S+)"`', readme) for x in ("ahdl_", ""))
    code, text = (tmp_path / source).read_text(), (tmp_path / cards).read_text()
    (module,) = re.findall(r"^module (\w+)", code, re.M)
    assert module not in VARIANTS and f'ahdl_include "{source}"' in text
    for own in (text, (tmp_path / "cards" / "spectre_corners_va.scs").read_text()):
        assert set(re.findall(r"^model \w+ (\w+)", own, re.M)) == {module}
    card = load_cards(PROCESS)[0]
    lines = [x.replace("model ", ".model ") for x in re.findall(r"^(?:model|\+) .*", text, re.M)]
    lines = ["title", *lines, f"n1 d d 0 0 {card.name} w=2u l=1u", "v1 d 0 1"]
    run_program(compiler().path, "-O0", source, "-o", "m.osdi", cwd=tmp_path)  # -O0 is quick
    (found,), _ = ngspice.execute(lines, [["op"]], {module: (tmp_path / "m.osdi").read_bytes()})
    expected = evaluate(card, w=2e-6, l=1e-6, vd=1.0, vg=1.0)["id"]
    assert -found["i(v1)"][0] == pytest.approx(expected, rel=2e-3)


def test_the_readme_quotes_only_a_report_of_this_card(ngspice, tmp_path):
    validate_card("gu1996", tmp_path, only=["dc"])
    generate("gu1996", tmp_path / "out", report=tmp_path / "report.json")
    assert (
        "`gu1996` passed 1 of 1 checks in ngspice" in (tmp_path / "out" / "README.md").read_text()
    )
    with pytest.raises(EkvgenError, match="validate it again"):
        generate("chen1996", tmp_path / "out", report=tmp_path / "report.json")
