"""Curves that give different readings at one size, temperature and bias."""

from collections.abc import Sequence

import numpy as np

from ..circuit.rows import BIAS, INPUTS, Rows, numbered, select
from ..support.units import engineering
from .headings import shown
from .screening import LEAST_VDS, size_name

_SHARE = 0.1  # of the larger reading, where that is itself this share of its file's largest
_FACTOR, _CLEAR = 5.0, 1e-8  # between currents, if the larger is above this many amperes
_MOST = 10


def contradictions(every: Rows, files: Sequence[str]) -> list[str]:
    """A line for each pair of files, with the point at which they differ most."""
    found = []
    for name, unit in (("id", "A"), ("cap", "F")):
        biased = (np.abs(every["vd"] - every["vs"]) >= LEAST_VDS) | (name == "cap")
        rows = select(every, np.isfinite(every[name]) & biased & (every["diode"] == 0))
        if not len(size := np.abs(rows[name])):
            continue
        rows |= {key: np.round(rows[key], 4) for key in (*BIAS, "temp")}
        point = numbered(rows, [*INPUTS, "high", "low", *["sign"] * (name == "cap")])
        file, peak = rows["file"].astype(int), np.zeros(len(files))
        np.maximum.at(peak, file, size)
        order = np.lexsort((-size, point))
        top = order[np.searchsorted(point[order], point)]  # the largest reading at each row's point
        strong = (size[top] > _SHARE * peak[file[top]]) & (size < (1.0 - _SHARE) * size[top])
        weak = (size[top] > _FACTOR * size) & (size[top] > _CLEAR) & (name == "id")
        pairs: dict[tuple[int, ...], list[int]] = {}
        for row in np.flatnonzero(strong | weak).tolist():
            pairs.setdefault(tuple(sorted({file[row], file[top[row]]})), []).append(row)
        for pair, own in sorted(pairs.items(), key=lambda item: -len(item[1])):
            row = own[int(np.argmin(size[own] / size[top[own]]))]
            both = sorted((row, top[row]), key=file.__getitem__)
            who = " and ".join(files[k] for k in pair)
            readings = " against ".join(engineering(rows[name][k], unit, 3) for k in both)
            where = ", ".join(shown(key, rows[key][row]) for key in (*BIAS, "temp"))
            found.append(
                f"{who} {'contradict each other' if pair[1:] else 'contradicts itself'} at "
                f"{len(own)} points: {readings} at {size_name(rows, row)}, {where}. Both are "
                "fitted: they are two devices, or a size, a bias or a temperature is not stated"
            )
    more = len(found) - _MOST
    return found[:_MOST] + [f"{more} more pairs of files contradict each other"] * (more > 0)
