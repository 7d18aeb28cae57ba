"""The equations of a whole circuit."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

from ..circuit.elements import GROUND, Array, Circuit, Mosfet, TwoPole, Voltage, take
from ..language.ops import Real
from ..model.card import Card
from ..model.constants import BOLTZMANN, ZERO_CELSIUS
from ..model.variants import VARIANTS, Variant, coordinates
from ..support.errors import EkvgenError
from .stamp import Evaluator, Source, Stamp


class Stamper(Protocol):
    def stamp(self, x: Array, *, noise: bool = False, outputs: bool = False) -> Stamp: ...


Engine = Callable[[Variant, Mapping[str, Real], Real], Stamper]


class System:
    """Coordinates are the circuit's nodes, ground, then each device's internal ones."""

    def __init__(
        self, circuit: Circuit, count: int, *, noise: bool = False, engine: Engine = Evaluator
    ) -> None:
        self.circuit, self.count, self.noise, self.engine = circuit, count, noise, engine
        self.index = {node: k for k, node in enumerate([*circuit.nodes, GROUND])}
        self.size = len(self.index)
        self.devices: list[tuple[str, Stamper, list[int]]] = []
        for device in circuit.of_type(Mosfet):
            if not isinstance(device.card, Card):
                raise EkvgenError(f"Python cannot evaluate {device.card.name}: it is not EKV3")
            variant = VARIANTS[device.card.variant]
            inner = len(coordinates(variant, noise)) - 4
            places = [self.index[node] for node in device.nodes]
            places += range(self.size, self.size + inner)
            self.size += inner
            values = {**device.card.values, **device.instance}
            self.devices.append((device.name, engine(variant, values, circuit.temp), places))
        self.forced = {self.index[source.node]: source for source in circuit.of_type(Voltage)}
        fixed = {*self.forced, self.index[GROUND]}
        self.free = np.array([k for k in range(self.size) if k not in fixed], dtype=int)

    def take(self, index: Any) -> System:
        """The system of some of the copies."""
        part = take(self.circuit, index)
        return System(part, len(index), noise=self.noise, engine=self.engine)

    def start(self) -> Array:
        """Coordinates with the sources' DC values and the hints."""
        x = np.zeros((self.size, self.count))
        for node, volts in self.circuit.hints.items():
            x[self.index[node]] = volts
        for k, source in self.forced.items():
            x[k] = source.dc
        return x

    def stamp(self, x: Array, *, outputs: bool = False) -> Stamp:
        total = Stamp.zeros(self.size, self.count)
        for name, device, places in self.devices:
            part = device.stamp(x[places], noise=self.noise, outputs=outputs)
            for j, row in enumerate(places):
                total.f[row] += part.f[j]
                total.q[row] += part.q[j]
                total.pinned[row] |= part.pinned[j]
                for k, column in enumerate(places):
                    total.g[row, column] += part.g[j, k]
                    total.c[row, column] += part.c[j, k]
            for source in part.sources:
                weights: dict[int, float] = {}
                for j, weight in source.weights.items():
                    weights[places[j]] = weights.get(places[j], 0.0) + weight
                total.sources.append(Source(weights, source.density, source.exponent))
            total.outputs |= {f"{name}.{key}": value for key, value in part.outputs.items()}
        for element in self.circuit.of_type(TwoPole):
            self._add(total, element, x)
        return total

    def _add(self, total: Stamp, element: TwoPole, x: Array) -> None:
        ends = {self.index[element.plus]: 1.0, self.index[element.minus]: -1.0}
        if element.kind == "i":
            for j, sign in ends.items():
                total.f[j] += sign * element.value
            return
        resistor = element.kind == "r"
        gain = 1.0 / element.value if resistor else element.value
        vector, matrix = (total.f, total.g) if resistor else (total.q, total.c)
        volts = sum(sign * x[k] for k, sign in ends.items())
        for j, sign in ends.items():
            vector[j] += sign * gain * volts
            for k, other in ends.items():
                matrix[j, k] += sign * other * gain
        if resistor:
            kelvin = self.circuit.temp + ZERO_CELSIUS
            total.sources.append(Source(ends, 4.0 * BOLTZMANN * kelvin * gain))
