"""Helpers of both test folders."""

import contextlib
import functools
import os
import shutil
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ekvgen import Card, EkvgenError, load_card
from ekvgen.cards.registry import BUILT_IN
from ekvgen.reference.evaluate import CURRENTS, MATRICES
from ekvgen.simulate.choose import choose_simulator
from ekvgen.support.tables import read_table
from ekvgen.validate.plan import Conditions, make_plan, paired
from ekvgen.validate.suite import run_bench

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
OFFICIAL_CARDS = {
    "thick_n": "cards/test/thick_oxide.lib",
    "full_n": "cards/test/all_effects.lib",
    "full_p": "cards/test/all_effects.lib",
    "nmos150": "cards/public/ekv3_150nm.mod",
    "pmos90": "cards/public/90nm_ngspice.lib",
}
OFFICIAL_TABLES = [
    *(f"{model}.ekv3_rf" for model in OFFICIAL_CARDS),
    *(
        f"full_n.{rest}"
        for rest in (
            "ekv3_s",
            "ekv3",
            "ekv3_r4",
            "ekv3_nqs",
            "ekv3_nqs.5ghz",
            "ekv3_rf.5ghz",
            "noise",
        )
    ),
    "thick_n.noise",
]


def case(*values, quick):
    """A test's parameters. Unless they are quick, others stand for them outside a thorough run."""
    return pytest.param(*values, marks=() if quick else pytest.mark.thorough)


# For slow loops over the built-in cards: a kit and a lone model stand for all.
QUICK_BUILT_IN = [case(name, quick=name in ("ihp130", "gu1996")) for name in BUILT_IN]


def missing(reason):
    """Skip, unless everything is meant to be here, as in CI."""
    (pytest.fail if os.environ.get("EKVGEN_STRICT") else pytest.skip)(reason)


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        missing(f"../shared/{name} is not here: its data may not be part of the project")
    return path


def official(name):
    """A table or card of the comparison. Those of the public cards may not be shipped."""
    path = DATA / "official" / Path(name).name
    return path if path.exists() else shared(name)


def simulator(name, model_format="va"):
    try:
        return choose_simulator(name, 60.0, model_format)
    except EkvgenError as error:
        missing(str(error))


def program(name, folder="ngspice"):
    path = shutil.which(name, path=ROOT / ".tools" / folder / "usr" / "bin") or shutil.which(name)
    if not path or subprocess.run([path, "--version"], capture_output=True).returncode == 127:
        missing(f"the program {name} is not installed, or lacks a library")
    return path


def run_program(*words, cwd):
    done = subprocess.run(
        [str(w) for w in words],
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=120,
        stdin=subprocess.DEVNULL,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def running(session):
    """The names of a session's processes."""
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            name, _, rest = path.read_text().partition("(")[2].rpartition(")")
            state, _, _, own = rest.split()[:4]
            found += [name] * (int(own) == session and state != "Z")
    return found


def wait_for(condition, seconds):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


_loaded = functools.cache(load_card)


def demo(model="full_n", variant="ekv3_rf", **values):
    return replace(_loaded("demo130", model), variant=variant).updated(**values)


def everything(variant="ekv3_rf", **values):
    """demo130's NMOS with the effects that it leaves off turned on too."""
    extras = {
        "KQB": 1,
        "VBI": 1.05,
        "NUD": 3,
        "VNUD": 0.1,
        "RLDD": 1e-4,
        "KGFN": 1e-3,
        "GMIN": 1e-12,
        "BGIDL": 2e8,
        "EGIDL": 0.1,
        "AGIDL": 1e-7,
        "NQS_NOI": 1,
        "XJBVS": 1,
        "XJBVD": 1,
        "BVS": 1.2,
        "BVD": 1.2,
        "RBN": 500,
        "NFVTA": 2e-3,
        "MISMATCH": 1,
        "MM_AVFB": 4e-9,
        "MM_AGAMMA": 1e-8,
        "MM_ABETA": 1e-8,
        "JTSS": 1,
        "JTSD": 1,
        "NJTSS": 20,
        "NJTSD": 20,
        "VTSS": 5,
        "VTSD": 5,
    }
    return demo("full_n", variant, **(extras | values))


def shaped(variant="ekv3", **values):
    """demo130's NMOS with every extension that `convert` uses."""
    extras = {"LREF": 1.3e-7, "WREF": 2e-7, "VTO_L2": 0.05, "KP_W1": 0.3, "TCV2": 2e-6}
    extras |= {"SIGMA": 0.02, "SIGMAB": 0.3, "KWI": 0.3, "TKWI": 0.2, "KMI": -0.2, "KSAT": 0.1}
    extras |= {"KBODY": 0.1, "LAMW": 0.05, "LAMS": 0.02, "KQD": 1.5, "KQSAT": 5}
    extras |= {"KMB": 0.1, "KMBS": 0.1, "DVTQ": 0.03, "CFRL": 3e-11, "TNJ": 1, "JREC": 1.0}
    extras |= {"ALL_NOI": 1, "KTHW": 0.3, "KTHS": 0.4, "KTHV": 0.5, "KFW": 0.3, "KFQ": 0.05}
    extras |= {"KTHQ": 3e-3, "MM_GM": 1.0, "MM_GW": -3.0, "MM_GS": 2.0}
    extras |= {"RDSINT": 1, "RLDD": 1e-4, "KLDD": 0.5, "KMOST": 0.7, "KLIN": 0.1, "KLINN": 0.2}
    extras |= {"LK1": 1.3e-7, "LK2": 1e-6, "WK1": 2e-7, "WK2": 5e-6, "VTO_T21": 0.02, "KP_T12": 0.1}
    extras |= {"KSPEC": 0.9, "TKSPEC": 0.1, "BKSPEC": 0.1, "DVTH": 0.01, "BDVTH": 0.01, "KPART": 1}
    return demo("full_n", variant, **(extras | {"NQS_NOI": 1, "KIGN": 1.2, "KIGT": 3} | values))


_PLANS = {}


def _plan(card, solver):
    """That of an EKV3 card serves every bench."""
    if not isinstance(card, Card):
        return make_plan(card, solver, Conditions())
    if (key := (repr(card), solver.slow)) not in _PLANS:
        _PLANS[key] = make_plan(card, solver, Conditions())
    return _PLANS[key]


def checks(bench, card, solver, partner=None):
    """One bench's checks, by their short names."""
    plans = [_plan(own, solver) for own in (card, partner) if own]
    return {c.name.split("/")[-1]: c for c in run_bench(bench, paired(plans)[0], solver).checks}


def assert_passed(found):
    assert found
    failed = [(c.name, c.error, c.worst) for c in found.values() if not c.passed]
    assert not failed, failed


def official_disagreement(cli, tmp_path, table, *options):
    """Each row's worst error, in units of what the rule for the official tables allows."""
    model, variant = table.split(".")[:2]
    path, out = official(f"official/tables/{table}.csv"), tmp_path / "out.csv"
    variant = "ekv3_rf" if variant == "noise" else variant
    status, _, err = cli(
        "eval",
        official(OFFICIAL_CARDS[model]),
        "--model",
        model,
        "--variant",
        variant,
        "--points",
        path,
        "-o",
        out,
        *options,
    )
    assert status == 0, err
    names = ["sid"] if "noise" in table else [*CURRENTS, *MATRICES]
    ours, theirs = (
        np.array(list(read_table(file, names).columns.values())) for file in (out, path)
    )
    if "noise" in table:
        return np.abs(ours / theirs - 1)[0] / 0.01
    size = np.abs(theirs)
    allowed = np.vstack(
        [
            2e-3 * size[:4] + 1e-13,
            [5e-3 * size[4:20].max(axis=0) + 1e-12] * 16,
            [5e-3 * size[20:].max(axis=0)] * 16,
        ]
    )
    return (np.abs(ours - theirs) / allowed).max(axis=0)
