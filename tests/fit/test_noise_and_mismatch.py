"""The steps that follow the currents, on data from a card whose values are known."""

import numpy as np
import pytest

from ekvgen import Card, evaluate
from ekvgen.circuit.rows import INPUTS
from ekvgen.convert import mismatch
from ekvgen.fit.extraction import Extraction
from ekvgen.fit.noise import in_logarithm, modelled
from ekvgen.fit.recipes import LIBRARY
from ekvgen.foundry.sampling import Span

SPAN = Span(1.0, 5.0, 5e-7, 2e-5, 5e-7, 5e-5)
CARD = Card("n", "ekv3", {"VTO": 0.7, "ALL_NOI": 1, "KF": 1e-24, "LREF": 5e-7, "WREF": 5e-7})


def test_the_noise_step_reaches_noise_that_is_far_from_its_priors():
    sizes = {"w": np.full(2, 2e-6), "l": np.array([5e-7, 3e-6])}
    vg, vd = np.tile(np.geomspace(0.5, 5.0, 12), 2), np.repeat([2.5, 1.0], 12)
    rows = SPAN.at(sizes, 27.0, np.tile(vg, 2), np.tile(vd, 2), np.zeros(48))
    rows["freq"] = np.tile(np.repeat([10.0, 1e8], 24), 2)
    rows["sid"] = modelled(CARD.updated(KTHV=4.0, KTHQ=0.01, KF=5e-24), rows, "sid")

    class Fit(Extraction):
        def shows(self, effect, step):
            return effect != "induced noise"

        def problems(self, step):
            return [in_logarithm(rows, "sid", 0.05, step.points)]

    fit = Fit(CARD, SPAN, False)
    fit.run(LIBRARY[-1])
    assert modelled(fit.card, rows, "sid") == pytest.approx(rows["sid"], rel=0.02)


def test_a_high_supply_does_not_step_over_weak_inversion():
    vg = mismatch.gates(CARD, SPAN, 2e-6, 2e-6)
    ic = evaluate(CARD, want=["op_ic"], w=2e-6, l=2e-6, vd=1.0, vg=vg)["op_ic"]
    assert np.sum((ic > 1e-3) & (ic < 0.3)) >= 3 and ic[-1] > 1e3


@pytest.mark.parametrize(("own", "following"), [(2e-8, 0.0), (0.0, 2.0)])
def test_a_current_factor_of_its_own_is_told_from_one_that_follows_the_threshold(own, following):
    library = CARD.updated(MISMATCH=1, MM_AVT=1e-8, MM_ABETA=own, MM_GM=following)
    z = np.random.default_rng(1).normal(size=(mismatch.AT_ONCE, 2))
    z = np.linalg.qr(z - z.mean(axis=0))[0] * (len(z) - 1) ** 0.5
    samples = []
    for w, l in ((4e-6, 1e-6), (8e-6, 4e-6)):
        vg = mismatch.gates(CARD, SPAN, w, l)
        rows = SPAN.at({"w": np.full(len(z), w), "l": np.full(len(z), l)}, 27.0, vg, vg, 0 * vg)
        z_vfb, z_beta = np.repeat(z, len(vg), axis=0).T
        point = {name: rows[name] for name in INPUTS} | {"z_vfb": z_vfb, "z_beta": z_beta}
        samples.append(rows | {"id": evaluate(library, want=["id"], **point)["id"]})
    rows = mismatch.pair_sigmas(samples)
    card, error = mismatch.fitted(CARD, rows)
    assert error < 0.02 and card["MM_AVT"] == pytest.approx(1e-8, rel=0.07)
    factor = modelled(card.updated(MM_AVT=0.0), rows, "op_sigma_ids")  # with its size terms
    assert factor * np.sqrt(rows["w"] * rows["l"]) == pytest.approx(own, abs=3e-9)
    assert card["MM_GM"] == pytest.approx(following, abs=0.4)
