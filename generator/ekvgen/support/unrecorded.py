"""Telling ekvgen's unedited output where no record lists it, as in folders of its first release.

Each kind of folder vouches for its files in its own way. What nothing vouches for is the user's.
"""

import contextlib
import html
import json
import re
import struct
from datetime import datetime
from pathlib import Path

import jinja2
import numpy as np

from .files import MIB, sha256
from .record import Entry, digest_of, head
from .render import render

HANDOFF, VALIDATION = "hand-off", "validate"
# The start of the SHA-256 of the first release's library, and of its README's fixed lines.
_RELEASED = """
8262aa6229ae778f 8a555e91b52c899a 06acfcfbef8d1436 57d583e98591f144 bab71ebfe1cfa929
c10631fd93690dfe a79a2c11715c598e ed63bf76ae459539 c9c1746ed9e76950 c7a9db8958cda267
35e9db704aa94f64 76f05ba742141ac1 6c2df54644738d2b 2a7d77aeccdb10cf
""".split()
_HANDOFF_NAME = (
    r"\w+\.va|(wrappers|subckt)\.lib|compile\.py|datasheet\.html|README\.md"
    r"|cards/(ngspice|vacask|xyce|spectre|hspice)(_corners)?\.(lib|inc|xyce|scs|hsp)"
    r"|examples/(no_compiler|\w+_(sweep|stage|mirror))\.cir|xschem/(\w+\.sym|example\.sch)"
)
_README_VARIES = (
    r"# [\w, ]+: EKV3 models|ngspice -b examples/\w+\.cir|    pre_osdi \./\w+\.osdi"
    r"|    x1 d g s b \w+ w=\S+ l=\S+ nf=1 m=1|    [0-9a-f]{64}  \S+"
    r"|- For a corner \(.*\), replace the first line with `[^`]*`\."
    r"|- `\w+` passed \d+ of \d+ checks in .* on [\d-]+(; it failed [\w, ]+)?\."
    r"|- No validation report came with these cards\. `ekvgen validate CARD` makes one, and"
    r"|  `ekvgen generate CARD --report report\.json` quotes it here\.|"
)
_REWORDED = r"\* Load the model with: Xyce -plugin, after buildxyceplugin \w+\.va"
_MARKS = (b"ekvgen", b"Load the model with", b"atplotlib", b"MATLAB 5.0", b"%PDF", b"w,l,")
_GMID_PIXELS = struct.pack(">II", 920, 620)
_UNREADABLE = (OSError, ValueError, LookupError, TypeError, RecursionError, jinja2.TemplateError)


def looks_ours(path: Path) -> bool:
    """Whether a file may yet turn out to equal what is about to be written."""
    start = head(path, 4096)
    return any(mark in start for mark in _MARKS)


def is_unedited(folder: Path, name: str, content: str | bytes | None) -> bool:
    """Whether a file is surely ekvgen's, or lacks only comments of the content that replaces it."""
    path = folder / name
    digest = digest_of(path)
    with contextlib.suppress(*_UNREADABLE):
        return (
            _is_released(path)
            or (isinstance(content, str) and _lacks_only_comments(path, content))
            or any(
                (entry := members(folder, group).get(name)) and entry.digest == digest
                for group in (HANDOFF, VALIDATION)
            )
            or (path.suffix in (".mat", ".csv", ".png") and _is_gmid(path))
        )
    return False


def members(folder: Path, group: str) -> dict[str, Entry]:
    """The files of a hand-off or a validation, with the hash that each has if it is unedited."""
    find = {HANDOFF: _handoff, VALIDATION: _validation}.get(group)
    with contextlib.suppress(*_UNREADABLE):
        return {name: Entry(own, group) for name, own in (find(folder) if find else {}).items()}
    return {}


def _is_released(path: Path) -> bool:
    """Perhaps under another module name."""
    data, own = head(path), re.escape(path.stem.encode())
    variants = (b"ekv3", b"ekv3_s", b"ekv3_r4", b"ekv3_rf", b"ekv3_nqs")
    named = rb"(?m)^(// |module )" + own + rb"\b"
    forms = [data, *(re.sub(named, rb"\g<1>" + v, data) for v in variants if path.suffix == ".va")]
    return any(sha256(form)[:16] in _RELEASED for form in forms)


def _lacks_only_comments(path: Path, content: str) -> bool:
    old = head(path, len(content.encode()) + 1).decode(errors="replace").split("\n")
    old = [line for line in old if not re.fullmatch(_REWORDED, line)]
    at = 0
    for line in content.split("\n"):
        if old[at : at + 1] == [line]:
            at += 1
        elif not line.startswith(("*", "//")):
            return False
    return at == len(old)


def readme_frame(text: str) -> str:
    """A first-release README without the lines that depend on the cards."""
    text = text.replace("; but these cards have no mismatch constants", "")
    text = re.sub(r"(?<=shows their curves\.\n\n)(    .*\n)+", "", text)
    return "\n".join(line for line in text.split("\n") if not re.fullmatch(_README_VARIES, line))


def _handoff(folder: Path) -> dict[str, str]:
    """SHA256SUMS counts only if it lists nothing but a hand-off, and agrees with the README."""
    sums, readme = head(folder / "SHA256SUMS", MIB).decode(), head(folder / "README.md", MIB)
    lines = [re.fullmatch(rf"([0-9a-f]{{64}})  ({_HANDOFF_NAME})", x) for x in sums.splitlines()]
    listed = {line[2]: line[1] for line in lines if line}
    quoted = re.findall(r"(?m)^    ([0-9a-f]{64})  (\S+)$", readme.decode(errors="replace"))
    if (
        not all(lines)
        or not {"wrappers.lib", "cards/ngspice.lib", "compile.py"} <= listed.keys()
        or any(listed.get(name) != digest for digest, name in quoted)
    ):
        return {}
    if sha256(readme_frame(readme.decode(errors="replace")))[:16] in _RELEASED:
        listed["README.md"] = sha256(readme)
    return listed | {"SHA256SUMS": sha256(sums)}


def _validation(folder: Path) -> dict[str, str]:
    """The pages follow from report.json. A failure's files are unedited if they are no newer."""
    text = head(folder / "report.json", 64 * MIB).decode()
    report = json.loads(text)
    failed = [check for check in report["checks"] if not check["passed"]]
    page = head(folder / "report.html", 256 * MIB).decode(errors="replace")
    shown = re.findall(r'alt="Plots of ([^"]*)" src="data:image/png;base64,([\w+/=]*)', page)
    pictures = {html.unescape(name): picture for name, picture in shown}
    layout = "report.html.j2" if '<table class="grid">' in page else "report_first.html.j2"
    found = {
        "junit.xml": sha256(render("junit.xml.j2", report=report, failed=failed)),
        "report.html": sha256(render(layout, report=report, failed=failed, pictures=pictures)),
    }
    agrees = any(digest_of(folder / name) == digest for name, digest in found.items())
    if agrees and text == json.dumps(report, indent=1) + "\n":
        found["report.json"] = sha256(text)
    written = (folder / "report.json").stat().st_mtime
    dated = abs(written - datetime.fromisoformat(report["created"]).timestamp()) < 600.0
    for name in (check["netlist"] for check in failed):
        if re.fullmatch(r"failures/\w+\.cir", name or ""):
            netlist = head(folder / name).decode(errors="replace")
            modules = re.findall(r"(\w+)\.osdi", netlist)
            beside = [f"{m}.{x}" for m in modules for x in ("va", "osdi")]
            beside += ["library.spice", ".spiceinit"] * (".include library.spice" in netlist)
            for own in (name, *(f"failures/{file}" for file in beside)):
                path = folder / own
                older = dated and path.is_file() and path.stat().st_mtime <= written
                found[own] = digest_of(path) if older else "unknown"
    return found


def _is_gmid(path: Path) -> bool:
    """The .mat file names ekvgen, the CSV has its numbers, and the plot is as old as it."""
    from scipy.io import loadmat

    mat = path.with_suffix(".mat")
    if not head(mat, 64).startswith(b"MATLAB 5.0 MAT-file Platform: "):
        return False
    try:
        (table,) = (v for k, v in loadmat(mat, simplify_cells=True).items() if k[0] != "_")
    except Exception:  # a damaged file raises errors of many kinds
        return False
    if not str(table["INFO"]).endswith(", from ekvgen"):
        return False
    if path.suffix == ".png":
        together = abs(path.stat().st_mtime - mat.stat().st_mtime) < 2.0
        start = head(path, 200)
        return together and start[16:24] == _GMID_PIXELS and b"Software\0Matplotlib" in start
    if path.suffix == ".csv":
        names = head(path, 4096).decode().split("\n")[0].upper().split(",")
        rows = np.loadtxt(path, delimiter=",", skiprows=1, comments=None, ndmin=2)
        axes = np.meshgrid(table["L"] * 1e-6, *(table[key] for key in names[1:4]), indexing="ij")
        columns = np.array([np.ravel(x) for x in (*axes, *(table[key] for key in names[4:]))]).T
        return rows.shape == columns.shape and np.allclose(rows, columns, rtol=1e-6, atol=0.0)
    return True
