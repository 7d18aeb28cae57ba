"""Cards with `edge_charge = "2d"` against Poisson's equation in two dimensions.

python benchmarks/edge_charge.py                the errors over each table in tests/data/edge_charge
python benchmarks/edge_charge.py solve SEED N   N random processes of each profile, as such a table
python benchmarks/edge_charge.py FILE.csv       the errors over that table
python benchmarks/edge_charge.py paper          the paper's 90 % case, and docs/switch_edge.png
"""

import csv
import logging
import sys
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from poisson_2d import Device, separate, sweep

import ekvgen

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests" / "helpers"))
from edge_cases import PROFILES, TABLES, card_of, cdg, edge_charge, errors  # noqa: E402


def solve(seed, count):
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.4g}")

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow([*asdict(Device()), "vin", "q_edge"])
    for _ in range(count):
        for grading in PROFILES.values():
            tox = between(4e-9, 25e-9)
            xj = between(6 * tox, 35 * tox)
            dev = Device(
                tox=tox, na=between(1e22, 5e23), nd=between(1e25, 2e26), grading=grading, xj=xj,
                ld=between(0.25 * xj, 1.2 * xj), vfb=-between(0.2, 1.0),
            )  # fmt: skip
            vin = round(rng.uniform(0.5, 2.0), 3)
            writer.writerow([*asdict(dev).values(), vin, f"{separate(dev, vin)[3]:.5g}"])


def report(table):
    for profile in PROFILES:
        size = 100 * np.abs(errors(table, profile))
        print(
            f"{table.name}, {profile}: {np.sum(size <= 15)} of {size.size} within 15 %; "
            f"median {np.median(size):.1f} %, worst {size.max():.0f} %"
        )


def ninety_percent():
    """Qb's share at Vin = 3.7 V and CGD = 0.4 fF, with the paper's Qa and Qc."""
    paper = ekvgen.load_card("gu1996").updated(CGDO=0.4e-15 / 25e-6, CGSO=0.4e-15 / 25e-6)
    r = ekvgen.switch_error(paper, w=25e-6, l=5e-6, vin=3.7, hold=1e-12, fall_time=[5e-8, 5e-6])
    qa, qc, channel = (np.array(r[name]) for name in ("qa", "qc", "qb_channel"))
    print(f"Qa {1e15 * qa} fC at 50 ns and 5 us, Qc {1e15 * qc[0]:.3g} fC")
    edges = {"equation (11)": r["qb_edge"][0]}
    for profile, grading in PROFILES.items():
        dev = Device(grading=grading)
        edges[f"2-D, {profile}"] = separate(dev, 3.7)[3]
        edges[f'"2d", {profile}'] = edge_charge(asdict(dev) | {"vin": 3.7})
    short = replace(Device(), ld=0.4e-15 / (25e-6 * Device().cox))
    edges["2-D, abrupt, overlap cut to 0.4 fF"] = separate(short, 3.7)[3]
    for name, edge in edges.items():
        share = 100 * (edge + channel) / (qa + qc + edge + channel)
        no_qa = 100 * (edge + channel[0]) / (qc[0] + edge + channel[0])
        print(
            f"{name}: edge {1e15 * edge:.3g} fC, share {share.round()} %, {no_qa:.0f} % without Qa"
        )


def picture():
    dev, paper = Device(), ekvgen.load_card("gu1996")
    case = asdict(dev)
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    shape, amount = figure.subplots(1, 2)
    vg, vin = np.linspace(0.0, 2.0, 81), np.linspace(0.0, 3.0, 7)
    shape.plot(vg, 1e15 * sweep(dev, 1.0, vg)["cdg"], "k.", label="2-D solution, abrupt")
    amount.plot(vin, [1e15 * separate(dev, v)[3] for v in vin], "k.")
    for label, card in (('edge_charge = "2d"', card_of(case)), ("edge_charge = true", paper)):
        shape.plot(vg, 1e15 * cdg(card, 1.0, vg, dev.w, dev.lg), label=label)
        amount.plot(vin, [1e15 * edge_charge(case | {"vin": v}, card) for v in vin])
    bare = cdg(paper.updated(KQB=0), 1.0, vg, dev.w, dev.lg)
    shape.plot(vg, 1e15 * bare, ":", color="grey", label="edge_charge = false")
    shape.axvline(dev.threshold(1.0), color="grey", linewidth=0.5)
    shape.set(xlabel="VG (V), at Vin = 1 V; line at threshold", ylabel="|Cdg| (fF)", ylim=(0, 40))
    amount.set(xlabel="Vin (V)", ylabel="edge charge (fC)", ylim=(0, None))
    shape.legend(loc="upper left")
    figure.savefig(ROOT / "docs" / "switch_edge.png", dpi=90)


if __name__ == "__main__":
    logging.getLogger("ekvgen").setLevel(logging.ERROR)
    match sys.argv[1:]:
        case ["solve", seed, count]:
            solve(int(seed), int(count))
        case ["paper"]:
            ninety_percent()
            picture()
        case files if all(name.endswith(".csv") for name in files):
            for table in map(Path, files or sorted(TABLES.glob("*.csv"))):
                report(table)
        case _:
            sys.exit(__doc__)
