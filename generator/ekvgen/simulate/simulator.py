"""What ngspice and VACASK have in common: copies go into netlists in batches, and come back
checked.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, TypeVar

import numpy as np

from ..cards.modules import verilog_a
from ..circuit.elements import (
    Analysis,
    Array,
    Circuit,
    ForeignCard,
    Mosfet,
    Noise,
    Results,
    Tran,
    copies,
    taker,
)
from ..model.card import Card
from ..support.errors import NoSolution, Refused, SimulationError

NOISE_COPIES = 6  # each copy's noise analysis solves the whole netlist again
S = TypeVar("S")
T = TypeVar("T")


@dataclass(frozen=True)
class Batch:
    """Copies of a circuit that share a temperature and a frequency, as plain numbers."""

    circuits: list[Circuit]
    analyses: list[Analysis]

    @property
    def cards(self) -> list[Card | ForeignCard]:
        return list({id(m.card): m.card for m in self.circuits[0].of_type(Mosfet)}.values())

    def model(self, device: Mosfet) -> str:
        """The name of a device's model in the netlist: a user's text never gets there."""
        return f"card{[id(card) for card in self.cards].index(id(device.card))}"

    def node(self, node: str, copy: int | str) -> str:
        return node if node == "0" or len(self.circuits) == 1 else f"{node}_{copy}"


def module_of(card: Card | ForeignCard) -> str:
    return card.variant if isinstance(card, Card) else card.module


@dataclass(frozen=True)
class Simulator:
    """`code` replaces the generated Verilog-A of the variants that it names."""

    name: ClassVar[str]
    devices_per_netlist: ClassVar[int] = 200  # more make reading it slower than they save
    transient_steps: ClassVar[int] = 4000  # at least, where precision is asked for
    slow: ClassVar[bool] = False  # benches then take fewer points
    tolerances: ClassVar[Mapping[str, float]] = {}  # by check, where this form has its own
    least_conductance: ClassVar[float] = 0.0  # S: a smaller matrix counts as this large
    has_noise: ClassVar[bool] = True
    ring_stages: ClassVar[int] = 101  # the largest ring that it runs in a few seconds
    timeout: float = 120.0  # s, for one netlist
    code: Mapping[str, str] = field(default_factory=dict)

    def version(self) -> str:
        raise NotImplementedError

    def cannot_run(self, bench: str) -> str | None:
        """Why a bench does not apply to this form of the model."""
        return None

    def plots(self, batch: Batch) -> list[Results]:
        """The vectors that each of the batch's analyses leaves."""
        raise NotImplementedError

    def density(self, plot: Results) -> Array:
        """A noise analysis's result, in V^2/Hz."""
        raise NotImplementedError

    def labels(self, batch: Batch, k: int, wanted: str) -> tuple[str, ...]:
        """The names that a wanted result of copy k may have in a plot."""
        raise NotImplementedError

    def solve(self, batch: Batch) -> list[dict[str, Array]]:
        """Each copy's wanted vectors; for a transient, `time` too."""
        plots, count = self.plots(batch), len(batch.circuits)
        each = len(plots) // count if isinstance(batch.analyses[0], Noise) else 0
        return [
            self.wanted(batch, k, plots[each * k : each * (k + 1)] or plots) for k in range(count)
        ]

    def wanted(self, batch: Batch, k: int, plots: list[Results]) -> dict[str, Array]:
        """Copy k's vectors, from its plots."""
        analysis = batch.analyses[0]
        if isinstance(analysis, Noise):
            return dict(zip(analysis.wanted, map(self.density, plots), strict=True))
        vectors = {"time": plots[0]["time"]} if "time" in plots[0] else {}
        for name in analysis.wanted:
            vector = self.vector(plots[0], *self.labels(batch, k, name))
            vectors[name] = -vector if name.startswith("i(") else vector
        return vectors

    def source(self, card: Card | ForeignCard) -> str | bytes:
        if isinstance(card, ForeignCard):
            return card.code
        return self.code.get(card.variant) or verilog_a(card.variant)

    def sharing(self, k: int, circuit: Circuit, analysis: Analysis) -> tuple[object, int]:
        """What copy k has in common with the others of its netlist, and how many that takes."""
        most = max(1, self.devices_per_netlist // max(1, len(circuit.of_type(Mosfet))))
        if isinstance(analysis, Tran) or not circuit.precise:
            most = 1
        elif isinstance(analysis, Noise):
            most = NOISE_COPIES
        return (float(circuit.temp), float(getattr(analysis, "freq", 0.0))), most

    def companions(self, circuit: Circuit) -> dict[str, str]:
        """The files that a circuit's netlist needs beside it, other than its modules."""
        return {}

    def run(self, circuit: Circuit, analysis: Analysis) -> Results:
        every = range(copies(circuit, analysis))
        circuits, analyses = list(map(taker(circuit), every)), list(map(taker(analysis), every))
        groups: dict[tuple[object, int], list[int]] = {}
        for k in every:
            groups.setdefault(self.sharing(k, circuits[k], analyses[k]), []).append(k)

        def solve(members: list[int]) -> list[Results]:
            return self.solve(Batch([circuits[k] for k in members], [analyses[k] for k in members]))

        rows: dict[int, list[Array]] = {}
        for (_, most), group in groups.items():
            for first in range(0, len(group), most):
                for members, results in in_halves(solve, group[first : first + most]):
                    k = members[0]  # until the results are checked, one by one
                    try:
                        if isinstance(results, SimulationError):
                            raise results
                        for k, one in zip(members, results, strict=True):
                            rows[k] = [self._checked(x, one, analyses[k]) for x in analysis.wanted]
                    except SimulationError as error:
                        error.copy = k
                        raise
        return {x: np.array([rows[k][j] for k in every]) for j, x in enumerate(analysis.wanted)}

    def _checked(self, name: str, vectors: dict[str, Array], analysis: Analysis) -> Array:
        """A failed analysis can end quietly, with vectors that are short or not finite."""
        values = vectors[name]
        if not np.isfinite(values).all():
            raise SimulationError(f"{self.name} gave a result that is not finite for {name}")
        if not isinstance(analysis, Tran):
            return np.asarray(values[0])
        times = vectors["time"]
        if times[-1] < analysis.stop * (1.0 - 1e-9):
            raise SimulationError(
                f"{self.name}'s transient stopped at {times[-1]:g} s of {analysis.stop:g}"
            )
        return np.interp(analysis.times, times, values)

    def vector(self, vectors: Results, *names: str) -> Array:
        """The vector that goes by one of these names."""
        for name in names:
            if name in vectors:
                return vectors[name]
        raise SimulationError(f"{self.name} gave no result for {names[0]}")


def in_turn(
    attempt: Callable[[S], T], settings: Sequence[S], failure: type[SimulationError] = NoSolution
) -> T:
    """The result with the first of some ever looser settings that does not end in `failure`."""
    for setting in settings[:-1]:
        try:
            return attempt(setting)
        except Refused:  # no setting mends that
            raise
        except failure:
            continue
    return attempt(settings[-1])


def in_halves(
    solve: Callable[[list[int]], T], members: list[int]
) -> Iterator[tuple[list[int], T | SimulationError]]:
    """Parts of `members`, each with its result or its error.

    All in a netlist must converge in the same iteration, which fewer do more easily. If one cannot
    at all, halving finds it.
    """
    try:
        yield members, solve(members)
    except SimulationError as error:
        if isinstance(error, NoSolution) and (half := len(members) // 2):
            yield from in_halves(solve, members[:half])
            yield from in_halves(solve, members[half:])
        else:
            yield members, error
