"""A forced current has no solution far outside the device's range, and nothing inside it moves."""

from dataclasses import replace

import numpy as np
import pytest

from ekvgen import evaluate, load_cards
from ekvgen.cards import physical
from ekvgen.model.extrinsic.overvoltage import voltage_limit
from ekvgen.model.intrinsic import mobility
from ekvgen.model.variants import VARIANTS
from ekvgen.reference.stamp import Evaluator
from random_cards import full_supply, random_card, random_process, random_size
from support import ROOT

SEEDS = [*range(40), *(pytest.param(k, marks=pytest.mark.thorough) for k in range(40, 600))]
FORCED = [(nodes, way) for nodes in ("dg", "d", "g", "s", "b") for way in (1.0, -1.0)]


class Forced:
    """A random device. Some terminals move together; the others rest inside the supply."""

    def __init__(self, seed, folder):
        rng = np.random.default_rng(seed)
        card = random_card(rng) if seed % 2 else random_process(rng, folder)
        values = {**card.values, **random_size(rng, card)}
        self.device = Evaluator(VARIANTS["ekv3_s"], values, rng.choice([-40.0, 27.0, 125.0]))
        self.sign, self.supply = card["SIGN"], full_supply(card)
        self.limit = float(voltage_limit(self.device.device))
        self.rest = np.array([*rng.uniform(0.0, self.supply, 2), 0.0, 0.0])

    def current(self, nodes, volts):
        """Into the moving terminals, and its slope."""
        rows = ["dgsb".index(x) for x in nodes]
        x = np.repeat(self.rest[:, None], len(volts), axis=1)
        x[rows] = volts
        stamp = self.device.stamp(self.sign * x)
        return self.sign * stamp.f[rows].sum(axis=0), stamp.g[np.ix_(rows, rows)].sum(axis=(0, 1))


@pytest.mark.parametrize("seed", SEEDS)
def test_no_second_solution_out_to_a_megavolt(seed, tmp_path):
    forced = Forced(seed, tmp_path)
    inside = np.linspace(0.0, forced.supply, 25)
    outside = np.geomspace(2.0 * forced.limit + forced.supply, 1e6, 60)
    for nodes, way in FORCED:
        current = way * forced.current(nodes, way * np.concatenate([inside, outside]))[0]
        assert current[25] > max(current[:25].max(), 0.0), (nodes, way)
        assert (np.diff(current[25:]) > 0.0).all(), (nodes, way)

    # A diode-connected device never again carries a current that it carries inside its supply.
    volts = np.concatenate([inside, np.geomspace(2.0 * forced.supply, 1e6, 300)])
    current = forced.current("dg", volts)[0]
    assert current[25:].min() > 0.9 * current[:25].max()
    assert (np.diff(current[:13]) > -1e-13).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_plain_newton_returns(seed, tmp_path):
    """No damping. Two close iterates outside would pass for a solution, so they must be one."""
    forced = Forced(seed, tmp_path)
    start, target = np.array([[1e3, 1e6, -1e3, -1e6] * 2, [1e-8] * 4 + [1e-4] * 4])
    volts, out = start * np.maximum(1.0, forced.limit / 100.0), np.ones(len(start), bool)
    for _ in range(40):
        current, slope = forced.current("dg", volts)
        step = np.where(out, (target - current) / np.where(out, slope, 1.0), 0.0)
        settled = out & (np.abs(step) < 1e-3 * np.abs(volts))
        assert current[settled] == pytest.approx(target[settled], rel=0.2)
        volts = volts + step
        out &= (np.abs(volts) > forced.limit) & ~settled
        if not out.any():
            break
    assert not out.any()


CARDS = [
    card
    for source in ("gu1996", "chen1996", "demo130", "sg13g2", ROOT / "examples" / "process.toml")
    for card in load_cards(source)
]


def unguarded(card, monkeypatch, **point):
    with monkeypatch.context() as patch:
        patch.setattr(mobility, "STRONGEST_FIELD", 1e30)
        return evaluate(card.updated(VCLAMP=1e30), **point)


@pytest.mark.parametrize("card", CARDS, ids=lambda card: card.name)
def test_nothing_moves_in_normal_operation(card, monkeypatch):
    rng, reach = np.random.default_rng(0), card["SIGN"] * 1.5 * physical.usual_supply(card)
    point = {f"v{x}": reach * rng.uniform(low, 1, 400) for x, low in (("d", 0), ("g", -1))}
    point |= {"vs": reach * rng.uniform(0, 1, 400) * rng.integers(2, size=400)}
    point |= {"l": physical.usual_length(card) * 10 ** rng.uniform(0, 2, 400)}
    point |= {"temp": rng.choice([-40.0, 27.0, 125.0], 400)}
    expected = unguarded(card, monkeypatch, **point)
    for name, values in evaluate(card, **point).items():
        assert np.array_equal(values, expected[name]), name


@pytest.mark.parametrize(
    ("tox", "gate", "length", "extra"),
    [("90n", 40.0, 4e-6, ""), ("12n", 5.0, 1e-6, ""), ("5n", 2.5, 0.3e-6, ", BVD = 45")],
    ids=["thick oxide", "extended drain", "stated breakdown"],
)
def test_a_40_volt_device_works_at_40_volts(tmp_path, monkeypatch, tox, gate, length, extra):
    (tmp_path / "hv.toml").write_text(
        f'[nmos]\ntox = "{tox}"\ndoping = "1e16 cm^-3"\nvto = 1.0\nmobility = 0.05\n'
        f'parameters = {{ E1 = "200MEG", UCRIT = "4MEG", LAMBDA = 0.5{extra} }}\n'
    )
    (card,) = load_cards(tmp_path / "hv.toml")
    point = {"l": length, "vd": 44.0, "vg": np.linspace(-1.1, 1.1, 23) * gate}
    expected = unguarded(card, monkeypatch, **point)
    for name, values in evaluate(card, **point).items():
        assert np.array_equal(values, expected[name]), name


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_clamp_starts_at_vclamp_and_shows_in_the_outputs(variant):
    card = replace(load_cards("gu1996")[0], variant=variant).updated(VCLAMP=30.0)
    volts = np.array([29.0, 33.0])
    found = evaluate(card, vd=volts, vg=-volts, want=["id", "ig", "op_id", "op_ig", "op_vds"])
    assert abs(found["id"][0]) < 1e-15 and found["id"][1] > 1e-9
    assert found["ig"] == pytest.approx(-found["id"], rel=1e-6, abs=1e-15)
    for name in ("id", "ig"):
        assert found[f"op_{name}"] == pytest.approx(found[name], rel=1e-6, abs=1e-15)
    assert found["op_vds"] == pytest.approx(volts, rel=1e-3)
