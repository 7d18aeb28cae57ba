"""A gm/Id table as a compact .mat file, and as CSV."""

import io
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ...circuit.elements import Array
from ...support.plots import some_of
from ...support.tables import table_text
from .quantities import AXES, TABLES

CSV_ROWS = 1500
# Bits kept after the leading one. pygmid inverts ratios of ID and GM, and fails on two equal ones.
_BITS = {"ID": 19, "GM": 19, "VT": 11, "GDS": 9, "CGG": 9, "IGD": 6, "IGS": 6, "SFL": 6}
_FEWEST_BITS = 8  # 0.2 %


def compact(tables: Mapping[str, Array]) -> dict[str, Array]:
    """The tables in single precision, with their last bits zero so that they compress."""
    rounded = {}
    for name, values in tables.items():
        fraction, exponent = np.frexp(values)
        unit = 2.0 ** (_BITS.get(name, _FEWEST_BITS) + 1)
        rounded[name] = np.ldexp(np.round(fraction * unit) / unit, exponent).astype(np.float32)
    return rounded


def mat_file(struct: str, table: Mapping[str, Any]) -> bytes:
    from scipy.io import savemat

    buffer = io.BytesIO()
    savemat(buffer, {struct: table}, oned_as="column", do_compression=True)
    return buffer.getvalue()


def csv_file(
    axes: Mapping[str, Array], given: Mapping[str, Array], tables: Mapping[str, Array]
) -> str:
    """Every value that was given, and as many of the other axes' as keep the file small."""
    counts = {name: len(given.get(name, axes[name])) for name in AXES}
    share = {"L": 1.0, "VGS": 8.0, "VDS": 1.5, "VSB": 0.75}
    while np.prod(list(counts.values())) > CSV_ROWS and (long := _longer_than_two(counts, given)):
        counts[max(long, key=lambda name: counts[name] / share[name])] -= 1
    rows = [
        np.searchsorted(axes[name], given[name])
        if name in given
        else np.array(some_of(len(axes[name]), counts[name]))
        for name in AXES
    ]
    mesh = np.meshgrid(*(axes[name][k] for name, k in zip(AXES, rows, strict=True)), indexing="ij")
    columns = dict(zip(AXES, mesh, strict=True))
    columns |= {name: tables[name][np.ix_(*rows)] for name in TABLES}
    return table_text({name.lower(): values.ravel() for name, values in columns.items()}, digits=7)


def _longer_than_two(counts: Mapping[str, int], given: Collection[str]) -> list[str]:
    return [name for name, count in counts.items() if count > 2 and name not in given]
