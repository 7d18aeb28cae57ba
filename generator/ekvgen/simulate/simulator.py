"""What ngspice and VACASK have in common: copies go into netlists in batches, and come back
checked.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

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
from ..support.errors import NoSolution, SimulationError

NOISE_COPIES = 6  # each copy's noise analysis solves the whole netlist again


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

    def node(self, node: str, copy: int) -> str:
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
        return self.wanted(batch, self.plots(batch))

    def wanted(self, batch: Batch, plots: list[Results]) -> list[dict[str, Array]]:
        analysis, count = batch.analyses[0], len(batch.circuits)
        if isinstance(analysis, Noise):
            spectra = map(self.density, plots)
            return [{name: next(spectra) for name in analysis.wanted} for _ in range(count)]
        found = []
        for k in range(count):
            own = {"time": plots[0]["time"]} if "time" in plots[0] else {}
            for name in analysis.wanted:
                vector = self.vector(plots[0], *self.labels(batch, k, name))
                own[name] = -vector if name.startswith("i(") else vector
            found.append(own)
        return found

    def source(self, card: Card | ForeignCard) -> str | bytes:
        if isinstance(card, ForeignCard):
            return card.code
        return self.code.get(card.variant) or verilog_a(card.variant)

    def batches(self, circuit: Circuit, analysis: Analysis) -> Iterator[list[int]]:
        """The copies that share each netlist."""
        return _batches(circuit, analysis, copies(circuit, analysis), self.devices_per_netlist)

    def companions(self, circuit: Circuit) -> dict[str, str]:
        """The files that a circuit's netlist needs beside it, other than its modules."""
        return {}

    def run(self, circuit: Circuit, analysis: Analysis) -> Results:
        count = copies(circuit, analysis)
        rows: dict[str, list[Array]] = {name: [np.empty(0)] * count for name in analysis.wanted}
        pending = list(self.batches(circuit, analysis))[::-1]
        circuit_of, analysis_of = taker(circuit), taker(analysis)
        while pending:
            members = pending.pop()
            batch = Batch([circuit_of(k) for k in members], [analysis_of(k) for k in members])
            k = members[0]  # until the results are checked, one by one
            try:
                for k, one, vectors in zip(members, batch.analyses, self.solve(batch), strict=True):
                    for name in analysis.wanted:
                        rows[name][k] = self._checked(name, vectors, one)
            except SimulationError as error:
                if not isinstance(error, NoSolution) or len(members) == 1:
                    error.copy = k
                    raise
                # All copies must converge in the same iteration, which fewer do more easily. If one
                # cannot at all, this finds it.
                pending += [members[len(members) // 2 :], members[: len(members) // 2]]
        return {name: np.array(values) for name, values in rows.items()}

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
        return np.interp(np.linspace(0.0, analysis.stop, analysis.samples), times, values)

    def vector(self, vectors: Results, *names: str) -> Array:
        """The vector that goes by one of these names."""
        for name in names:
            if name in vectors:
                return vectors[name]
        raise SimulationError(f"{self.name} gave no result for {names[0]}")


def _batches(circuit: Circuit, analysis: Analysis, count: int, devices: int) -> Iterator[list[int]]:
    size = max(1, devices // max(1, len(circuit.of_type(Mosfet))))
    if isinstance(analysis, Tran) or not circuit.precise:
        size = 1
    elif isinstance(analysis, Noise):
        size = NOISE_COPIES
    groups: dict[tuple[float, ...], list[int]] = {}
    shared = np.broadcast_arrays(circuit.temp, getattr(analysis, "freq", 0.0), np.zeros(count))
    for k, key in enumerate(zip(shared[0].tolist(), shared[1].tolist(), strict=True)):
        groups.setdefault(key, []).append(k)
    for members in groups.values():
        yield from (members[first : first + size] for first in range(0, len(members), size))
