"""No command loses a file of the user's, and each replaces its own."""

import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import ekvgen
from ekvgen import Card, EkvgenError
from ekvgen.support import record
from ekvgen.support.files import sha256
from ekvgen.support.output import Output
from support import DATA, ROOT

POINTS = ROOT / "examples" / "points.csv"
PROCESS = ROOT / "examples" / "process.toml"
GMID = "gmid gu1996 --l 2u,4u --vgs 0:2:5 --vds 0,1 --vsb 0,1"


@pytest.fixture(autouse=True)
def forgetful(tmp_path, monkeypatch, request):
    """Work in an empty folder, without the cache's help, and without drawing a datasheet."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ekvgen.handoff.datasheet.datasheet", lambda cards, _: cards[0].name)
    if "cache" not in request.node.name:
        monkeypatch.setattr(record, "remembered", lambda digest: False)


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("generate --variant ekv3 -o out", "ekv3.va"),
        ("generate gu1996 -o out", "wrappers.lib"),
        ("generate gu1996 --format subckt -o out", "gu1996_subckt.lib"),
        ("card gu1996 -o out/a.lib", "a.lib"),
        (f"eval gu1996 --points {POINTS} -o out/a.csv", "a.csv"),
        (f"{GMID} -o out", "gu1996.csv"),
        ("validate gu1996 --only flip --jobs 1 -o out", "report.html"),
    ],
)
def test_a_file_in_the_way_needs_force(cli, tmp_path, command, name):
    (path := tmp_path / "out" / name).parent.mkdir()
    path.write_text("mine\n")
    status, _, said = cli(*command.split())
    assert status == 2 and name in said and "--force" in said
    assert contents(path.parent) == {name: b"mine\n"}
    assert cli(*command.split(), "--force")[0] == 0 and path.read_text() != "mine\n"
    assert cli(*command.split())[0] == 0
    path.write_text(path.read_text() + "* edited\n")
    before = contents(path.parent)
    assert cli(*command.split())[0] == 2 and contents(path.parent) == before


@pytest.mark.parametrize("target", ["my.lib", "part.inc", "p.csv", "soft", "hard"])
def test_no_force_writes_over_an_input(cli, tmp_path, target):
    (tmp_path / "my.lib").write_text(".include part.inc\n")
    (tmp_path / "part.inc").write_text(".model n ekv3 VTO=0.4\n")
    shutil.copy(POINTS, "p.csv")
    (tmp_path / "soft").symlink_to("part.inc")
    (tmp_path / "hard").hardlink_to("my.lib")
    before = contents(tmp_path)
    status, _, said = cli("eval", "my.lib", "--points", "p.csv", "-o", target, "--force")
    assert status == 2 and "input" in said and contents(tmp_path) == before


def test_stale_files_go_from_a_copied_handoff(tmp_path, caplog):
    ekvgen.generate(PROCESS, "first")
    folder = shutil.copytree("first", tmp_path / "copy")
    (folder / "examples" / "mine.cir").write_text("mine")
    (folder / "examples" / "p180_n_stage.cir").write_text("edited")
    ekvgen.generate("gu1996", folder, format="subckt")
    fresh = {str(path.relative_to(folder)) for path in ekvgen.generate("gu1996", folder)}
    assert "cards/ngspice_corners.lib" in contents(tmp_path / "first")
    assert contents(folder).keys() - fresh == {
        record.NAME, "examples/mine.cir", "examples/p180_n_stage.cir", "gu1996_subckt.lib"
    }  # fmt: skip
    assert "p180_n_stage.cir" in caplog.text


def test_a_handoff_of_the_first_release(tmp_path):
    files = {name: name for name in ("wrappers.lib", "compile.py", "cards/xyce_corners.xyce")}
    files["cards/ngspice.lib"] = "old"
    sums = "".join(f"{sha256(text)}  {name}\n" for name, text in files.items())
    readme = (DATA / "first_release" / "handoff_readme.txt").read_text()
    readme = readme[: readme.index("\n    ", readme.index("## SHA-256"))] + "\n"
    (tmp_path / "cards").mkdir()
    for name, text in (files | {"SHA256SUMS": sums, "README.md": readme}).items():
        (tmp_path / name).write_text(text)
    for name in ("README.md", "wrappers.lib"):
        text = (tmp_path / name).read_text()
        (tmp_path / name).write_text(text + "My remark\n")
        with pytest.raises(EkvgenError, match=f"{name} would be lost"):
            ekvgen.generate("gu1996", tmp_path)
        (tmp_path / name).write_text(text)
    ekvgen.generate("gu1996", tmp_path)
    assert not (tmp_path / "cards" / "xyce_corners.xyce").exists()


@pytest.mark.parametrize("edited", [None, "report.html", "report.json", "junit.xml"])
def test_a_validation_of_the_first_release(tmp_path, edited):
    folder = shutil.copytree(DATA / "first_release", tmp_path / "old")
    new = dict.fromkeys(("report.html", "report.json", "junit.xml"), "new")
    if edited:
        (folder / edited).write_text((folder / edited).read_text().replace("flip", "flop"))
        with pytest.raises(EkvgenError, match=edited):
            Output().write_folder(folder, new)
    else:
        assert [path.read_text() for path in Output().write_folder(folder, new)] == ["new"] * 3


def test_a_baseline_in_the_output_folder_is_kept(tmp_path):
    options = {"only": ["figures"], "jobs": 1}
    ekvgen.validate_card("gu1996", "out", **options)
    old = (tmp_path / "out" / "report.json").read_bytes()
    assert ekvgen.validate_card("gu1996", "out", baseline="out/report.json", **options)["passed"]
    ekvgen.validate_card("gu1996", "out", **options)
    assert [path.read_bytes() for path in tmp_path.glob("out/baseline-*.json")] == [old]


def test_a_record_removes_nothing_outside_its_folder(tmp_path):
    (mine := tmp_path / "mine").write_text("mine")
    (folder := tmp_path / "out").mkdir()
    (folder / "up").symlink_to(tmp_path)
    (folder / "link").symlink_to(mine)
    lines = [json.dumps([name, sha256("mine"), "g"]) for name in ("../mine", str(mine), "up/mine")]
    lines += [json.dumps(["link", sha256("mine"), "g"]), "<<<<<<< HEAD", "[1]", "[" * 10**5]
    (tmp_path / "elsewhere").write_text(text := "\n".join(lines))
    (folder / record.NAME).symlink_to(tmp_path / "elsewhere")
    Output().write_folder(folder, {"a": "text"}, "g")
    assert (folder / "link").read_text() == "mine" and (tmp_path / "elsewhere").read_text() == text


def test_single_files_move_with_their_folder(tmp_path):
    (tmp_path / "a").mkdir()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda k: Output().write({f"a/{k}.csv": f"old {k}"}), range(12)))
    (tmp_path / "a").rename("b")
    paths = Output().write({f"b/{k}.csv": "new" for k in range(12)})
    assert {path.read_text() for path in paths} == {"new"}


def test_the_cache_knows_a_file_that_moved_alone(tmp_path):
    Output().write({"a/x.csv": "old"})[0].rename("y.csv")
    assert Output().write({"y.csv": "new"})[0].read_text() == "new"


def test_redirected_standard_output_is_appended_to(tmp_path):
    (log := tmp_path / "log").write_text("before\n")
    with log.open("a") as stream:
        words = ["-m", "ekvgen", "card", "gu1996", "-o", "/dev/stdout"]
        subprocess.run([sys.executable, *words], stdout=stream, check=True)
    assert log.read_text().startswith("before\n* ") and list(tmp_path.iterdir()) == [log]


@pytest.mark.parametrize("name", ["x" * 300, "loop", "nul\0"])
def test_impossible_paths_are_refused(tmp_path, name):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(EkvgenError, match="cannot write"):
        Output().write({name: "text"})


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({}, ["README.md", "wrappers.lib", "subckt.lib", "cards/ngspice.lib", "cards/spectre.scs"]),
        ({"specialize": True}, ["n_va.va", "specialised.lib"]),
        ({"format": "subckt"}, ["n_subckt.lib"]),
    ],
)
def test_comments_reach_every_part_as_comments(tmp_path, options, names):
    card = Card("n", notes=("Lot 7 only", "a\n.control MARK\r`include MARK\\"))
    ekvgen.generate(card, tmp_path, **options)
    for name in names:
        text = (tmp_path / name).read_text()
        marked = [line for line in text.splitlines() if "MARK" in line]
        assert "Lot 7 only" in text and marked
        assert all(line.startswith(("* ", "// ", "    a ")) for line in marked)


def test_default_sizes_are_inside_the_stated_range(tmp_path):
    values = {"LMIN": 1e-6, "LMAX": 2e-6, "WMAX": 3e-6, "SCALE": 1e-6, "MM_AVFB": 1e-9}
    ekvgen.generate(Card("n", values=values), tmp_path)
    assert "d g s b w=3 l=1 " in (tmp_path / "wrappers.lib").read_text()
    assert "w=3.0 l=2.0\n" in (tmp_path / "examples" / "n_mirror.cir").read_text()


def test_validate_warns_once_of_sizes_outside_the_range(caplog):
    card = Card("n", values={"LMIN": 1e-6, "WMAX": 1e-5})
    ekvgen.validate_card(card, only=["flip"], lmin=5e-7, sizes=[(2e-5, 2e-6)], jobs=1)
    (text,) = [line for line in caplog.messages if "stated range" in line]
    assert "LMIN" in text and "WMAX" in text


def test_a_fit_states_the_range_of_its_data(tmp_path):
    sizes = ("2u,1u,1", "20u,5u,4")
    rows = [
        f"{size},{vd},{k / 10},0,0\n" for size in sizes for vd in (0.1, 1) for k in range(3, 16)
    ]
    (tmp_path / "p.csv").write_text("".join(["w,l,nf,vd,vg,vs,vb\n", *rows]))
    ekvgen.evaluate_file("gu1996", "p.csv", "m.csv")
    (tmp_path / "f.html").write_text("mine")
    with pytest.raises(EkvgenError, match="--force"):
        ekvgen.fit_card("m.csv", "f.lib")
    assert not (tmp_path / "f.lib").exists()
    with pytest.raises(EkvgenError, match="no finite current"):
        ekvgen.fit_card("m.csv", start=Card("n", values={"KP": 1e300}))
    ekvgen.fit_card("m.csv", "f.lib", cross_validate=False, force=True)
    card = ekvgen.load_card("f.lib")
    assert [card[name] for name in ("LMIN", "LMAX", "WMIN", "WMAX")] == [1e-6, 5e-6, 2e-6, 5e-6]
