"""A gm/Id table as a compact .mat file, and as CSV."""

import io
import logging
import math
import struct
import tempfile
import zlib
from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np

from ...circuit.elements import Array
from ...support.errors import EkvgenError
from ...support.plots import some_of
from ...support.tables import table_text
from .quantities import AXES, TABLES

log = logging.getLogger("ekvgen")
CSV_ROWS, MOST_CSV_ROWS = 1500, 500_000
_KEPT_BYTES = 100_000_000
# Bits kept after the leading one. pygmid inverts ratios of ID and GM, and fails on two equal ones.
_BITS = {"ID": 19, "GM": 19, "VT": 11, "GDS": 10, "STH": 10, "CGG": 9, "IGD": 6, "IGS": 6, "SFL": 6}
_FEWEST_BITS = 8  # 0.2 %
# Of the MAT-file format: bytes of its header and of a field's name, data types, array classes.
_HEADER, _NAME = 128, 32
_INT8, _INT32, _UINT32, _MATRIX, _COMPRESSED = 1, 5, 6, 14, 15
_STRUCT, _FLOATS = 2, {4: (7, 7), 8: (6, 9)}


def compact(name: str, values: Array) -> Array:
    """A table in single precision, with its last bits zero so that it compresses."""
    dropped = 23 - _BITS.get(name, _FEWEST_BITS)
    rounded: Array = values.astype(np.float32)
    bits = rounded.view(np.uint32)
    bits += 1 << (dropped - 1)
    bits &= 2**32 - 2**dropped
    return rounded


def _element(kind: int, data: bytes, later: int = 0) -> bytes:
    """A data element of a level 5 MAT-file, of which `later` more bytes follow."""
    return struct.pack("=II", kind, len(data) + later) + data + bytes(-len(data) % 8)


def _matrix(kind: int, shape: tuple[int, ...], name: bytes, content: bytes, later: int) -> bytes:
    flags = _element(_UINT32, struct.pack("=II", kind, 0))
    dimensions = _element(_INT32, np.array(shape, np.int32).tobytes())
    return _element(_MATRIX, flags + dimensions + _element(_INT8, name) + content, later)


def mat_file(name: str, head: Mapping[str, Any], stored: Callable[[str], Array]) -> bytes:
    """One compressed struct. SciPy would hold it three times over; this holds a table at a time."""
    from scipy.io import savemat

    def saved(variables: Mapping[str, Any]) -> bytes:
        savemat(buffer := io.BytesIO(), variables, oned_as="column")
        return buffer.getvalue()

    shape, width = stored("ID").shape, stored("ID").itemsize
    size, (array_class, number) = width * math.prod(shape), _FLOATS[width]
    padding = bytes(-size % 8)
    table = _matrix(array_class, shape, b"", _element(number, b"", size), size + len(padding))
    names = b"".join(key.encode().ljust(_NAME, b"\0") for key in (*head, *TABLES))
    fields = struct.pack("=Ii", 4 << 16 | _INT32, _NAME) + _element(_INT8, names)
    for value in head.values():  # a field is a variable without a name
        variable = saved({"x": value})[_HEADER:]
        fields += variable[:40] + _element(_INT8, b"") + variable[48:]
    later = len(TABLES) * (len(table) + size + len(padding))
    packer = zlib.compressobj(6 if size < 8e6 else 1)
    file = io.BytesIO()
    file.write(saved({}) + bytes(8))
    file.write(packer.compress(_matrix(_STRUCT, (1, 1), name.encode(), fields, later)))
    for key in TABLES:
        for part in (table, stored(key).ravel(order="F").data, padding):
            file.write(packer.compress(part))
    file.write(packer.flush())
    length = file.tell() - _HEADER - 8
    file.seek(_HEADER)
    file.write(_element(_COMPRESSED, b"", length))
    return file.getvalue()


def set_aside(content: bytes, stack: ExitStack) -> Callable[[], bytes]:
    """A large file waits on disk while the next model's table is made. The result reads it back."""
    file = stack.enter_context(tempfile.SpooledTemporaryFile(_KEPT_BYTES))  # noqa: SIM115
    try:
        if len(content) > _KEPT_BYTES:
            file.rollover()
        file.write(content)
        file.seek(0)
    except OSError as error:
        raise EkvgenError(f"cannot write a temporary file: {error.strerror}") from None
    return file.read


def csv_file(
    axes: Mapping[str, Array], given: Mapping[str, Array], tables: Mapping[str, Array]
) -> str:
    """Every value that was given, and as many of the other axes' as keep the file small."""
    if math.prod(len(given[name]) if name in given else 2 for name in AXES) > MOST_CSV_ROWS:
        log.warning("a CSV has at most %d rows: this one is a selection of the .mat", MOST_CSV_ROWS)
        given = {}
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
