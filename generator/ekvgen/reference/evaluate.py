"""One transistor at many points: the library's plainest use."""

import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..cards.advice import note_left_at_zero, warn_of_use
from ..cards.physical import check_dimensions
from ..circuit.elements import Array, Results, biased
from ..model.card import Card, check_value
from ..model.constants import ZERO_CELSIUS
from ..model.outputs import OUTPUTS
from ..model.variants import TERMINALS
from ..support.errors import EkvgenError
from .compiled import Compiled
from .newton import operating_point
from .small_signal import Linearised
from .solver import CHUNK
from .stamp import Evaluator
from .system import Engine, System

CURRENTS = tuple(f"i{x}" for x in TERMINALS)
MATRICES = tuple(f"{kind}{x}{y}" for kind in "gc" for x in TERMINALS for y in TERMINALS)
NOISE = ("sid", "sig", "sid_white", "sid_flicker")
INSIDE = tuple(f"op_{name}" for name in OUTPUTS)
_USUAL = (*CURRENTS, *MATRICES)
_RESTING_ON = {  # the results that lack a part if the card leaves a kind of effect at zero
    "noise": {"sid", "sid_flicker"},
    "capacitance": set(MATRICES[16:]),
    "leakage": {"ig", "ib"},
}
MOST_VOLTS = 1e4
COMPILE_FROM = 50_000  # points


def evaluate(
    card: Card,
    *,
    vd: ArrayLike,
    vg: ArrayLike,
    vs: ArrayLike = 0.0,
    vb: ArrayLike = 0.0,
    temp: ArrayLike = 27.0,
    freq: ArrayLike = 1e6,
    want: Iterable[str] = _USUAL,
    engine: str = "auto",
    **parameters: ArrayLike,
) -> Results:
    """A transistor at its outer terminals. All arguments broadcast against each other.

    `parameters` are instance parameters (`w`, `l`, `nf`, `m`, ...) or overrides of the card's.
    `temp` is in Celsius, and the instance parameter `dtemp` adds to it. `want` names the results:

    - `id`, `ig`, `is`, `ib`: current into each terminal.
    - `gXY`, `cXY`: Re(Y) and Im(Y)/omega at `freq`, with Y = dI(X)/dV(Y).
    - `sid`, `sig`: short-circuit noise of the drain and the gate current at `freq`, A^2/Hz;
      `sid_white` and `sid_flicker` are the parts of `sid`.
    - `op_NAME`: the operating-point output NAME, such as `op_gm` or `op_vth`.

    `engine` is "plain" (NumPy), "compiled" (machine code: the same results to rounding, but not
    noise or outputs) or "auto", which compiles from 50,000 points on.

    A size that is surely in the wrong unit is refused. The logger "ekvgen" gets one warning a call
    for sizes outside the card's stated range, for a bias beyond the overvoltage clamp, and for
    noise, capacitance or leakage that is named in `want` and that the card leaves at zero.
    """
    given = {"vd": vd, "vg": vg, "vs": vs, "vb": vb, "temp": temp, "freq": freq}
    given |= {name.lower(): value for name, value in parameters.items()}
    names = (want,) if isinstance(want, str) else tuple(want)
    results = _evaluate(card, given, names, engine)
    # ekvgen's own tools call this in loops, at points that no user chose: each warns for itself.
    if not str(sys._getframe(1).f_globals.get("__name__")).startswith("ekvgen."):
        warn_of_results(card, given, () if want is _USUAL else names)
    return results


def warn_of_results(card: Card, point: Mapping[str, Any], want: Iterable[str]) -> None:
    """What a user should know of these results at these points, once for each cause."""
    warn_of_use(card, point)
    if kinds := [kind for kind, names in _RESTING_ON.items() if names.intersection(want)]:
        note_left_at_zero(card, kinds, point)


def check_points(given: Mapping[str, Any]) -> dict[str, Array]:
    """The inputs as arrays of floats, each within its range."""
    point = {}
    for name, value in given.items():
        try:
            point[name] = values = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise EkvgenError(f"{name} must be a number or an array of numbers") from None
        if name in ("vd", "vg", "vs", "vb"):
            legal, rule = (values >= -MOST_VOLTS) & (values <= MOST_VOLTS), "within 10 kV"
        elif name == "temp":
            legal, rule = (values > -ZERO_CELSIUS) & (values <= 1e3), "above -273.15 C, up to 1000"
        elif name == "freq":
            legal, rule = (values > 0.0) & (values <= 1e15), "above 0 Hz, up to 1e15"
        else:
            check_value(name.upper(), values)
            continue
        if not legal.all():
            raise EkvgenError(
                f"{name} = {values[~legal].flat[0]:g} is out of range: it must be {rule}"
            )
    return point


def check_temperature(celsius: Array) -> None:
    """Refuse a device's own temperature, the circuit's plus DTEMP, outside the range of `temp`."""
    try:
        check_points({"temp": celsius})
    except EkvgenError as error:
        raise EkvgenError(str(error).replace("temp", "temp + dtemp", 1)) from None


def _evaluate(card: Card, given: Mapping[str, Any], want: tuple[str, ...], engine: str) -> Results:
    if engine not in ("auto", "plain", "compiled"):
        raise EkvgenError(f"there is no engine {engine!r}: use auto, plain or compiled")
    for name in want:
        if name not in (*CURRENTS, *MATRICES, *NOISE, *INSIDE):
            raise EkvgenError(f"there is no result {name!r}: see help(ekvgen.evaluate)")
    point = check_points(given)
    try:
        shape = np.broadcast_shapes(*(values.shape for values in point.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {v.shape}" for name, v in point.items() if v.ndim)
        raise EkvgenError(f"the arguments' shapes do not broadcast: {shapes}") from None
    check_temperature(point["temp"] + point.get("dtemp", card["DTEMP"]))
    check_dimensions(card, point)
    count = int(np.prod(shape))
    compiled = engine == "compiled" or (engine == "auto" and count >= COMPILE_FROM)
    stamper: Engine = Compiled if compiled else Evaluator
    results = {name: np.empty(count) for name in want}
    for first in range(0, count, CHUNK):
        chunk = slice(first, min(first + CHUNK, count))
        part = {name: _slice(values, shape, chunk) for name, values in point.items()}
        found = _chunk(card, part, chunk.stop - first, set(want), stamper)
        for name in want:
            results[name][chunk] = found[name]
    return {name: values.reshape(shape) for name, values in results.items()}


def _slice(values: Array, shape: tuple[int, ...], chunk: slice) -> Any:
    if values.size == 1:
        return values.ravel()[0]
    if values.shape == shape and values.flags.c_contiguous:
        return values.reshape(-1)[chunk]
    return np.broadcast_to(values, shape).flat[chunk]


def _chunk(
    card: Card, point: dict[str, Any], count: int, want: set[str], engine: Engine
) -> Results:
    inside, noise = bool(want.intersection(INSIDE)), bool(want.intersection(NOISE))
    system = System(biased(card, point), count, noise=noise or inside, engine=engine)
    _, stamp = operating_point(system, outputs=inside)
    found = dict(zip(CURRENTS, stamp.f, strict=False))
    found |= {f"op_{name[3:]}": value for name, value in stamp.outputs.items()}
    g, c = stamp.g, stamp.c
    if noise or (len(system.free) and want.intersection(MATRICES)):
        linear = Linearised(system, stamp, point["freq"])
        if noise:
            white, flicker = linear.noise({"i(d)": 1.0})
            found |= {"sid": white + flicker, "sid_white": white, "sid_flicker": flicker}
            found |= {"sig": np.add(*linear.noise({"i(g)": 1.0}))} if "sig" in want else {}
        _, y = linear.response(np.repeat(np.eye(system.size, 4)[:, :, None], count, axis=2))
        g, c = y.real, y.imag / (2.0 * np.pi * point["freq"])
    entries = (matrix[j, k] for matrix in (g, c) for j in range(4) for k in range(4))
    return found | dict(zip(MATRICES, entries, strict=True))
