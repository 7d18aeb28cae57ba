"""Every card of every kit, in every corner, has a transistor's shape over its stated range."""

import functools
import re

import numpy as np
import pytest

from ekvgen import evaluate
from ekvgen.cards.load import load_corners
from ekvgen.cards.registry import BUILT_IN, KITS
from ekvgen.reference.inversion import inversion

TEMPS = np.array([-40.0, 27.0, 125.0])[:, None, None]
_SIZE = r"(\S+) ([nu])m"
_RANGE = rf"^\* (\w+) is .* L {_SIZE} to {_SIZE}, fingers {_SIZE} to {_SIZE}, up to (\S+) V"


def stated():
    """By model: its kit, the ends of L and of W, and the supply."""
    found = {}
    for kit in KITS:
        text = BUILT_IN[kit].read_text()
        for name, *ends, vdd in re.findall(_RANGE, text, re.M):
            sizes = [float(ends[k]) * {"n": 1e-9, "u": 1e-6}[ends[k + 1]] for k in (0, 2, 4, 6)]
            found[name] = kit, sizes[:2], sizes[2:], float(vdd)
        assert set(re.findall(r"^\.model (\w+)", text, re.M)) <= set(found)
    return found


MODELS = stated()


@functools.cache
def corners(model):
    sections = load_corners(MODELS[model][0]).values()
    found = [card for cards in sections for card in cards if card.name == model]
    assert len(found) >= 3
    return found


every_model = pytest.mark.parametrize("model", MODELS)


@functools.cache
def readings(model):
    _, (lmin, lmax), widths, vdd = MODELS[model]
    sizes = {"w": np.geomspace(*widths, 3)[:, None], "l": np.geomspace(3.0 * lmin, lmax, 4)}
    return [inversion(card, vds=vdd / 2, temp=TEMPS, **sizes) for card in corners(model)]


@every_model
def test_ic_is_one_where_gm_id_has_fallen_to_0_618(model):
    for read in readings(model):
        assert read.inner_ic.min() >= 0.8 and read.inner_ic.max() <= 1.25


@every_model
def test_vth_is_the_gate_voltage_at_0_608_of_that_current(model):
    for read in readings(model):
        assert np.abs(read.inner_vth - read.vth).max() <= 0.02


@every_model
def test_gm_id_does_not_rise_with_the_current(model):
    """At 27 C not at all; at the ends of the range not once it has fallen."""
    _, lengths, widths, vdd = MODELS[model]
    w, l = np.geomspace(*widths, 3)[:, None, None], np.geomspace(*lengths, 6)[:, None]
    gates = np.arange(-0.5, min(vdd, 2.0), 0.02)
    for card in corners(model):
        bias = {"vg": card["SIGN"] * gates, "vd": card["SIGN"] * vdd / 2}
        found = evaluate(
            card, w=w, l=l, temp=TEMPS[..., None], want=["op_ids", "op_gmid", "op_vth"], **bias
        )
        on = np.abs(found["op_ids"]) > 1e-10 * w / l
        on &= gates >= np.minimum(0.0, card["SIGN"] * found["op_vth"] - 0.3)  # for native devices
        efficiency = np.where(on, found["op_gmid"], np.nan)
        fallen = efficiency < 0.995 * np.fmax.accumulate(efficiency, axis=-1)
        start = np.where(fallen | (TEMPS[..., None] == 27.0), efficiency, np.inf)
        assert np.nanmax(efficiency / np.fmin.accumulate(start, axis=-1)) <= 1.02


def assert_gds_is_positive(model, count):
    _, lengths, widths, vdd = MODELS[model]
    for seed, card in enumerate(corners(model)):
        shares = np.random.default_rng(seed).uniform(-0.05, 1.05, (6, count)).clip(0.0, 1.0)
        w, l = (a * (b / a) ** x for (a, b), x in zip((widths, lengths), shares, strict=False))
        vg, vd, vb = card["SIGN"] * vdd * shares[2:5] * [[1.0], [0.99], [-0.5]]
        point = {"vg": vg, "vd": vd + 0.01 * card["SIGN"] * vdd, "vb": vb, "w": w, "l": l}
        point["temp"] = -40.0 + 165.0 * shares[5]
        found = evaluate(card, want=["id", "gdd"], engine="compiled", **point)
        assert found["gdd"][~(np.abs(found["id"]) <= 1e-9)].min() > 0.0


@every_model
def test_gds_is_positive(model):
    assert_gds_is_positive(model, 10_000)


@pytest.mark.thorough
@every_model
def test_gds_is_positive_at_200_000_points(model):
    assert_gds_is_positive(model, 200_000)
