"""SPICE binary raw files, which both simulators write."""

import re

import numpy as np

from ..circuit.elements import Results
from ..support.errors import SimulationError


def read_raw(data: bytes) -> Results:
    """The vectors of the first plot, by lower-case name."""
    head, found, body = data.partition(b"Binary:\n")
    header = head.decode(errors="replace")
    points = re.search(r"^No\. Points:\s*(\d+)", header, re.M)
    if not found or not points:
        raise SimulationError("the simulator's result file is not complete")
    names = [
        line.split()[1].lower()
        for line in header.split("\nVariables:")[1].splitlines()
        if line.strip()
    ]
    kind = np.dtype(complex if re.search(r"^Flags:.*complex", header, re.M) else float)
    count = int(points[1]) * len(names)
    if not count or len(body) < count * kind.itemsize:
        raise SimulationError("the simulator's result file is not complete")
    table = np.frombuffer(body, kind, count).reshape(-1, len(names))
    return {name: table[:, k] for k, name in enumerate(names)}
