"""The picture of each check, from the curves that its bench handed over. Nothing here judges."""

import numpy as np

from ...support.plots import figure
from ..bench import Check
from . import circuits, equivalence, physics, regression
from .common import Judged

PLOTS = equivalence.PLOTS | physics.PLOTS | circuits.PLOTS | regression.PLOTS


def picture(check: Check, simulator: str) -> bytes | None:
    if not check.curves:
        return None
    name = check.name.rpartition("/")[2]
    with np.errstate(all="ignore"):
        return figure(PLOTS[name](Judged(name, simulator, check.tolerance), **check.curves))
