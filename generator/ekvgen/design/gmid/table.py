"""gm/Id look-up tables in the format of pygmid and Murmann's kit."""

import itertools
import logging
import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from typing import cast

import numpy as np

from ...cards import physical
from ...cards.advice import note_left_at_zero, warn_outside_range
from ...cards.load import CardLike, load_cards
from ...cards.notes import unfinished
from ...cards.write import comment, names_in_netlist
from ...circuit.elements import Array, Results
from ...model.card import Card
from ...model.constants import ZERO_CELSIUS
from ...reference.evaluate import check_points
from ...reference.solver import CHUNK
from ...support.errors import EkvgenError
from ...support.files import PathLike
from ...support.output import Output
from ...support.parallel import Pool, Progress
from ...support.plots import figure, some_of
from .accuracy import accuracy
from .axes import MOST_POINTS, SMALL_TABLE, TOLERANCE, choose_axes
from .files import compact, csv_file, mat_file, set_aside
from .quantities import (
    AXES,
    TABLES,
    as_for_nmos,
    check_finger,
    corner_name,
    design_panels,
    designed_at,
    diffusion_length,
    fingers_for,
    uncalibrated_note,
    usual_finger,
    usual_lengths,
)
from .results import LookupTable

log = logging.getLogger("ekvgen")
MOST_IN_DOUBLE = 4_000_000  # points
_BLOCK, _BLOCKS_AT_ONCE = 6 * CHUNK, 24
_SUFFIXES = (".mat", ".csv", ".png")


def _slab(card: Card, axes: Mapping[str, Array], rest: Mapping[str, float]) -> Results:
    l, *volts = np.meshgrid(*(axes[name] for name in AXES), indexing="ij", sparse=True)
    op = designed_at(card, [source for source, _ in TABLES.values()], *volts, l=l, **rest)
    return {name: (sign or card["SIGN"]) * op[source] for name, (source, sign) in TABLES.items()}


def _with_two(card: Card, name: str, axis: Array) -> Array:
    """pygmid cannot open an axis of one value, so that gets a close neighbour."""
    if len(axis) > 1:
        return axis
    other = axis[0] * 1.01 if name == "L" else axis[0] + 1e-3
    if name == "L" and 0.0 < card["LMAX"] < other * card["SCALE"]:
        other = axis[0] * 0.99
    return np.sort([axis[0], other])


def _device(
    card: Card, w: float | None, nf: int | None, finger_width: float | None, l: Array
) -> dict[str, float]:
    check_points({name: v for name, v in (("w", w), ("nf", nf), ("l", l)) if v is not None})
    if None not in (w, nf, finger_width):
        raise EkvgenError("a table takes at most two of --w, --nf and --finger-width")
    finger = usual_finger(card) if finger_width is None else finger_width
    check_finger(card, finger, l)
    if w is None and finger_width is None:
        w = max(finger, (nf or 1) * float(physical.drawn(card, card["WMIN"])))
    w = finger * (nf or 1) if w is None else w
    physical.check_size(card, w, l)
    return {"w": w, "nf": fingers_for(card, w, finger) if nf is None else nf}


def _given(card: Card, asked: Mapping[str, Sequence[float] | float | None]) -> dict[str, Array]:
    given = as_for_nmos(card, {name: asked[name] for name in AXES[1:]})
    given |= {} if asked["L"] is None else {"L": check_points({"l": asked["L"]})["l"]}
    given = {name: np.unique(values) for name, values in given.items()}
    if empty := [name for name, values in given.items() if not values.size]:
        raise EkvgenError(f"the {empty[0]} axis is empty: give it at least one value")
    counts = [max(len(given[name]), 2) if name in given else 3 for name in AXES]
    if math.prod(counts) > MOST_POINTS:
        raise EkvgenError(
            f"the table would have {' x '.join(map(str, counts))} points, and the limit is "
            f"{MOST_POINTS // 10**6} million: shorten an axis"
        )
    return given


def _filled(
    card: Card, axes: Mapping[str, Array], rest: Mapping[str, float], progress: Progress | None
) -> Results:
    """The tables, computed in blocks, so that little else is held."""
    shape = [len(axes[name]) for name in AXES]
    points, room = math.prod(shape), _BLOCK
    cuts: list[list[slice]] = []
    for name, count in zip(AXES[::-1], shape[::-1], strict=True):
        # With one length the model's set-up runs once, and not for every point.
        step = 1 if name == "L" and points > CHUNK * count else min(count, room)
        cuts.insert(0, [slice(first, first + step) for first in range(0, count, step)])
        room //= step
    blocks = list(itertools.product(*cuts))
    kind = np.float32 if points > MOST_IN_DOUBLE else np.float64
    tables: Results = {name: np.empty(shape, kind) for name in TABLES}
    report = progress or (lambda *_: None)
    report(label := f"table of {card.name}", 0, len(blocks))
    with Pool(1 if points < 100_000 else None) as pool:  # else done before a worker has started
        for first in range(0, len(blocks), _BLOCKS_AT_ONCE):
            batch = blocks[first : first + _BLOCKS_AT_ONCE]
            parts = [{n: axes[n][cut] for n, cut in zip(AXES, b, strict=True)} for b in batch]
            for k, slab in enumerate(pool.map(_slab, [(card, part, rest) for part in parts])):
                for name, table in tables.items():
                    table[batch[k]] = slab[name]
                report(label, first + k + 1, len(blocks))
    return tables


def _stored(exact: Results, rounded: bool, name: str) -> Array:
    return compact(name, exact[name]) if rounded else exact[name]


def gmid_table(
    card: CardLike,
    output: PathLike | None = None,
    *,
    lengths: Sequence[float] | float | None = None,
    vgs: Sequence[float] | None = None,
    vds: Sequence[float] | None = None,
    vsb: Sequence[float] | None = None,
    w: float | None = None,
    nf: int | None = None,
    finger_width: float | None = None,
    diffusion: float | None = None,
    tolerance: float = TOLERANCE,
    temp: float = 27.0,
    model: str | None = None,
    section: str | None = None,
    force: bool = False,
    keep: bool = True,
    progress: Progress | None = None,
) -> dict[str, LookupTable]:
    """Each model's look-up table, by its name, with the keys of pygmid (L and W in micrometres).

    An axis that is not given gets the points that keep look-ups along it within `tolerance`, and
    the key `ACCURACY` has their errors. A PMOS takes voltages of either sign, and its axes are
    positive. `diffusion` is as for `size_device`. With an `output` folder, NAME.mat, NAME.csv and
    NAME.png are written into it; `keep=False` then saves memory, and returns empty tables on the
    full axes. A table has up to 30 million points, in single precision above 4 million.
    """
    out = Output(card, force=force)
    cards = load_cards(card, model, section=section)
    names = names_in_netlist(cards)
    if output is not None:
        out.check_folder(output, [name + suffix for name in names for suffix in _SUFFIXES])
    check_points({"temp": temp})
    if not 0.001 <= tolerance <= 0.5:
        raise EkvgenError(
            f"tolerance = {tolerance:g} is out of range: it must be from 0.001 to 0.5 (0.02 is 2 %)"
        )
    tables: dict[str, LookupTable] = {}
    files: dict[str, str | bytes] = {}
    waiting = {}
    with ExitStack() as stack:
        for device, name in zip(cards, names, strict=True):
            given = _given(device, {"L": lengths, "VGS": vgs, "VDS": vds, "VSB": vsb})
            shown = given.get("L", usual_lengths(device))
            rest = _device(device, w, nf, finger_width, shown) | {"temp": temp}
            length = diffusion_length(device, diffusion)
            rest |= (areas := physical.junctions(device, rest["w"], rest["nf"], length))
            ways = {"VGS": ("vg", 1.0), "VDS": ("vd", 1.0), "VSB": ("vb", -1.0)}
            bias = {
                v: way * device["SIGN"] * given[k] for k, (v, way) in ways.items() if k in given
            }
            crossed = dict(zip(bias, np.ix_(*bias.values()), strict=True))
            warn_outside_range(device, rest["w"], shown, rest["nf"], temp=temp, **crossed)
            note_left_at_zero(device, ("capacitance", "noise"), areas)
            if note := uncalibrated_note(device):
                log.warning("%s", note)
            fixed = {key: _with_two(device, key, axis) for key, axis in given.items()}
            chosen = choose_axes(device, fixed, rest, tolerance)
            axes = {key: _with_two(device, key, (fixed | chosen)[key]) for key in AXES}
            points = math.prod(map(len, axes.values()))
            if chosen and points > 4 * SMALL_TABLE:
                log.info(
                    "%s: %.1f million points. For fewer, give --l or --vsb, or raise --tolerance",
                    device.name, points / 1e6,
                )  # fmt: skip
            exact = _filled(device, axes, rest, progress)
            stored = partial(_stored, exact, points > (70_000 if chosen else MOST_IN_DOUBLE))
            um = 1e6 * device["SCALE"]
            origin = f"{device.name}, {device.variant}, from ekvgen"
            head = {
                "INFO": comment(". ".join([origin, *unfinished(device)])),
                "CORNER": comment(section or "NOM"),
                "TEMP": temp + ZERO_CELSIUS,
                "W": round(rest["w"] * um, 9),
                "NFING": float(rest["nf"]),
                "DIFFUSION": round((2.0 * device["HDIF"] if length is None else length) * um, 9),
                **axes,
                "L": np.round(axes["L"] * um, 9),
            }
            errors = accuracy(device, axes, list(chosen), stored, rest)
            if output is not None:
                struct = "nch" if device["SIGN"] > 0 else "pch"
                waiting[f"{name}.mat"] = set_aside(mat_file(struct, head, stored), stack)
                files[f"{name}.csv"] = csv_file(axes, given, exact)
                panels = design_panels(device, shown[some_of(len(shown), 6)], temp, rest)
                title = f"{device.name}, corner {corner_name(card, section)}, {temp:g} C"
                files[f"{name}.png"] = figure(panels, title=title)
            if not keep:
                exact |= {key: np.empty((0, 0, 0, 0)) for key in TABLES}
            tables[device.name] = cast(LookupTable, head | exact | {"ACCURACY": errors})
        files |= {name: read() for name, read in waiting.items()}
    if output is not None:
        out.write_folder(output, files)
    return tables
