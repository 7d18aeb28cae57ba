"""A new leakage takes a function and one line in LEAKAGES."""

import numpy as np
import pytest

from ekvgen import evaluate
from ekvgen.cards import modules
from ekvgen.language.branches import Noise
from ekvgen.language.ops import effect
from ekvgen.model.bias import Leak
from ekvgen.model.leakage import LEAKAGES
from support import demo

SIEMENS, DENSITY = 1.25e-9, 3e-20


def toy(plus, minus):
    @effect
    def toy_leakage(bias):
        """A toy leakage."""
        i_toy = SIEMENS * bias.volts(plus, minus)
        return [Leak(plus, minus, i_toy, (Noise("toy", DENSITY),))]

    return toy_leakage


@pytest.fixture
def place(monkeypatch):
    """Places a leakage for one test. The generated text is cached, so it is dropped around it."""
    # Only the files of the model give names and headings, so this one passes for one of them.
    monkeypatch.setitem(globals(), "__name__", "ekvgen.model.extrinsic.toy")
    before = list(LEAKAGES)
    modules._source.cache_clear()
    yield LEAKAGES.append
    LEAKAGES[:] = before
    modules._source.cache_clear()


@pytest.mark.parametrize(("model", "sign"), [("full_n", 1.0), ("full_p", -1.0)])
@pytest.mark.parametrize("pair", ["gd", "dg", "ds", "bd"])
def test_it_reaches_the_terminals_the_outputs_and_the_noise(place, model, sign, pair):
    volts = {"d": 0.9 * sign, "g": 0.1 * sign, "s": 0.05 * sign, "b": 0.0}
    want = [f"{op}i{x}" for op in ("", "op_") for x in volts] + ["op_igd", "op_ids", "sid"]

    def results():
        bias = {f"v{x}": v for x, v in volts.items()}
        return evaluate(demo(model, "ekv3_s"), **bias, m=3, want=want)

    before = results()
    place(toy(*pair))
    change = {name: value - before[name] for name, value in results().items()}

    current = 3 * SIEMENS * (volts[pair[0]] - volts[pair[1]])
    into = dict.fromkeys(volts, 0.0) | {pair[0]: current, pair[1]: -current}
    expected = {f"{op}i{x}": i for op in ("", "op_") for x, i in into.items()}
    expected |= {"op_igd": into["g"], "op_ids": 0.0}
    for name, value in expected.items():
        np.testing.assert_allclose(change[name], value, atol=1e-18, rtol=1e-9, err_msg=name)
    np.testing.assert_allclose(change["sid"], 3 * DENSITY, rtol=1e-6)


def test_it_reaches_the_verilog_a_on_a_branch_that_is_there(place):
    before = modules.verilog_a("ekv3")
    place(toy("g", "d"))
    modules._source.cache_clear()
    after = modules.verilog_a("ekv3")
    for text in ("A toy leakage", "i_toy = 1.25e-9 * ", '"toy");'):
        assert text in after and text not in before
    assert after.count("branch (") == before.count("branch (") > 0
