"""One sampler's figures, each measured on its circuit by any solver."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...circuit import switch as circuits
from ...circuit.elements import Ac, Array, Circuit, Mosfet, Noise, Op, Solver
from ...circuit.switch import BOTTOM_PLATE, LEAD, held
from ...language.ops import Real
from ...model.card import Card
from ...support.errors import SimulationError

HARMONICS = 10  # the highest that counts as distortion
SLOW = 1e3  # Hz, at which conductances and capacitances are read
_DEVIATES = {"Z_VFB": ("MM_AVT", "MM_AVFB"), "Z_GAMMA": ("MM_AGAMMA",), "Z_BETA": ("MM_ABETA",)}


@dataclass(frozen=True)
class Step:
    """How the capacitor comes to a new input after the switch closes."""

    times: Array
    left: Array  # V: the largest error from each time on
    band: float  # V
    tau: float  # s, at the new input

    @property
    def settling_time(self) -> float:
        return float(np.interp(-np.log(self.band), -np.log(self.left), self.times))

    def after(self, time: float) -> float:
        """The error (V) at a time. Within the band, it falls with the time constant."""
        if time > self.settling_time:
            return float(self.band * np.exp((self.settling_time - time) / self.tau))
        return float(np.interp(time, self.times, self.left))


def harmonics(error: Array) -> Array:
    """What is left of one period without its mean and its fundamental."""
    spectrum = np.fft.rfft(error)
    spectrum[:2] = spectrum[HARMONICS + 1 :] = 0.0
    return np.fft.irfft(spectrum, len(error))


@dataclass(frozen=True)
class Sampler:
    """`v` has one value for each of the circuits' quantities, and may have amplitude and tone."""

    kind: str
    cards: Mapping[int, Card]
    v: Mapping[str, float]
    solver: Solver

    def _at(self, **changes: Real) -> tuple[str, Mapping[int, Card], dict[str, Any]]:
        return self.kind, self.cards, {**self.v, **changes}

    @property
    def ends(self) -> tuple[float, float]:
        """Where the input may go: over the signal, or without one from rail to rail."""
        vin, amplitude = self.v["vin"], self.v.get("amplitude")
        return (vin - amplitude, vin + amplitude) if amplitude else (0.0, self.v["high"])

    @cached_property
    def inputs(self) -> Array:
        """Those that are sampled, with vin in the middle."""
        amplitude = self.v.get("amplitude", 0.0)
        return self.v["vin"] + amplitude * (
            np.linspace(-1.0, 1.0, 17) if amplitude else np.zeros(1)
        )

    def closed(self, vin: Array) -> tuple[Array, Array]:
        """The resistance of the switches in series, and the time constant with the source's."""
        through = ("i(in)", "i(common)") if self.kind in BOTTOM_PLATE else ("i(in)",)
        circuit = circuits.ports_circuit(*self._at(vin=vin), vin, closed=True)
        y = self.solver.run(circuit, Ac((*through, "i(out)"), SLOW))
        r_on = np.sum([1.0 / np.maximum(-y[name].real, 1e-30) for name in through], axis=0)
        load = self.v["hold"] + np.abs(y["i(out)"].imag) / (2.0 * np.pi * SLOW)
        return r_on, (r_on + self.v.get("source_resistance", 0.0)) * load

    @cached_property
    def _closed(self) -> tuple[Array, Array]:
        return self.closed(self.inputs)

    def r_on(self) -> float:
        return float(self._closed[0][len(self.inputs) // 2])

    def r_on_max(self) -> float:
        return float(self._closed[0].max())

    def _tau(self, vin: float) -> float:
        return float(np.interp(vin, self.inputs, self._closed[1]))

    def noise(self) -> float:
        """V rms on the capacitor. Over the angle arctan(omega tau), one pole's density is flat."""
        corner = 1.0 / (2.0 * np.pi * self._tau(self.v["vin"]))
        nodes, weights = np.polynomial.legendre.leggauss(3)
        angle = 0.25 * np.pi * (nodes + 1.0)
        freq, plate = corner * np.tan(angle), self.kind in BOTTOM_PLATE
        # A bottom plate's charge is the integral of its switch's current.
        analysis = Noise({"density": {"i(common)" if plate else "v(out)": 1.0}}, freq)
        density = self.solver.run(circuits.tracking_circuit(*self._at()), analysis)["density"]
        if plate:
            density = density / (2.0 * np.pi * freq * self.v["hold"]) ** 2
        return float(np.sqrt(0.25 * np.pi * corner * weights @ (density / np.cos(angle) ** 2)))

    def droop(self, **changes: float) -> float:
        """V/s, at its worst: the input has gone to either end while a sample is held."""
        out, vin = (x.ravel() for x in np.meshgrid(self.inputs[::8], self.ends))
        circuit = circuits.ports_circuit(*self._at(vin=vin, **changes), out, closed=False)
        leak = self.solver.run(circuit, Op(("i(out)",)))["i(out)"]
        own = self.solver.run(circuit, Ac(("i(out)",), SLOW))["i(out)"].imag / (2.0 * np.pi * SLOW)
        return float(np.max(np.abs(leak) / (self.v["hold"] + own)))

    def step(self, vin: float) -> Step:
        """To an input from the farther end, until half an LSB or else 0.1 % of the range."""
        (low, high), tau = self.ends, self._tau(vin)
        band = (high - low) * (0.5 ** (self.v["bits"] + 1) if "bits" in self.v else 1e-3)
        before = low if vin - low > high - vin else high
        edge = 0.1 * tau
        for stop in tau * np.log((high - low) / band) * np.array([2.0, 8.0, 64.0]):
            run = circuits.closing_circuit(*self._at(vin=vin), before, edge, stop)
            error = np.abs(held(self.solver.run(*run))[0] - vin)
            if error[-1] < band:
                left = np.maximum.accumulate(error[::-1])[::-1] + 1e-30
                return Step(run[1].times - edge, left, band, tau)
        raise SimulationError("the switch leaks too much for the capacitor to reach the input")

    @cached_property
    def steps(self) -> list[Step]:
        """To both ends of the signal, and to its slowest point."""
        targets = self.inputs[[0, -1, int(self._closed[1].argmax())]]
        return [self.step(vin) for vin in np.unique(targets)]

    def settling_time(self) -> float:
        return max(step.settling_time for step in self.steps)

    @cached_property
    def tracked(self) -> tuple[Array, Array]:
        """One period of the input, from its rising middle, and of the capacitor's error."""
        memory = self.v["tone"] / np.mean(1.0 / self._closed[1])  # in periods
        periods = 1.0 + min(np.ceil(20.0 * memory), 100.0)
        waves = self.solver.run(*circuits.tone_circuit(*self._at(), periods))
        return waves["v(in)"][0], (held(waves) - waves["v(in)"])[0]

    def thd(self, further: Real = 0.0) -> float:
        """The harmonics over the tone, in amplitude: while tracking, or with further errors."""
        signal, error = self.tracked[0], self.tracked[1] + further
        tone = 2.0 * abs(np.fft.rfft(signal + error)[1]) / len(signal)
        return float(np.sqrt(2.0) * harmonics(error).std() / tone)

    @cached_property
    def rest(self) -> float:
        """How long (s) the top switch takes to empty the plates' own capacitance after the edge."""
        if self.kind not in BOTTOM_PLATE:
            return 0.0
        circuit = circuits.ports_circuit(*self._at(vin=self.inputs), self.inputs, closed=True)
        y = self.solver.run(circuit, Ac(("i(out)", "i(bottom)"), SLOW))
        own = (np.abs(y["i(out)"].imag) + np.abs(y["i(bottom)"].imag)) / (2.0 * np.pi * SLOW)
        ohms = self._closed[0] + self.v.get("source_resistance", 0.0)
        return float(min(8.0 * np.max(ohms * own), 100.0 * self.v["fall_time"]))

    def pedestal(self, vin: float) -> float:
        run = circuits.switch_circuit(*self._at(vin=vin, rest=self.rest))
        return float(held(self.solver.run(*run))[0, -1] - vin)

    def aperture(self, vin: float, pedestal: float) -> float:
        """How long (s) the capacitor in effect goes on following a ramp once the edge has begun."""
        fall = self.v["fall_time"]
        lead = max(10.0 * self._tau(vin) / fall, LEAD)
        kind, cards, v = self._at(vin=vin, rest=self.rest)
        slope = 0.03 * self.v["amplitude"] / float((lead + 1.0 + circuits.further(v)) * fall)
        circuit, analysis = circuits.switch_circuit(kind, cards, v, slope, lead)
        wave, times = held(self.solver.run(circuit, analysis))[0], analysis.times
        until = times / (lead * fall) - 1.0
        smooth = (until > -0.25) & (until < -0.04)  # samples at the edge are interpolated across it
        before = np.polyfit(until[smooth], wave[smooth], 2)
        return float((wave[-1] - before[-1] - pedestal) / slope)

    @cached_property
    def pedestals(self) -> tuple[Array, Array]:
        """Five inputs over the signal, and the pedestal at each."""
        inputs = self.v["vin"] - self.v["amplitude"] * np.cos(np.linspace(0.0, np.pi, 5))
        return inputs, np.array([self.pedestal(vin) for vin in inputs])

    def over_signal(self, values: Array, vin: Array) -> Array:
        """What is known at the inputs of `pedestals`, at others."""
        smooth: Array = np.polynomial.Polynomial.fit(self.pedestals[0], values, 4)(vin)
        return smooth

    @cached_property
    def opening(self) -> tuple[Array, Array]:
        """What the edge adds over the period of `tracked`: by its pedestal, and by its aperture."""
        signal, error = self.tracked
        spectrum = np.fft.rfft(signal + error)
        omega = 2j * np.pi * self.v["tone"] * np.arange(len(spectrum))
        slope = np.fft.irfft(omega * spectrum, len(signal))
        times = np.array([self.aperture(*point) for point in zip(*self.pedestals, strict=True)])
        return self.over_signal(self.pedestals[1], signal), slope * self.over_signal(times, signal)

    def thd_sampled(self) -> float:
        return self.thd(np.add(*self.opening))

    def _deviated(self, circuit: Circuit) -> Iterator[Circuit]:
        """The circuit with each deviate of each transistor in turn at one sigma."""
        for device in circuit.of_type(Mosfet):
            card = device.card
            assert isinstance(card, Card)
            for name, constants in _DEVIATES.items():
                if any(card[constant] for constant in constants):
                    instance = {**device.instance, name: 1.0}
                    one = replace(device, card=card.updated(MISMATCH=1), instance=instance)
                    elements = tuple(one if x is device else x for x in circuit.elements)
                    yield replace(circuit, elements=elements)

    def pedestal_sigma(self) -> float:
        """To first order; not a number for a card without mismatch."""
        circuit, analysis = circuits.switch_circuit(*self._at(rest=self.rest))
        if not (others := list(self._deviated(circuit))):
            return np.nan
        ends = np.array([held(self.solver.run(x, analysis))[0, -1] for x in (circuit, *others)])
        return float(np.linalg.norm(ends - ends[0]))
