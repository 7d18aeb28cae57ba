"""Each command as a process: stopped, short of room, or with nobody to read what it prints."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ekvgen import evaluate
from ekvgen.cards.registry import BUILT_IN
from ekvgen.support.tables import table_text
from libraries import SIZES, SMALL
from support import demo, running, wait_for

pytestmark = [
    pytest.mark.usefixtures("ngspice"),
    pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and /dev/full"),
]
NOTE = "UNFINISHED: the conversion stopped after 'oxide'."
CARD = "card.lib --model gf180_n"
COMMANDS = {
    "card": f"card {CARD} -o out/card.lib",
    "eval": f"eval {CARD} --points points.csv -o out/points.csv",
    "generate": f"generate {CARD} -o out",
    "validate": "validate demo130 --model full_n --only flip,current_conservation --jobs 2 -o out",
    "gmid": f"gmid {CARD} --l 1u,2u --tolerance 0.3 -o out",
    "switch": f"switch {CARD} --w 2u --l 1u --hold 1p --fall-time 1n "
    "--sweep vin=0:1:2 --plot out/a.png",
    "mirror": f"mirror {CARD} --w 5u --l 5u --iref 1u --plot out/mirror.png",
    "circuit": "circuit stage.cir --output v(d) --report out/stage.html",
    "dropin": "dropin gf.lib --kit card.lib --jobs 2 -o out",
    "fit": "fit measured.csv -o out/fit.lib",
    "convert": f"convert small.lib --nmos nfet {' '.join(SIZES)} --jobs 2 -o out/kit.lib",
}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.thorough)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The inputs of all commands. The card is unfinished."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(SMALL.parent, tmp_path, dirs_exist_ok=True)
    Path("card.lib").write_text(f"* {NOTE}\n{BUILT_IN['gf180'].read_text()}")
    Path("points.csv").write_text("w,l,vg,vd,vs,vb\n" + "1e-6,1e-6,1,1,0,0\n" * 20)
    Path("gf.lib").write_text(
        ".lib typical\n"
        + "".join(
            f".subckt {k}fet_03v3 d g s b w=1u l=1u m=1\nm0 d g s b {k} w=w l=l m=m\n.ends\n"
            f".model {k} {k}mos level=54 toxe=8n toxm=8n toxp=8n\n"
            for k in "np"
        )
        + ".endl\n"
    )
    Path("stage.cir").write_text(
        "a stage\n.lib card.lib ss\nn1 d g 0 0 gf180_n w=5u l=1u\nr1 v d 9k\nv1 v 0 3\nvg g 0 1\n"
    )
    vg, vd = (axis.ravel() for axis in np.meshgrid(np.linspace(0, 1.2, 25), [0.05, 1.2]))
    point = {"w": 1e-5 + 0 * vg, "l": 1e-5 + 0 * vg, "vg": vg, "vd": vd}
    Path("measured.csv").write_text(table_text(point | evaluate(demo(), want="id", **point)))
    Path("scratch").mkdir()
    return tmp_path


def started(words, limit=None, stdout=subprocess.DEVNULL, **variables):
    def prepare():
        import resource

        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)
        if limit:
            resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    own = {"TMPDIR": os.path.abspath("scratch"), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.Popen(
        [sys.executable, "-m", "ekvgen", *words.split()],
        env=os.environ | own | {"PYTHONUNBUFFERED": ""} | variables,
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=prepare,
    )


def ended(process, status):
    """What it said. It leaves no process, no temporary file and no staged one."""
    try:
        said = process.communicate(timeout=120)[1]
    finally:
        process.kill()
    assert process.returncode == status, said
    assert "Traceback" not in said and "Exception" not in said
    wait_for(lambda: not running(process.pid), 0.3 if status >= 0 else 20)
    assert not os.listdir("scratch") and not list(Path().rglob(".ekvgen-*"))
    assert said.count("error:") == (status == 2), said
    return said


def compiling(process):
    return any(name.startswith("openvaf") for name in running(process.pid))


def simulating(_):
    return any(Path("scratch").rglob("spinit"))


def drafting(_):
    return Path("out/fit.unfinished.lib").exists()


@pytest.mark.parametrize(
    ("name", "when", "stop"),
    [
        ("validate", compiling, signal.SIGTERM),
        slow("validate", simulating, signal.SIGHUP),
        slow("dropin", compiling, signal.SIGKILL),
        slow("dropin", compiling, signal.SIGINT),
        slow("circuit", compiling, signal.SIGHUP),
        slow("circuit", simulating, signal.SIGTERM),
        slow("convert", simulating, signal.SIGHUP),
        slow("fit", drafting, signal.SIGHUP),
    ],
)
def test_a_signal_leaves_nothing_behind(folder, name, when, stop):
    cache = {"EKVGEN_CACHE": str(folder / "cache")} if when is compiling else {}
    process = started(COMMANDS[name], **cache)
    try:
        wait_for(lambda: when(process) or process.poll() is not None, 120)
    finally:
        process.send_signal(stop)
    ended(process, -stop if stop == signal.SIGKILL else 130)
    assert [path.name for path in Path().glob("out/[!.]*")] == ["fit.unfinished.lib"] * (
        name == "fit"
    )


def test_sigterm_as_generate_writes_keeps_the_earlier_files(folder, cli, monkeypatch):
    assert cli("generate", "--variant", "ekv3_s", "-o", "out")[0] == 0
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    monkeypatch.setattr(os, "chmod", lambda *_: signal.raise_signal(signal.SIGTERM))
    assert cli("generate", "--variant", "ekv3_s", "--module-name", "mine", "-o", "out")[0] == 130
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("validate", 40_960),
        *(slow(name, 4096) for name in ("card", "eval", "generate", "circuit", "dropin")),
        *(slow(name, 4096) for name in ("gmid", "switch", "mirror", "convert")),
        slow("fit", 200),
    ],
)
def test_a_file_size_limit_is_one_message(folder, name, limit):
    assert "File too large" in ended(started(COMMANDS[name], limit), 2)
    assert not Path("out").exists()


@pytest.mark.thorough
def test_the_compiler_without_room_does_not_blame_the_model(folder):
    Path("r.va").write_text(
        '`include "disciplines.vams"\nmodule r(a, b); inout a, b; electrical a, b;\n'
        "analog I(a, b) <+ V(a, b); endmodule\n"
    )
    for limit in (1000, 10_000):
        words = "circuit stage.cir --output v(d) --va r.va"
        said = ended(started(words, limit, EKVGEN_CACHE=str(folder / "cache")), 2)
        assert "temporary files" in said and "File too large" in said


@pytest.mark.parametrize("words", ["card demo130", slow("--version"), slow("card show gf180")])
def test_a_full_disk_and_a_closed_pipe_on_stdout(folder, words):
    with open("/dev/full", "w") as full:
        assert "No space left" in ended(started(words, stdout=full), 2)
    process = started(words, stdout=subprocess.PIPE)
    process.stdout.close()
    assert not ended(process, 141)


def test_an_unbuffered_stdout_is_not_cut_short_in_silence(folder):
    with open("printed", "w") as file:
        assert "too large" in ended(started("card demo130", 500, file, PYTHONUNBUFFERED="1"), 2)


@pytest.mark.parametrize(
    ("name", "marked"),
    [
        ("card", "card.lib"),
        ("eval", ""),
        slow("generate", "README.md datasheet.html wrappers.lib subckt.lib cards/spectre.scs"),
        slow("validate", "report.html"),
        slow("circuit", "stage.html"),
        slow("dropin", "gf.lib"),
        slow("gmid", ""),
        slow("switch", ""),
        slow("mirror", ""),
    ],
)
def test_an_unfinished_card_warns_and_marks_what_is_made_of_it(folder, cli, name, marked):
    words = COMMANDS[name].replace("demo130 --model full_n", CARD).replace("--jobs 2", "--jobs 1")
    status, _, err = cli(*words.split())
    assert status == 0 and NOTE in err, err
    for file in marked.split():
        assert "UNFINISHED" in Path("out", file).read_text(), file
    if name == "gmid":
        from scipy.io import loadmat

        assert NOTE in str(loadmat("out/gf180_n.mat")["nch"]["INFO"])
