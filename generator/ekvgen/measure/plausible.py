"""Readings that are not the device's: a source at its limit, a wrong unit, a wrong size."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..circuit.elements import Array
from ..circuit.rows import select
from ..support.errors import EkvgenError
from ..support.units import engineering
from .headings import BIT, CURRENTS, METERS, VOLTAGES
from .runs import Run, Values
from .screening import LEAST_VDS, polarities

_FLAT = 1e-3  # how well an instrument holds its limit
_MOST_KP, _MOST_PER_WIDTH = 0.02, 1e4  # A/V^2 and A/m: several times any silicon MOSFET's
_MOST_PER_JUNCTION = 1e10  # A/m^2
_MOST_PER_AREA = 0.12  # F/m^2: 0.3 nm of oxide
_FRINGE = 0.1e-6  # the length that overlap and fringes may add
_MOST_FORWARD = 0.8  # V: a body diode then carries more than the channel
_CONDUCTING = 1e-7  # A: above an instrument's noise


def _clipped_level(run: Run, size: Array) -> float | None:
    """A round value at which a current stops dead, while the bias goes on."""
    top = float(size.max())
    level = float(f"{top:.2g}")
    if top < 1e-9 or abs(top / level - 1.0) > _FLAT:
        return None
    near = size >= (1.0 - _FLAT) * top
    volts = [values[near] for name, values in run.table.columns.items() if name in VOLTAGES]
    if not any(np.ptp(values) > 0.0 for values in volts):
        return None
    if np.allclose(size[near], level, rtol=1e-7, atol=0.0):
        return level
    edges = np.flatnonzero(np.diff(near, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in edges:
        # A smooth peak is as flat beside its top as on it.
        reach = stop - start + 1
        beside = (size[max(start - reach, 0) : start], size[stop : stop + reach])
        if reach > 3 and all(side.min() < 0.98 * top for side in beside if len(side)):
            return level if not near.all() else None
    return None


def at_compliance(runs: Sequence[Run]) -> list[Array]:
    """Each run's rows in which some source was at its limit, and so not at its voltage."""
    limited = [np.zeros(len(run.table.lines), bool) for run in runs]
    for name in CURRENTS:
        sizes = {
            k: np.abs(run.table.columns[name])
            for k, run in enumerate(runs)
            if name in run.table.columns
        }
        # A limit that one sweep runs into, its neighbour may only touch.
        clipped = {_clipped_level(runs[k], size) or 0.0 for k, size in sizes.items()}
        for k, size in sizes.items():
            stated = abs(runs[k].limits.get(name, 0.0))
            if size.max() < 1.05 * stated:  # or else it was not in force
                limited[k] |= size >= 0.99 * stated
            for level in clipped:
                if size.max() < (1.0 + 2.0 * _FLAT) * level:
                    limited[k] |= size >= (1.0 - 2.0 * _FLAT) * level
    return limited


def check_magnitudes(path: object, rows: Values, texts: Mapping[str, str]) -> None:
    """Refuse currents and capacitances that no device of this size has. `texts` are headings."""
    w, l, m = rows["w"], rows["l"], rows["m"]
    drive = np.abs(rows["vg"] - rows["vs"]) + 1.0
    channel = _MOST_KP * drive * (np.abs(rows["vd"] - rows["vs"]) + 0.01) / l
    junction = np.maximum(rows["ad"], rows["as"])
    most_current = m * np.where(
        rows["diode"] > 0.0,
        np.minimum(_MOST_PER_JUNCTION * junction, 10.0),
        w * np.minimum(channel, _MOST_PER_WIDTH),
    )
    gated = (rows["high"] + rows["low"]).astype(int) & BIT["g"] > 0
    most_cap = _MOST_PER_AREA * m * (w * (l + _FRINGE) + np.where(gated, 0.0, 2.0 * junction))
    meter = next((name for name in texts if name[0] == "c"), "cgg")
    sides = set(meter[1:].split("_"))
    kind = next((name for name, own in METERS.items() if set(own) == sides or name == meter), "cgg")
    for name, most, unit, example in (
        ("id", most_current, "A", f"{texts.get('id', 'Id')}=id (uA)"),
        ("cap", most_cap, "F", f"{texts.get(meter, 'Cgg')}={kind} (pF)"),
    ):
        excess = np.nan_to_num(np.abs(rows[name]) / most)
        if np.sum(excess > 1.0) > 0.05 * np.sum(excess > 0.0):
            row = int(np.argmax(excess))
            size = f"W={engineering(w[row])} L={engineering(l[row])}"
            raise EkvgenError(
                f"{path}: {engineering(rows[name][row], unit, 3)} is implausible for "
                f"{'this junction' if rows['diode'][row] else size}: check the size, or give the "
                f'unit, as in --column "{example}"'
            )


def check_directions(path: object, rows: Values, heading: str) -> list[str]:
    """Refuse a drain current that flows uphill, and a body diode that conducts. Returns doubts."""
    biased = np.abs(rows["vd"] - rows["vs"]) >= LEAST_VDS
    rows = select(rows, np.isfinite(rows["id"]) & (rows["diode"] == 0) & biased)
    size = np.abs(rows["id"])
    if len(size) < 6 or size.max() < _CONDUCTING:
        return []
    large = size > 0.01 * size.max()
    uphill = np.mean((rows["id"] * (rows["vd"] - rows["vs"]))[large] < 0.0) > 0.5
    swept = rows["vg"] if np.ptp(rows["vg"]) else rows["vd"]
    falls = np.ptp(swept) and np.ptp(size) and np.corrcoef(swept, size)[0, 1] < -0.4
    flip = f'--column "{heading}=isd"'
    grounded = not rows["vs"].any() and min(rows["vg"].min(), rows["vd"].min()) > -LEAST_VDS
    if grounded and falls and (uphill or size.max() > 100.0 * size.min()):
        supply = f"{max(rows['vg'].max(), rows['vd'].max()):.3g}"
        raise EkvgenError(
            f"{path}: the current falls as the voltages rise, as in a PMOS whose source and well "
            f"are at the supply. If that is {supply} V, give --vs {supply} --vb {supply}"
            + f" {flip}"
            * (not uphill)
        )
    if uphill:
        raise EkvgenError(
            f"{path}: the drain current flows against the drain voltage. If it is counted out of "
            f"the drain, give {flip}"
        )
    forward = polarities(rows | {"file": 0 * size, "vb": rows["vs"]}) * (rows["vb"] - rows["vs"])
    volts, source = np.median(forward), np.median(rows["vs"])
    text = f"the body is {volts:.3g} V forward of the source"
    text += f": if they were tied, give --vb {source:.3g}"
    if volts > _MOST_FORWARD:
        raise EkvgenError(f"{path}: {text}, or mend the file's own value")
    return [text] if volts > 0.3 and not rows["vb"].any() else []


def mend_lengths(files: Mapping[str, Values]) -> list[str]:
    """Give one length to C-V files of one structure whose headers disagree, and say so.

    They agree in every other size and in their highest gate capacitance. The length that holds is
    the one at which that capacitance per area is the undisputed structures'.
    """
    peaks, layouts, lengths = {}, {}, {}
    keys = ("sign", "w", "nf", "m", "ad", "as", "pd", "ps")
    for name, rows in files.items():
        gated = (rows["high"] == BIT["g"]) | (rows["low"] == BIT["g"])
        if gated.all() and not any(np.ptp(rows[key]) for key in (*keys, "l")):
            peaks[name] = rows["cap"].max() / (rows["w"][0] * rows["m"][0])
            layouts[name], lengths[name] = tuple(rows[key][0] for key in keys), rows["l"][0]
    stated = {
        name: {
            lengths[other]
            for other in peaks
            if layouts[other] == layouts[name] and abs(peaks[other] - peak) < 0.1 * peak
        }
        for name, peak in peaks.items()
    }
    notes = []
    for name in (name for name in peaks if len(stated[name]) > 1):
        sure = [
            peaks[other] / lengths[other]
            for other in peaks
            if len(stated[other]) == 1 and layouts[other][0] == layouts[name][0]
        ]
        if not sure or (usual := np.median(sure)) <= 0.0:
            continue
        miss = {l: abs(np.log(peaks[name] / l / usual)) for l in stated[name]}
        best = min(miss, key=miss.__getitem__)
        if miss[best] < 0.3 and miss[lengths[name]] > miss[best] + 0.2:
            files[name]["l"][:] = best
            notes.append(
                f"{name} says L={engineering(lengths[name])}: L={engineering(best)} is assumed, as "
                "in another file of that structure, and as its capacitance shows"
            )
    return notes
