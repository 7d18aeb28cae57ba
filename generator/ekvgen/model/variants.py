"""The five EKV3 variants: which internal nodes each has."""

import functools
from dataclasses import dataclass

from ..language import description

TERMINALS = ("d", "g", "s", "b")
NOISE_NODE = "noi"


@dataclass(frozen=True)
class Variant:
    name: str
    summary: str
    behind: tuple[str, ...] = ()  # internal nodes; each hangs on the terminal that starts its name
    segments: int = 1

    def inner(self, terminal: str) -> str:
        """The node at which the transistor itself meets a terminal."""
        return terminal + "i" if terminal + "i" in self.behind else terminal

    def below(self, terminal: str) -> str:
        """The substrate node under the source or the drain."""
        return f"b{terminal}i" if f"b{terminal}i" in self.behind else self.inner("b")

    def charge_nodes(self, strip: str) -> list[str]:
        """Unknowns that stand for the inversion charge along the centre (m) or the edge (e)."""
        return [f"{strip}{k}" for k in range(1, self.segments)]

    @property
    def offsets(self) -> dict[str, str]:
        """The coordinate of a node behind a resistor is its offset from this terminal."""
        return {node: node[0] for node in self.behind}

    @property
    def nodes(self) -> tuple[str, ...]:
        """All internal nodes."""
        return (*self.behind, *self.charge_nodes("m"), *self.charge_nodes("e"), NOISE_NODE)


_RF = ("di", "si", "gi", "bi", "bsi", "bdi")
VARIANTS = {
    variant.name: variant
    for variant in (
        Variant("ekv3_s", "series resistance to first order, without nodes for it"),
        Variant("ekv3", "source and drain resistance", _RF[:2]),
        Variant("ekv3_r4", "source, drain, gate and one bulk resistance", _RF[:4]),
        Variant("ekv3_rf", "source, drain and gate resistance, and a substrate network", _RF),
        Variant("ekv3_nqs", "as ekv3_rf, with a non-quasi-static channel", _RF, segments=5),
    )
}


def coordinates(variant: Variant, noise: bool = False) -> list[str]:
    """The terminals, then the internal nodes."""
    return [*TERMINALS, *(node for node in variant.nodes if noise or node != NOISE_NODE)]


@functools.cache
def incidence(variant: Variant, plus: str, minus: str | None) -> dict[int, float]:
    """The voltage between two nodes, as weights on the coordinates. Callers share the result."""
    return description.incidence(coordinates(variant, noise=True), variant.offsets, plus, minus)
