"""What every fitted card keeps at a few chosen points, even where its data would bend it away.

Where `validate` checks the same, a residual is 0 inside a margin narrower than that check's limit.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..cards import physical
from ..circuit.elements import Array
from ..circuit.rows import Rows
from ..circuit.terminals import asymmetry, chord_over_slope
from ..foundry.sampling import TEMPS, Span
from ..model.card import Card
from ..model.constants import ZERO_CELSIUS
from ..model.instance.temperature import thermal_voltage
from ..reference.inversion import inversion
from .biased import Biased
from .posterior import Changes, Differenced, Problem

LONG = 60.0  # shortest gates
MOST_SLOPE = 1.08  # interface traps widen the turn-on of the charge
_DEVIATION = 1e-3


@dataclass(frozen=True)
class Constraint:
    """`excess` takes readings with an axis of cards behind, and is positive where one breaks it."""

    biased: Biased
    weight: float
    excess: Callable[[Array], Array]

    @property
    def point(self) -> Rows:
        return self.biased.rows

    def residuals(self, card: Card) -> Array:
        return np.maximum(self.excess(self.biased.readings(card)[..., None])[..., 0], 0.0)

    def changes(self, card: Card, steps: Sequence[Changes]) -> Array:
        readings = self.biased.readings(card)[..., None]
        excess = self.excess(readings)
        moved = self.excess(readings + self.biased.changes(card, steps))
        return np.where(excess > 0.0, moved - excess, 0.0)


def _long_device(span: Span, width: float, vg: Array, vd: Array) -> Rows:
    w, l = min(width * span.lmin, span.wmax), min(LONG * span.lmin, span.lmax)
    return span.at({"w": np.array([w]), "l": np.array([l])}, 27.0, span.vdd * vg, vd, 0.0 * vg)


def _long_and_wide(span: Span) -> Rows:
    l, w = min(LONG * span.lmin, span.lmax), min(10.0 * LONG * span.lmin, span.wmax)
    return {"w": np.array([w]), "l": np.array([l]), "nf": np.ones(1)}


def long_slope(span: Span, card: Card) -> float:
    """How many UT at the source change a long, wide channel's weak current by e."""
    size = _long_and_wide(span)
    return float(np.ravel(physical.device(card, 27.0, W=size["w"], L=size["l"]).n_weak)[0])


def ideal_slope(span: Span) -> Problem:
    """In a long, wide channel the current falls by e for each UT at the source, or a little more.

    Libraries that break this are followed at smaller sizes only.
    """

    def residuals(card: Card) -> Array:
        factor = long_slope(span, card)
        return np.array([[factor - np.clip(factor, 0.99, MOST_SLOPE)]]) / 0.1

    return Differenced(_long_and_wide(span), 140.0, residuals, ("N0", "NCS", "LETA", "LETA0"))


def diffusion(span: Span, card: Card) -> Problem:
    """Well below the threshold that channel's current is diffusion, whatever the shaping terms.

    When hot its slope is within 3.5 % of kT/q's, and its ratio of chord to slope in Vds is within
    0.035 of diffusion's.
    """
    size = _long_and_wide(span)
    threshold = np.nan_to_num(inversion(card, vds=0.3, w=size["w"], l=size["l"]).vth)
    gates, drains = threshold - np.array([0.44, 0.44, 0.25, 0.25]), np.array([0.3, 0.3, 0.01, 0.02])
    rows = span.at(size, 27.0, gates, drains, np.zeros(4))
    rows["temp"] = np.array([27.0, span.temps[1], 27.0, 27.0])
    ut = thermal_voltage(ZERO_CELSIUS + rows["temp"][:, None])
    ideal = chord_over_slope(*np.expm1(-drains[2:, None] / ut[2:]))

    def excess(readings: Array) -> Array:
        current, gms = np.abs(readings) + 1e-30
        room, hot = (gms / current * ut)[:2]
        bent = np.abs(chord_over_slope(current[2], current[3]) - ideal) - 0.035
        both = np.repeat([0.965 * np.minimum(room, 1.02) - hot, bent], 2, axis=0)
        return np.where(current[[1, 1, 2, 2]] > 1e-11, both, 0.0)[None] / _DEVIATION

    return Constraint(Biased(rows, ["is", "gss"]), 1.4, excess)


def reciprocal(span: Span) -> Problem:
    """At Vds = 0 the capacitance matrix is symmetric, within 2 % of its largest entry."""
    rows = _long_device(span, LONG, np.linspace(0.2, 1.0, 24), np.zeros(24))

    def excess(c: Array) -> Array:
        return (asymmetry(c.reshape(4, 4, *c.shape[1:]))[None] - 0.02) / _DEVIATION

    return Constraint(Biased(rows, [f"c{x}{y}" for x in "dgsb" for y in "dgsb"]), 0.3, excess)


def steady_turn_on(span: Span) -> Problem:
    """From diffusion to drift, the ratio of chord to slope in Vds falls: it rises by 0.035 at most.

    Large shaping terms of opposite sign would otherwise leave a wave in it.
    """
    vg, vd = np.repeat(np.linspace(0.0, 1.0, 120), 2), np.tile([0.01, 0.02], 120)

    def excess(current: Array) -> Array:
        low, high = np.abs(current[0, ::2]), np.abs(current[0, 1::2])
        on = low > 1e-11  # clear of leakage
        ratio = np.where(on, chord_over_slope(low, high), 2.0)
        rise = np.where(on, ratio - np.minimum.accumulate(ratio), 0.0)
        return np.repeat(rise - 0.035, 2, axis=0)[None] / _DEVIATION

    return Constraint(Biased(_long_device(span, 10.0 * LONG, vg, vd), ["is"]), 1.4, excess)


def barrier_stays(span: Span) -> Problem:
    """In a short channel the built-in potential stays about UT above the inversion potential.

    Below it the root in DIBL reaches zero, and gm and gds have a spike along a line of biases. That
    is too narrow for any data to show.
    """
    sizes = span.lmin * np.geomspace(1.0, 3.0, 7), span.wmin * np.array([1, 1.3, 2.4, 7, 12, 100])
    l, w, temp = (axis.ravel() for axis in np.meshgrid(*sizes, [TEMPS[0], TEMPS[-1]]))

    def residuals(card: Card) -> Array:
        if not (card["VBI"] and card["ETAD"]):
            return np.zeros((1, len(l)))
        body = physical.device(card, temp, W=w, L=l).body
        errors: Array = 0.2 * np.logaddexp(0.0, (1.0 - (body.vbi - body.phi)) / 0.2)[None]
        return errors

    moved_most_by = ("VBI", "PHIF", "GAMMA", "AQMI", "FLR", "LR", "NLR", "NWR")
    return Differenced({"w": w, "l": l, "nf": np.ones(len(l))}, 5.0, residuals, moved_most_by)


def constraints(span: Span, card: Card, silicon: bool) -> list[Problem]:
    """All of them. Four are a long channel's, and need data that reach one.

    Below its threshold, silicon may have a hump where `diffusion` looks.
    """
    problems = [barrier_stays(span)]
    if span.lmax > 10.0 * span.lmin:
        problems += [ideal_slope(span), reciprocal(span), steady_turn_on(span)]
        problems += [] if silicon else [diffusion(span, card)]
    return problems
