"""What `convert` refuses before it fits, and what an interrupt leaves."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from ekvgen import evaluate, load_cards
from ekvgen.support.output import Output
from libraries import SIZES, SMALL, command
from support import case, missing, running, wait_for

pytestmark = pytest.mark.usefixtures("ngspice")


@pytest.fixture
def refusal(cli, tmp_path, monkeypatch):
    """The message of a command that must exit with 2 and change no file."""
    shutil.copytree(SMALL.parent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    with open("small.lib", "a") as file:
        file.write(".lib unused\n.include other.html\n.endl\n")
    for name in ("other.html", "before.inc", "nested.inc", "mine.lib"):
        Path(name).write_text(".include nested.inc\n" if name == "before.inc" else "* mine\n")
    Path("link.lib").symlink_to("small_devices.inc")

    def refused(options):
        before = {path: path.read_bytes() for path in tmp_path.iterdir()}
        status, out, err = cli("convert", "small.lib", *SIZES, "-o", "card.lib", *options.split())
        assert (status, out) == (2, "")
        assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
        return err

    return refused


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "--nmos, --pmos or both"),
        ("--nmos nfet --lmin 0.18", "sizes are in metres"),
        ("--nmos nfet --pmos pfet --lmin 0.18u,0.18", "sizes are in metres"),
        ("--nmos nfet --lmin 0.18u,0.2u", "one for the NMOS and one for the PMOS"),
        ("--nmos nfet --wmax 50", "sizes are in metres"),
        ("--nmos nfet --vdd -1.8", "magnitude in volts"),
        ("--nmos nfet --section typical", "no section typical; its sections: tt, ff, ss"),
        ("--nmos nfet --corner hot=fs", "no section fs"),
        ("--nmos nfet --corner ff", "write NAME=VALUE"),
        ("--nmos nfet --mismatch-section mc", "no section mc"),
        ("--nmos nfet --param vth0=0.3", "no such .param"),
        ("--nmos nfet --avt 3.5", "3.5 mV um is 3.5n"),
        ("--nmos nfet --avt 3.5n --official-only", "mismatch is an extension"),
        ("--nmos nfet --include gone.inc", "cannot read gone.inc"),
        ("--nmos nfet --va gone.osdi", "gone.osdi is not an OSDI library"),
        ("--nmos nfet --timeout 0", "timeout"),
        ("--nmos nmos", "no subcircuit or model nmos"),
        ("--nmos pfet --pmos nfet", "Is it the --"),
        ("--nmos nfet --section tt_mismatch", "statistics are on"),
        ("--nmos nfet -o mine.lib", "mine.lib would be lost"),
        ("--nmos nfet -o card.html", "must be different files"),
    ],
)
def test_bad_input(refusal, options, message):
    assert message in refusal(options)


@pytest.mark.parametrize(
    "output",
    [
        *(f"-o {name}" for name in ("small.lib", "small_devices.inc", "link.lib", "before.inc")),
        *("-o nested.inc", "-o other.html --report r.html", "-o other.lib", "--report small.lib"),
    ],
)
def test_no_input_is_written_over_even_by_force(refusal, output):
    assert "is the input" in refusal(f"--nmos nfet --include before.inc --force {output}")


@pytest.mark.parametrize(
    "stop", [signal.SIGINT, case(signal.SIGTERM, quick=False)], ids=lambda stop: stop.name
)
def test_an_interrupt_leaves_a_card_and_no_process(tmp_path, stop):
    if not Path("/proc/self/stat").exists():
        missing("processes are listed through /proc")
    (scratch := tmp_path / "scratch").mkdir()
    earlier = {tmp_path / "small.lib": "* finished", tmp_path / "small.html": "<p>"}
    Output().write(earlier)
    process = subprocess.Popen(
        command(tmp_path, "--jobs", 2),
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(scratch)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        assert any(line.startswith("long and wide") for line in process.stderr)
        assert len(running(process.pid)) >= 5  # itself, two workers, and an ngspice for each
        process.send_signal(stop)
        said = process.communicate(timeout=30)[1]
    finally:
        process.kill()
    assert process.returncode == 130
    assert "the best card so far is in small.unfinished.lib" in said and "Traceback" not in said
    wait_for(lambda: not running(process.pid), 10)
    assert not list(scratch.iterdir())
    assert {path: path.read_text() for path in earlier} == earlier
    nmos, pmos = load_cards(tmp_path / "small.unfinished.lib")
    assert "UNFINISHED" in nmos.notes[0] and pmos["SIGN"] == -1
    assert 1e-5 < evaluate(nmos, w=1e-6, l=1e-6, vd=1.8, vg=1.8, want="id")["id"] < 1e-3
