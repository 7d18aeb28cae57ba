"""Which values of a subcircuit become nodes, and in what form."""

import numpy as np
import pytest

from ekvgen.emit.cuts import USUAL, choose_cuts, sampled
from ekvgen.emit.graph import Graph, reachable
from ekvgen.language.ops import exp, log, sqrt


def is_softened(use):
    """For a value that is far below 1, spans many decades, and is too long to be written twice."""
    v = Graph().node("probe", (), ("a", "b"))
    small = 1e-6 * exp(sum(v * (k / 210.0) for k in range(1, 21)))
    roots = [use(small), small * v]
    nodes = reachable(roots)
    values = sampled(nodes, {("a", "b"): np.linspace(-30.0, 0.0, 2 * USUAL)})
    return choose_cuts(nodes, roots, values)[small.index].softened


@pytest.mark.parametrize(
    "use", [log, lambda x: log(0.5 * x * (1.0 + x)), lambda x: log(3.0 / sqrt(x))]
)
def test_a_small_factor_under_a_logarithm_cannot_overshoot_below_zero(use):
    assert is_softened(use)


def test_a_small_term_under_a_logarithm_stays_linear():
    assert not is_softened(lambda x: log(1.0 + x))
