"""What `circuit` takes from a kit where a library has no mismatch."""

import numpy as np
import pytest

from ekvgen import evaluate
from ekvgen.design.circuit.bias import Bias
from ekvgen.design.circuit.mismatch import Statistics, add_kits
from support import demo


class Part:
    name, nodes = "x1", ("d", "g", "s", "b")


@pytest.mark.parametrize("terms", [{}, {"MM_GM": 2}, {"MM_GM": -2}, {"MM_GS": 6}, {"MM_GW": -8}])
@pytest.mark.parametrize(("model", "sign"), [("full_n", 1.0), ("full_p", -1.0)])
def test_the_injected_current_is_what_the_cards_deviates_move(model, sign, terms):
    card = demo(model, "ekv3", MISMATCH=1, MM_AVT=4e-9, MM_AVFB=0, MM_AGAMMA=0, MM_ABETA=5e-9)
    card, size = card.updated(**terms), {"w": 5e-6, "l": 1e-6, "m": 2.0}
    for vg in (0.25, 0.9):
        d = Bias(Part(), sign, [sign, sign * vg, 0.0, 0.0], 0, size, card, False)
        steps = 1e-3 * np.hstack([np.eye(3), -np.eye(3)])
        moved = {"vg": sign * vg + 0.1 * steps[0], "z_vfb": steps[1], "z_beta": steps[2]}
        up, down = evaluate(card, want="id", **d.point | moved)["id"].reshape(2, 3)
        d.id, d.gm = abs(up[1] + down[1]) / 2, abs(up[0] - down[0]) / 2e-4
        add_kits(found := Statistics(), [d], 27.0)
        sigma = np.hypot(*(up - down)[1:]) / 2e-3
        assert found.injections[0][2] == pytest.approx([sigma, -sigma], rel=0.02)
        assert found.origin == {"x1": "kit"}
