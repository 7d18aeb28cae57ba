"""Access to the table of parameters."""

from collections.abc import Mapping

import numpy as np

from ..language import parameters
from ..language.ops import Real
from ..language.parameters import Parameter
from .table import GROUPS

PARAMETERS: dict[str, Parameter] = {
    row[0]: Parameter(*row, group=group.title, instance=group.instance, extension=group.extension)
    for group in GROUPS
    for row in group.rows
}

_DEFAULTS = {name: np.float64(row.default) for name, row in PARAMETERS.items()}


class Values(parameters.Values):
    """A value for every parameter: the default, unless one is given."""

    def __init__(self, given: Mapping[str, Real]) -> None:
        self.__dict__.update(_DEFAULTS)
        super().__init__(given)
