"""ngspice with the model as a behavioural subcircuit, which any version runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from ..cards.subcircuit import subckt_text
from ..circuit.elements import ForeignCard
from ..model.card import Card
from .ngspice import OLDEST_FOR_SUBCIRCUITS, Ngspice
from .ngspice_netlist import TRIES, netlist, with_letter
from .simulator import Batch


@dataclass(frozen=True)
class Subcircuits(Ngspice):
    oldest = OLDEST_FOR_SUBCIRCUITS
    has_noise = False
    ring_stages = 5
    devices_per_netlist = 4
    transient_steps = 400
    slow = True
    least_conductance = 1e-12  # ngspice adds 1e-32 to every divisor, which spoils smaller ones
    tolerances: ClassVar[Mapping[str, float]] = {
        "dc": 1e-4,
        **dict.fromkeys(("conductance", "capacitance", "mirror", "cascode"), 1e-3),
        **dict.fromkeys(("flip", "polarity", "multiplicity", "scale", "nominal_temperature"), 1e-3),
        **dict.fromkeys(("switch", "switch_qb_off", "transient"), 1e-2),
        **dict.fromkeys(("switch_waveform", "switch_qb_off_waveform"), 1e-2),
    }

    def source(self, card: Card | ForeignCard) -> str:
        assert isinstance(card, Card)
        return subckt_text([card])

    def cannot_run(self, bench: str) -> str | None:
        wide = "continuity conductance_signs gm_id_falls kinks_along_bias corner_order"
        if bench.endswith(tuple(wide.split())):
            return "its thousands of points would take the subcircuit too long"
        if bench == "sampler":
            return "its transients would take the subcircuit too long"
        left_out = bench.startswith("noise") or bench.endswith("outputs")
        return "the subcircuit has no noise and no operating-point outputs" if left_out else None

    def modules(self, batch: Batch) -> dict[str, str | bytes]:
        return {}

    def deck(
        self, batch: Batch, attempt: tuple[str, int] = TRIES[-1]
    ) -> tuple[list[str], list[list[str]]]:
        cards = [card for card in batch.cards if isinstance(card, Card)]
        library = subckt_text(
            cards, [f"card{k}" for k in range(len(cards))], batch.circuits[0].temp
        )
        return netlist(
            batch, library.splitlines(), attempt, self.transient_steps, with_letter(batch, "x")
        )
