"""A library's devices in any circuit, many copies at a time.

Each instance copies the library's models, which costs more than solving it. So copies of a circuit
that differ only in their sources share one netlist, and the sources are altered between analyses.
Each analysis still starts cold.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..circuit.elements import (
    Analysis,
    Circuit,
    ForeignCard,
    Mosfet,
    Noise,
    Results,
    Tran,
    TwoPole,
    Voltage,
    copies,
    take,
)
from ..support.errors import NoSolution
from ..support.units import exact
from .library import LibrarySimulator
from .ngspice_netlist import tries
from .simulator import Batch

_MOST = 250  # analyses in one netlist, so that the time limit and a failure concern few
TEXT = "library.spice"


def _fixed(circuit: Circuit, analysis: Analysis) -> tuple[object, ...]:
    """What `alter` does not change from copy to copy."""
    return (
        circuit.temp,
        getattr(analysis, "freq", 0.0),
        *(value for device in circuit.of_type(Mosfet) for value in device.instance.values()),
        *(part.value for part in circuit.of_type(TwoPole)),
        *circuit.hints.values(),
        *circuit.initial.values(),
        repr(analysis.wanted) if isinstance(analysis, Noise) else "",
    )


def _altered(before: Circuit, after: Circuit) -> Iterator[str]:
    for old, new in zip(before.of_type(Voltage), after.of_type(Voltage), strict=True):
        for key in ("dc", "ac"):
            if getattr(old, key) != getattr(new, key):
                yield f"alter v{new.node} {key} = {exact(getattr(new, key))}"


@dataclass(frozen=True)
class LibraryBenches(LibrarySimulator):
    ring_stages = 5

    def batches(self, circuit: Circuit, analysis: Analysis) -> Iterator[list[int]]:
        groups: dict[object, list[int]] = {}
        for k in range(copies(circuit, analysis)):
            key = k if isinstance(analysis, Tran) else _fixed(take(circuit, k), take(analysis, k))
            groups.setdefault(key, []).append(k)
        for members in groups.values():
            yield from (members[first : first + _MOST] for first in range(0, len(members), _MOST))

    def solve(self, batch: Batch) -> list[Results]:
        first = Batch(batch.circuits[:1], batch.analyses[:1])

        def attempt(tolerances: tuple[str, int]) -> list[Results]:
            lines, own = self.deck(first, tolerances)
            steps = []
            for before, after in zip(first.circuits + batch.circuits, batch.circuits, strict=False):
                steps += [[*_altered(before, after), *own[0]], *own[1:]]
            plots = self.execute(lines, steps, self.modules(first))[0]
            starts = range(0, len(plots), len(own))
            return [self.wanted(first, plots[k : k + len(own)])[0] for k in starts]

        *tight, last = tries(first)
        for tolerances in tight:
            with contextlib.suppress(NoSolution):
                return attempt(tolerances)
        return attempt(last)

    def standalone(
        self, circuit: Circuit, analysis: Analysis
    ) -> tuple[str, dict[str, str | bytes]]:
        """The netlist reads the library from a file of `companions`."""
        note = "* Run it in its folder: .spiceinit there has ngspice's settings for the library."
        parts = tuple(
            replace(part, card=replace(part.card, code=f"{note}\n.include {TEXT}"))
            if isinstance(part, Mosfet) and isinstance(part.card, ForeignCard)
            else part
            for part in circuit.elements
        )
        return super().standalone(replace(circuit, elements=parts), analysis)

    def companions(self, circuit: Circuit) -> dict[str, str]:
        text = str(self.source(circuit.of_type(Mosfet)[0].card))
        return {TEXT: text + "\n", ".spiceinit": "\n".join([*self.preamble, ""])}
