"""The simulator against Python, on the circuits of a sampler."""

import numpy as np

from ..design.switch.sampler import Sampler
from ..model.card import Card
from .applications import STEPPING, switch_points
from .bench import Bench, Limit, bench, needs_ekv3, relative


def _pair(b: Bench) -> tuple[Sampler, Sampler]:
    """On the simulator and in Python: a bootstrapped bottom-plate sampler, or a plain PMOS."""
    card: Card = b.ekv3
    v = {name: float(values[0]) for name, values in switch_points(b.plan, card).items()}
    v |= {"amplitude": 0.5 * min(v["vin"], v["high"] - v["vin"]), "w_other": v["w"]}
    kind = "bootstrapped-bottom-plate" if card["SIGN"] > 0 else "pmos"
    cards = {1: card, -1: card}
    tau = float(Sampler(kind, cards, v, b.python).closed(np.array([v["vin"]]))[1][0])
    v |= {"tone": 0.02 / tau, "fall_time": tau}
    return Sampler(kind, cards, v, b), Sampler(kind, cards, v, b.python)


@bench(
    "equivalence",
    needs_ekv3,
    cost=2.0,
    sampler_r_on=Limit(1e-3, "A closed switch's resistance, relative, at two inputs."),
    sampler_droop=Limit(1e-3, "An open switch's droop, relative (floor: 1 pA on its capacitor)."),
    sampler_settling=Limit(2e-2, f"The time to settle to 0.1 %, relative. {STEPPING}"),
    sampler_thd=Limit(2e-2, f"Tracking distortion, relative (floor 1e-5). {STEPPING}"),
    sampler_pedestal=Limit(1e-2, f"The step as that sampler opens, relative. {STEPPING}"),
)
def sampler(b: Bench) -> None:
    pair = _pair(b)
    v = pair[0].v
    b.judge("sampler_r_on", relative(*(np.array([x.r_on(), x.r_on_max()]) for x in pair)))
    simulated, expected = (x.droop() for x in pair)
    b.judge("sampler_droop", relative(simulated, expected, 1e-12 / v["hold"]))
    b.judge("sampler_settling", relative(*(x.step(v["vin"]).settling_time for x in pair)))
    simulated, expected = (x.thd() for x in pair)
    b.judge("sampler_thd", relative(simulated, expected, 1e-5))
    b.judge("sampler_pedestal", relative(*(x.pedestal(v["vin"]) for x in pair)))


@bench(
    "equivalence",
    needs_ekv3,
    noise_sampler=Limit(1e-3, "The rms noise that a sampler leaves on its capacitor, relative."),
)
def noise_sampler(b: Bench) -> None:
    b.judge("noise_sampler", relative(*(x.noise() for x in _pair(b))))
