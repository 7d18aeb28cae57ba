"""The Python reference as a circuit solver."""

from dataclasses import dataclass

import numpy as np

from ..circuit.elements import Ac, Analysis, Circuit, Noise, Op, Results, Tran, copies, take
from .newton import operating_point
from .small_signal import Linearised
from .stamp import Evaluator
from .system import Engine, System

# Copies at a time: it bounds memory, and is no power of two, which would make rows collide in
# cache.
CHUNK = 8200


@dataclass(frozen=True)
class Reference:
    engine: Engine = Evaluator  # of transients

    def run(self, circuit: Circuit, analysis: Analysis) -> Results:
        count = copies(circuit, analysis)
        if isinstance(analysis, Tran):
            from .transient import transient  # SciPy takes a while to import

            parts = [
                transient(System(take(circuit, k), 1, engine=self.engine), take(analysis, k))
                for k in range(count)
            ]
            return {name: np.array([part[name] for part in parts]) for name in analysis.wanted}
        parts = []
        for first in range(0, count, CHUNK):
            chunk = slice(first, min(first + CHUNK, count))
            parts.append(
                self._static(take(circuit, chunk), take(analysis, chunk), chunk.stop - first)
            )
        return {name: np.concatenate([part[name] for part in parts]) for name in analysis.wanted}

    def _static(self, circuit: Circuit, analysis: Op | Ac | Noise, count: int) -> Results:
        outputs = any("." in name for name in analysis.wanted) and isinstance(analysis, Op)
        noise = outputs or isinstance(analysis, Noise)
        system = System(circuit, count, noise=noise)
        x, stamp = operating_point(system, outputs=outputs)
        currents = stamp.f
        if not isinstance(analysis, Op):
            linear = Linearised(system, stamp, analysis.freq)
            if isinstance(analysis, Noise):
                return {
                    name: np.add(*linear.noise(weights))
                    for name, weights in analysis.wanted.items()
                }
            drive = np.zeros((system.size, 1, count))
            for k, source in system.forced.items():
                drive[k, 0] = source.ac
            x, currents = (values[:, 0] for values in linear.response(drive))
        return {
            name: np.broadcast_to(stamp.outputs[name], count).astype(float)
            if "." in name
            else (x if name[0] == "v" else currents)[system.index[name[2:-1]]]
            for name in analysis.wanted
        }
