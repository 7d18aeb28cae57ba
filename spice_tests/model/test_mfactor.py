"""The model's `M` and the simulator's own multiplicity, each against four real devices."""

import re
from dataclasses import dataclass

import numpy as np
import pytest

from ekvgen.circuit.elements import Ac, Circuit, Mosfet, Noise, Op, Voltage
from ekvgen.model.variants import VARIANTS
from ekvgen.simulate.ngspice import Ngspice
from ekvgen.simulate.vacask import Vacask
from support import everything, simulator

FREQ = np.array([10.0, 1e6, 1e9, 1e10])
# The two sums hold the real and the imaginary part of the correlation.
NOISE = Noise(
    {
        "drain": {"i(d)": 1.0},
        "gate": {"i(g)": 1.0},
        "real": {"i(d)": 1.0, "i(g)": 1.0},
        "imaginary": {"i(d)": 1.0, "i(g)": 1j},
    },
    FREQ,
)
INSTANCE = re.compile(r"^n\w+ .*", re.M)


@dataclass(frozen=True)
class ScaledVacask(Vacask):
    mfactor: float = 1.0

    def execute(self, netlist, *rest):
        return super().execute(INSTANCE.sub(rf"\g<0> $mfactor={self.mfactor}", netlist), *rest)


@dataclass(frozen=True)
class ScaledNgspice(Ngspice):
    mfactor: float = 1.0

    def execute(self, lines, *rest):
        scaled = [INSTANCE.sub(rf"\g<0> _mfactor={self.mfactor}", line) for line in lines]
        return super().execute(scaled, *rest)


@pytest.fixture(params=[ScaledNgspice, ScaledVacask], ids=lambda kind: kind.name)
def scaled(request):
    """A simulator that gives each device a `$mfactor`."""
    simulator(request.param.name)
    return request.param


def devices(card, count=1, **instance):
    size = {"W": 2e-6, "L": 1e-6} | instance
    parallel = (Mosfet(f"m{k}", ("d", "g", "0", "0"), card, size) for k in range(count))
    return Circuit((*parallel, Voltage("d", 0.8), Voltage("g", 0.7, ac=1.0)))


def correlation(noise):
    own = noise["drain"] + noise["gate"]
    cross = (noise["real"] - own + 1j * (noise["imaginary"] - own)) / 2.0
    return cross / np.sqrt(noise["drain"] * noise["gate"])


@pytest.mark.parametrize("variant", VARIANTS)
def test_m_and_mfactor_multiply_currents_and_correlated_noise(scaled, variant):
    card, plain = everything(variant, MISMATCH=0), simulator(scaled.name)
    for analysis in (Op(("i(d)",)), Ac(("i(d)", "i(g)"), FREQ[1:]), NOISE):
        four = plain.run(devices(card, 4), analysis)
        for m, mfactor in ((4.0, 1.0), (1.0, 4.0), (2.0, 2.0)):
            one = scaled(mfactor=mfactor).run(devices(card, M=m), analysis)
            for name, values in one.items():
                assert values == pytest.approx(four[name], rel=1e-5, abs=0), (name, m, mfactor)
            if analysis is NOISE:
                assert correlation(one)[2:] == pytest.approx(correlation(four)[2:], rel=1e-5)


def test_induced_noise_dominates_the_gate_in_that_comparison(scaled):
    on, off = (
        scaled(mfactor=4.0).run(devices(everything("ekv3", MISMATCH=0, NQS_NOI=switch)), NOISE)
        for switch in (1, 0)
    )
    assert on["gate"][2] > 10.0 * off["gate"][2]
    assert abs(correlation(on)[2].imag) > 0.2


def test_only_m_reaches_the_outputs_and_the_mismatch(scaled):
    card, wanted = everything("ekv3"), Op(("m0.ids", "i(d)"))

    def run(m, mfactor, z_vfb=0.0):
        return scaled(mfactor=mfactor).run(devices(card, M=m, Z_VFB=z_vfb), wanted)

    def shift(m, mfactor):
        return run(m, mfactor, 0.1)["i(d)"] / run(m, mfactor)["i(d)"] - 1.0

    single = run(1.0, 1.0)["m0.ids"]
    assert run(4.0, 1.0)["m0.ids"] == pytest.approx(4.0 * single, rel=1e-6)
    assert run(1.0, 4.0)["m0.ids"] == pytest.approx(single, rel=1e-6)
    assert abs(shift(1.0, 1.0)) > 1e-4
    assert shift(4.0, 1.0) == pytest.approx(0.5 * shift(1.0, 1.0), rel=1e-2)
    assert shift(1.0, 4.0) == pytest.approx(shift(1.0, 1.0), rel=1e-2)
