"""The Compact Model Coalition's QA variants: two descriptions of a device must behave alike."""

import numpy as np

from ..cards import physical
from ..circuit.elements import Array, ForeignCard, take
from ..circuit.terminals import admittance, currents, drain_noise
from ..language.ops import Real
from ..model.card import Card
from ..model.parameters import PARAMETERS
from .bench import Bench, Limit, Run, bench, needs_ekv3, of_largest, relative
from .equivalence import sweeps
from .plan import Plan

EXACT = "It is an identity, so only rounding may differ."
Behaviour = tuple[Array, Array]


def symmetric(card: Card | ForeignCard) -> Card | ForeignCard:
    """The card with the drain made like the source."""
    if isinstance(card, ForeignCard):
        return card
    source, drain = (
        [n for n, row in PARAMETERS.items() if row.group == f"{x} junction"]
        for x in ("Source", "Drain")
    )
    pairs = [
        *zip(source, drain, strict=True),
        ("RSX", "RDX"),
        ("RS", "RD"),
        ("CGSO", "CGDO"),
        ("AS", "AD"),
        ("PS", "PD"),
    ]
    return card.updated(**{d: card[s] for s, d in pairs if card[s] != card[d]})


def _points(plan: Plan) -> dict[str, Real]:
    v = plan.vdd
    point = sweeps(
        plan, np.array([-v, plan.vth - 0.1, plan.vth + 0.2, v]), [(v, 0.0), (0.3 * v, 0.2 * v)]
    )
    return take(point, slice(0, None, 3)) | {"freq": 1e8}


def _behaviour(
    b: Bench, card: Card | ForeignCard, point: dict[str, Real]
) -> tuple[Behaviour, Run | None]:
    y = admittance(b, card, point)
    return (currents(b, card, point), y), b.last


def _difference(b: Bench, found: Behaviour, expected: Behaviour) -> Array:
    matrices = [
        of_largest(
            part(found[1]), part(expected[1]), b.simulator.least_conductance * (part is np.real)
        ).max(axis=1)
        for part in (np.real, np.imag)
    ]
    worst: Array = np.max([relative(found[0], expected[0], 1e-7).max(axis=0), *matrices], axis=0)
    return worst


@bench(
    "invariance",
    flip=Limit(
        1e-6,
        "Currents and admittances with drain and source exchanged, on a card made symmetric. "
        f"{EXACT}",
    ),
)
def flip(b: Bench) -> None:
    card, point, order = symmetric(b.card), _points(b.plan), [2, 1, 0, 3]
    if "nf" in point:  # an even number of fingers has more source than drain
        point["nf"] = point["nf"] + (point["nf"] % 2 == 0)
    expected, _ = _behaviour(b, card, point)
    (i, y), run = _behaviour(b, card, point | {"vd": point["vs"], "vs": point["vd"]})
    b.judge("flip", _difference(b, (i[order], y[order][:, order]), expected), run=run)


@bench(
    "invariance",
    needs_ekv3,
    polarity=Limit(1e-6, f"The other polarity at negated voltages. {EXACT}"),
)
def polarity(b: Bench) -> None:
    point = _points(b.plan)
    expected, _ = _behaviour(b, b.card, point)
    negated = point | {name: -point[name] for name in ("vd", "vg", "vs", "vb")}
    (i, y), run = _behaviour(b, physical.complement(b.ekv3), negated)
    b.judge("polarity", _difference(b, (-i, y), expected), run=run)


@bench(
    "invariance",
    multiplicity=Limit(1e-6, f"Currents and admittances of m = 4 against four devices. {EXACT}"),
)
def multiplicity(b: Bench) -> None:
    point = _points(b.plan)
    (i, y), _ = _behaviour(b, b.card, point)
    found, run = _behaviour(b, b.card, point | {"m": 4.0})
    b.judge("multiplicity", _difference(b, found, (4.0 * i, 4.0 * y)), run=run)


@bench(
    "invariance",
    noise_multiplicity=Limit(
        1e-5, f"Drain noise of m = 4 against four devices, at 100 Hz and 100 MHz. {EXACT}"
    ),
)
def noise_multiplicity(b: Bench) -> None:
    point = _points(b.plan)
    point = take(point, np.flatnonzero(b.plan.sign * point["vg"] > b.plan.vth - 0.15))
    point["freq"] = np.where(np.arange(len(point["vg"])) % 2, 1e2, 1e8)
    expected = 4.0 * drain_noise(b, b.card, point)
    b.judge("noise_multiplicity", relative(drain_noise(b, b.card, point | {"m": 4.0}), expected))


@bench(
    "invariance",
    needs_ekv3,
    scale=Limit(1e-6, f"Sizes in other units, with SCALE to match. {EXACT}"),
)
def scale(b: Bench) -> None:
    card, point = b.ekv3, _points(b.plan)
    point |= {"sa": 0.0, "sb": 0.0}  # SCALE does not reach the stress distances
    area, perimeter = point["w"] * 3.0 * b.plan.lmin, point["w"] + 6.0 * b.plan.lmin
    expected, _ = _behaviour(b, card, point | {"as": area, "ps": perimeter})
    scaled = card.updated(
        SCALE=card["SCALE"] * 1e-3,
        AD=card["AD"] * 1e6,
        **{name: card[name] * 1e3 for name in ("HDIF", "LDIF", "PD")},
    )
    sizes = {"w": point["w"] * 1e3, "l": point["l"] * 1e3, "as": area * 1e6, "ps": perimeter * 1e3}
    found, run = _behaviour(b, scaled, point | sizes)
    b.judge("scale", _difference(b, found, expected), run=run)


@bench(
    "invariance",
    needs_ekv3,
    nominal_temperature=Limit(1e-6, f"At TNOM, with and without temperature coefficients. {EXACT}"),
)
def nominal_temperature(b: Bench) -> None:
    card = b.ekv3
    point = _points(b.plan) | {"temp": card["TNOM"]}
    expected, _ = _behaviour(b, card, point)
    names = [
        name
        for name, row in PARAMETERS.items()
        if row.group in ("Temperature", "Both junctions") and name != "GMIN"
    ]
    found, run = _behaviour(
        b, card.updated(**dict.fromkeys([*names, "TKKP", "XTIS", "XTID"], 0.0)), point
    )
    b.judge("nominal_temperature", _difference(b, found, expected), run=run)
