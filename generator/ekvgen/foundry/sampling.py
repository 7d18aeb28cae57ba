"""The sizes and biases at which a library is asked. All are seeded."""

from dataclasses import dataclass

import numpy as np

from ..circuit.elements import Array
from ..circuit.rows import Rows, with_defaults

TEMPS = (-40.0, 27.0, 125.0)
USUAL = 10e-6  # m: most sizes lie below this
_GRID = 5e-9  # m


def halton(count: int, axes: int, seed: int) -> Array:
    """Points in the unit cube, more evenly spread than random ones."""
    from scipy.stats import qmc  # it takes a second to import, which most workers can spare

    points: Array = qmc.Halton(axes, seed=seed).random(count)
    return points


@dataclass(frozen=True)
class Span:
    """Where a device is used. Widths are of one finger."""

    sign: float
    vdd: float
    lmin: float
    lmax: float
    wmin: float
    wmax: float
    fingers: bool = False  # whether the device can have several
    temps: tuple[float, float] = (TEMPS[0], TEMPS[-1])
    edges: tuple[tuple[float, ...], tuple[float, ...]] = ((), ())  # of bins, inside: in L and in W

    def _between(self, low: float, high: float, shares: Array, beyond: bool) -> Array:
        """Evenly in the logarithm up to the usual; the last tenth goes `beyond` it."""
        usual = min(max(USUAL, 8.0 * low), high)
        knots = np.log([low, usual, high if beyond else usual])
        sizes = np.exp(np.interp(shares, [0.0, 0.9 if beyond else 1.0, 1.0], knots))
        on_grid: Array = np.clip(np.round(sizes / _GRID) * _GRID, low, high)
        return on_grid

    def sizes(self, count: int, seed: int) -> Rows:
        """To fit to. Many have the shortest gate, some fingers, and some no junction size."""
        u, k = halton(count, 4, seed).T, np.arange(count)
        l = self._between(self.lmin, self.lmax, np.clip((u[0] - 0.2) / 0.78, 0, 1) ** 1.3, True)
        w = self._between(self.wmin, self.wmax, (u[1] - 0.05) / 0.93, True)
        nf = np.where(self.fingers & (k % 7 == 5), 2.0 + k % 4, 1.0)
        # Divided by the fingers, a width at the very limit can round into no bin.
        w = nf * np.where(nf > 1, np.clip(w, 1.01 * self.wmin, 0.99 * self.wmax), w)
        reach = self.lmin * (1.2 + 5.0 * u[2]) * (k % 6 != 3)
        return _with_junctions(w, l, nf, reach, 0.7 + 0.6 * u[3])

    def knots(self, most: tuple[int, int]) -> tuple[list[float], list[float]]:
        """The least length and width, and so many edges of bins: the most crowded ones go."""

        def thinned(sizes: list[float], count: int) -> list[float]:
            while len(sizes) > count:
                crowded = min(1 + int(np.argmin(np.diff(np.log(sizes)))), len(sizes) - 2)
                sizes.pop(-1 if sizes[-1] > USUAL else crowded)
            return sizes

        lengths, widths = [self.lmin, *self.edges[0]], [self.wmin, *self.edges[1]]
        return thinned(lengths, most[0]), thinned(widths, most[1])

    def crossed(self, lengths: list[float], widths: list[float]) -> Rows:
        """Each length at each width, just inside the bin that begins there; no junction sizes."""
        l, w = (axis.ravel() for axis in np.meshgrid(lengths, widths))
        l, w = (np.where(x > least, 1.0001 * x, x) for x, least in ((l, self.lmin), (w, self.wmin)))
        return _with_junctions(w.clip(0.0, self.wmax), l, np.ones(len(l)), np.zeros(len(l)), 1.0)

    def unseen_sizes(self, count: int, seed: int) -> Rows:
        """To judge by: a quarter at the shortest gate, and the rest evenly in the logarithm."""
        rng, short = np.random.default_rng(seed), count // 4
        along = (np.arange(count - short) + rng.random(count - short)) / (count - short)
        across = (rng.permutation(count) + rng.random(count)) / count
        l = self._between(self.lmin, self.lmax, np.append(np.zeros(short), along), False)
        w = self._between(self.wmin, self.wmax, across, False)
        return _with_junctions(w, l, np.ones(count), np.full(count, 2.5 * self.lmin), 1.0)

    def scattered(self, sizes: Rows, each: int, temp: float, seed: int) -> Rows:
        """Other biases for each size, from accumulation to the supply; most in common use."""
        u = halton(len(sizes["w"]) * each, 3, seed).T
        low = min(0.08 / self.vdd, 0.2)
        vg = np.interp(u[0], [0.0, 0.1, 0.56, 0.96, 1.0], [-0.6, 0.0, 0.5, 1.0, 1.0])
        vd = np.interp(u[1], [0, 0.04, 0.24, 0.46, 0.93, 1], [0, 0.4 * low, low, 0.28, 1, 1])
        vsb = np.interp(u[2], [0.0, 0.45, 0.9, 1.0], [0.0, 0.0, 0.35, 0.7])
        return self.at(sizes, temp, *(self.vdd * v.reshape(-1, each) for v in (vg, vd, vsb)))

    def switching(self, sizes: int, each: int) -> Rows:
        """As a switch turns off: short gates, hardly any Vds, and a source above the bulk."""
        devices = self.sizes(sizes, 8)
        devices["l"] = np.where(devices["l"] < 3.0 * self.lmin, devices["l"], self.lmin)
        gate, source = self.vdd * halton(sizes * each, 2, 8).T.reshape(2, -1, each)
        return self.at(devices, 27.0, gate - 0.6 * source, 0.01 + 0.0 * gate, 0.6 * source)

    def anywhere(self, sizes: int, each: int, seed: int) -> Rows:
        """Random points of the whole range. Some lie at its very limits, or where bins begin."""
        rng = np.random.default_rng(seed)

        def between(low: float, high: float, *shape: int) -> Array:
            return low + (high - low) * (1.3 * rng.random(shape) - 0.15).clip(0.0, 1.0)

        ends = {"w": (self.wmin, self.wmax), "l": (self.lmin, self.lmax)}
        devices = {name: np.exp(between(*np.log(ends[name]).tolist(), sizes)) for name in ends}
        for name, edges in zip("lw", self.edges, strict=True):
            if edges:
                at_edge = rng.choice([ends[name][0], *edges], sizes)
                devices[name] = np.where(np.arange(sizes) % 2, at_edge, devices[name])
        vd, vsb = between(0.01, self.vdd, sizes, each), between(0.0, self.vdd, sizes, each)
        rows = self.at(devices, 27.0, self.vdd * rng.random((sizes, each)), vd, vsb)
        return rows | {"temp": np.repeat(between(*self.temps, sizes), each)}

    def moved(self, rows: Rows, steps: Array) -> Rows:
        """Other points of the range. A step of 1 is a fair one, in W, L, T, Vg, Vd and Vsb."""
        w, l, temp, gate, drain, bulk = steps
        vg, vd, vsb = self.sign * rows["vg"], self.sign * rows["vd"], -self.sign * rows["vb"]
        return rows | {
            "w": np.clip(rows["w"] * np.exp(0.7 * w), self.wmin, self.wmax),
            "l": np.clip(rows["l"] * np.exp(0.4 * l), self.lmin, self.lmax),
            "temp": np.clip(rows["temp"] + 40.0 * temp, *self.temps),
            "vg": self.sign * np.minimum(vg + 0.06 * gate, self.vdd),
            "vd": self.sign * np.clip(vd * np.exp(0.3 * drain), 0.01, self.vdd),
            "vb": -self.sign * np.clip(vsb + 0.15 * self.vdd * bulk, 0.0, self.vdd),
        }

    def gridded(self, sizes: Rows, temp: float, steps: int, vds: Array, vsb: Array) -> Rows:
        """Gate sweeps from 0 to the supply, at some drain and source voltages."""
        source, drain, gate = np.meshgrid(vsb, vds, np.linspace(0, self.vdd, steps), indexing="ij")
        return self.at(sizes, temp, gate.ravel(), drain.ravel(), source.ravel())

    def at(self, sizes: Rows, temp: float, vg: Array, vd: Array, vsb: Array) -> Rows:
        """The voltages are magnitudes, by size and round."""
        columns = {name: values[:, None] for name, values in sizes.items()}
        columns |= {"vg": self.sign * vg, "vd": self.sign * vd, "vb": -self.sign * vsb}
        spread = np.broadcast_arrays(*columns.values())
        rows = {name: values.ravel() for name, values in zip(columns, spread, strict=True)}
        return with_defaults(rows | {"temp": np.full(len(rows["w"]), temp)})


def _with_junctions(w: Array, l: Array, nf: Array, reach: Array, shape: Array | float) -> Rows:
    area, edge = w * reach * shape, 2.0 * (w + nf * reach) * (reach > 0.0)
    return {"w": w, "l": l, "nf": nf, "ad": area, "as": area, "pd": edge, "ps": edge}
