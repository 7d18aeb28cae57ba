"""What moved since an earlier report."""

from ...circuit.elements import Array
from ...support.plots import Panel
from ..regression import QUANTITIES
from .common import GATE, Judged, Plots


def change(check: Judged, vg: Array, new: Array, old: Array) -> list[Panel]:
    panel = Panel(f"Change of {check.name.removeprefix('baseline_')}", GATE, "new / old - 1")
    return [panel.add(vg, new / old - 1.0, "each stored point", "o")]


PLOTS: Plots = {f"baseline_{name}": change for name in QUANTITIES}
