"""What an effect outside the channel is given, and how it hands back a current."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from ..language.branches import Noise, Probe
from ..language.ops import Condition, Real, tagged, where
from .instance.device import Device
from .intrinsic.channel import Channel
from .variants import Variant

T = TypeVar("T")


class Leak(NamedTuple):
    """A static current of one device, from one place to another, with the sign of an NMOS.

    The places are "d", "g", "s" and "b", behind their resistances; "bs" and "bd", the substrate
    below source and drain; and "bc", the bulk contact. The first letter is always the terminal.
    """

    plus: str
    minus: str
    current: Real  # A
    noise: tuple[Noise, ...] = ()


@dataclass(frozen=True)
class Bias:
    """One device at its operating point, with the signs of an NMOS."""

    variant: Variant
    dev: Device
    probe: Probe
    u: dict[str, Real]  # "g", "s" and "d" against the bulk, in UT, within the overvoltage limit
    forward: Condition  # the drain terminal is the electrical drain
    channel: Channel

    def node(self, place: str) -> str:
        """The node that this variant has for a place of `Leak`."""
        if place in ("bs", "bd"):
            return self.variant.below(place[1])
        return "b" if place == "bc" else self.variant.inner(place)

    def volts(self, plus: str, minus: str) -> Real:
        """The voltage between two places."""
        return self.probe(self.node(plus), self.node(minus))


def oriented(forward: Condition, source: Real, drain: Real) -> tuple[Real, Real]:
    """Exchange a pair in reverse operation: from electrical to physical ends, or back."""
    return where(forward, source, drain), where(forward, drain, source)


def per_side(equations: Callable[[str], T]) -> dict[str, T]:
    """The same equations at "s" and at "d". Their generated names end in that letter."""
    found = {}
    for side in "sd":
        with tagged(side):
            found[side] = equations(side)
    return found
