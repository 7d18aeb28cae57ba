"""A card's edge charge, by the definition of `separate` in benchmarks/poisson_2d.py."""

import csv
import tempfile
from pathlib import Path

import numpy as np
from scipy.integrate import simpson

from ekvgen import evaluate, load_card

TABLES = Path(__file__).parents[1] / "data" / "edge_charge"
PROFILES = {"abrupt": 0.0, "steep": 1 / 3, "wide": 1.0}
Q, EPS_0 = 1.602176634e-19, 8.8541878128e-12


def card_of(case, sign=1):
    """The "2d" card of one of the solver's devices, or of its mirror image."""
    text = f"""
        temp = 26.85
        [{"nmos" if sign > 0 else "pmos"}]
        tox = {case["tox"]}
        doping = {case["na"]}
        vfb = {sign * case["vfb"]}
        mobility = 0.06
        overlap = {case["ld"]}
        junction_depth = {case["xj"]}
        junction_doping = {case["nd"]}
        junction_grading = {case["grading"]}
        edge_charge = "2d"
    """
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "case.toml").write_text(text)
        return load_card(path)


def threshold(case):
    """The gate voltage at which the surface is at 2 phif + vin."""
    psi = case["vin"] + 2 * 1.380649e-23 * 300 / Q * np.log(case["na"] / 1.45e16)
    bulk_charge = np.sqrt(2 * Q * 11.7 * EPS_0 * case["na"] * psi)
    return case["vfb"] + psi + bulk_charge * case["tox"] / (3.9 * EPS_0)


def cdg(card, vin, vg, w, l):
    """The whole drain-gate capacitance, positive, at the voltages of an NMOS."""
    s = card["SIGN"]
    bias = {"vd": s * vin, "vs": s * vin, "vg": s * vg}
    return -evaluate(card, **bias, w=w, l=l, temp=26.85, freq=1.0, want=["cdg"])["cdg"]


def edge_charge(case, card=None):
    """From threshold to vg = 0, less the constant overlap and the part that grows with length."""
    vg = np.linspace(0.0, threshold(case), 301)
    lengths = 2 * case["ld"] + np.array([[5e-6], [10e-6]])
    short, long = simpson(cdg(card or card_of(case), case["vin"], vg, case["w"], lengths), x=vg)
    return 2 * short - long - case["w"] * case["ld"] * 3.9 * EPS_0 / case["tox"] * vg[-1]


def cases(table, profile):
    """A table's rows of one profile, with an input of 0.5 V or more."""
    with table.open() as file:
        rows = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
    return [r for r in rows if abs(r["grading"] - PROFILES[profile]) < 1e-3 and r["vin"] >= 0.5]


def errors(table, profile):
    return np.array([edge_charge(case) / case["q_edge"] - 1 for case in cases(table, profile)])
