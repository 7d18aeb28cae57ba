"""Time the Python model, the Monte Carlo and the commands.

    python benchmarks/python_speed.py [evaluate] [mirror] [commands] [--peer ekv3_rf.osdi]

`evaluate` compares with a DC sweep of ekv3_rf in ngspice: the peer's, or else our own.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace

import numpy as np

import ekvgen
from ekvgen.cards.modules import verilog_a
from ekvgen.design.mirror.tool import reference_samples, simulated_samples
from ekvgen.simulate.foreign import model_code
from ekvgen.simulate.ngspice import Ngspice
from ekvgen.support.parallel import Pool
from ekvgen.support.worker import Worker


def seconds(fn, *args, repeats=1, **options):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        fn(*args, **options)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def peak_mib():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def evaluation(count, engine="auto", sizes=False):
    """Seconds, and MiB at the peak beyond arguments and results."""
    card, rng = (
        replace(ekvgen.load_card("demo130", "full_n"), variant="ekv3_s"),
        np.random.default_rng(0),
    )
    ekvgen.evaluate(card, vd=1.0, vg=1.0, engine="compiled")
    point = {"w": rng.uniform(1e-6, 1e-5, count) if sizes else 1e-6, "l": 0.13e-6}
    point |= {"vd": rng.uniform(0, 1.2, count), "vg": rng.uniform(0, 1.2, count)}
    before = peak_mib()
    return seconds(
        ekvgen.evaluate, card, engine=engine, **point
    ), peak_mib() - before - count * 36 * 8 / 2**20


def evaluate(peer):
    card, code = (
        ekvgen.load_card("demo130", "full_n"),
        model_code(peer) if peer else verilog_a("ekv3_rf"),
    )
    netlist = [
        "sweep",
        ekvgen.card_text(card),
        "n1 d g 0 0 full_n w=1u l=0.13u",
        "vd d 0 0",
        "vg g 0 0",
        ".save i(vd)",
    ]
    sweep = (netlist, [["dc vg 0 1.2 0.004 vd 0 1.2 0.004"]], {"ekv3_rf": code})
    rate = 301**2 / seconds(Ngspice().execute, *sweep, repeats=5)
    print(
        f"ngspice DC sweep of {'the peer' if peer else 'ekv3_rf'}, currents alone: {rate:,.0f} "
        "points/s"
    )
    import python_speed  # by name, so that a fresh process can run it and measure its own memory

    for count, engine, sizes in (
        (10**6, "plain", False),
        (10**6, "auto", False),
        (10**6, "auto", True),
        (10**7, "auto", False),
    ):
        taken, extra = Worker("benchmark").call(python_speed.evaluation, count, engine, sizes)
        label = f"{count:,} points, {engine}{', a new width at each' if sizes else ''}"
        print(
            f"{label}: {taken:.2f} s, {count / taken:,.0f} points/s, {count / taken / rate:.1f} "
            f"times the sweep, {extra:.0f} MiB extra"
        )


def mirror(_):
    card, point = (
        ekvgen.load_card("chen1996"),
        {"w": 1e-5, "l": 1e-5, "iref": 1e-9, "vbs": 0.2, "temp": 27.0},
    )
    for samples in (10_000, 100_000):
        python = seconds(reference_samples, card, point, 1, samples)
        with Pool(2) as pool:
            ngspice = seconds(simulated_samples, card, point, 1, samples, Ngspice(), pool)
        children = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
        print(
            f"{samples:,} samples: Python {python:.2f} s, ngspice {ngspice:.1f} s; peak "
            f"{peak_mib():.0f} MiB here, {children:.0f} MiB in a worker"
        )


def commands(_):
    with tempfile.TemporaryDirectory() as folder:
        for command, repeats in (
            ("--help", 9),
            ("generate", 3),
            ("generate gu1996 -o a", 3),
            ("generate demo130 -o b", 3),
            ("validate demo130", 1),
        ):
            words = [sys.executable, "-m", "ekvgen", *command.split()]
            taken = seconds(
                subprocess.run, words, repeats=repeats, cwd=folder, check=True, capture_output=True
            )
            print(f"ekvgen {command}: {taken:.2f} s")


if __name__ == "__main__":
    # The mirror is first, as its workers' peak memory is the largest of any child so far.
    parts = {"mirror": mirror, "evaluate": evaluate, "commands": commands}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="*", help=", ".join(parts))
    parser.add_argument("--peer")
    options = parser.parse_args()
    for name in sorted(options.part or parts, key=list(parts).index):
        parts[name](options.peer)
