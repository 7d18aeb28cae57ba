"""A model, as the compiler is given it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .branches import Branch, Probe
from .ops import Condition, Real
from .parameters import Parameter, Values


class Output(NamedTuple):
    """An operating-point output."""

    unit: str
    description: str

    @property
    def extensive(self) -> bool:
        """Whether it adds up over parallel devices."""
        return self.unit in ("A", "S", "F", "C", "A^2/Hz")


class Check(NamedTuple):
    """What a simulator prints as it sets an instance up, if `wrong` holds."""

    wrong: Condition
    message: str  # with a %g for each value
    values: Sequence[Real] = ()
    fatal: str = ""  # if given, the analysis stops with these words


@dataclass(frozen=True)
class Network:
    branches: list[Branch]
    outputs: dict[str, Real] = field(default_factory=dict)
    checks: Sequence[Check] = ()


@dataclass(frozen=True, kw_only=True)
class Description:
    """Generated code takes its names from the functions in the package that defines `network`."""

    name: str
    terminals: Sequence[str]
    parameters: Mapping[str, Parameter]
    network: Callable[[Values, Real, Probe], Network]  # from parameters, kelvin and voltages
    nodes: Sequence[str] = ()  # internal
    offsets: Mapping[str, str] = field(default_factory=dict)  # see `incidence`
    outputs: Mapping[str, Output] = field(default_factory=dict)
    lower_case: Sequence[str] = ()  # parameters that may also be given in lower case
    header: Sequence[str] = ()  # paragraphs at the top of the generated file
    citations: Mapping[str, str] = field(default_factory=dict)  # of "messages" and "contributions"
    macro_prefix: str = ""  # keeps the constants' macros apart from those of other files


def incidence(
    names: Sequence[str], offsets: Mapping[str, str], plus: str, minus: str | None
) -> dict[int, float]:
    """The voltage between two nodes, as weights on the coordinates of the nodes `names`.

    A coordinate is a node's potential, or its offset from the node that `offsets` gives for it.
    """
    weights: dict[int, float] = {}
    for node, sign in ((plus, 1.0), (minus, -1.0)):
        for name in [] if node is None else [node, offsets[node]] if node in offsets else [node]:
            weights[names.index(name)] = weights.get(names.index(name), 0.0) + sign
    return {index: weight for index, weight in weights.items() if weight}
