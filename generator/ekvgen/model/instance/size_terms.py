"""Parameters that vary with size without a step, where a library would use bins (an extension)."""

from collections.abc import Sequence
from itertools import pairwise

from ...language.ops import (
    Real,
    choose,
    effect_named,
    exp,
    function,
    log,
    minimum,
    named,
    sqrt,
)
from ..parameters import Values
from ..table import (
    ENTRIES,
    L_KNOTS,
    SCALED_BY_SIZE,
    SHIFTED_BY_SIZE,
    SIZE_SUFFIXES,
    TABULATED,
    W_KNOTS,
)

_SIZED = (*SHIFTED_BY_SIZE, *SCALED_BY_SIZE)
# For each term's parameter: the parameter that it changes, and its place in `size_basis`.
SIZE_TERMS = {
    f"{name}_{suffix}": (name, k)
    for name in _SIZED
    for k, suffix in enumerate([*SIZE_SUFFIXES, *(ENTRIES if name in TABULATED else ())])
}


def _smooth_terms(p: Values, length: Real, width: Real) -> tuple[Real, ...]:
    """Each is 1 at and below the reference size, and fades in a large device."""
    x = minimum(p.LREF / length, 1.0)
    y = minimum(p.WREF / width, 1.0)
    root_x, root_y = sqrt(x), sqrt(y)
    x_sq = x * x
    root_xy = root_x * root_y
    xy = x * y
    return root_x, x, x_sq, root_y, y, root_xy, xy


@function
def passed(size: Real, knot: Real, following: Real) -> Real:
    """The part of the way from one knot to the following that a size has gone, in the logarithm."""
    return choose(
        (following > knot) & (size > knot) & (knot > 0.0),
        lambda: log(minimum(size, following) / knot) / log(following / knot),
        0.0,
    )


def _weights(p: Values, size: Real, knots: Sequence[str]) -> dict[str, Real]:
    """Of each knot in an interpolation. Beyond the first and the last, that one has all."""
    _steps = [
        named(f"past_{a.lower()}", passed(size, getattr(p, a), getattr(p, b)))
        for a, b in pairwise(knots)
    ]
    _pairs = zip(knots, pairwise([1.0, *_steps, 0.0]), strict=True)
    return {knot: named(f"at_{knot.lower()}", before - after) for knot, (before, after) in _pairs}


def _table_terms(p: Values, length: Real, width: Real) -> tuple[Real, ...]:
    at = _weights(p, length, L_KNOTS) | _weights(p, width, W_KNOTS)
    return tuple(named(f"at_{k.lower()}", at[l] * at[w]) for k, (l, w) in ENTRIES.items())


def size_basis(p: Values, length: Real, width: Real) -> tuple[Real, ...]:
    """What each size term of a parameter is multiplied by."""
    return *_smooth_terms(p, length, width), *_table_terms(p, length, width)


def _drawn(p: Values) -> tuple[Real, Real]:
    return p.L * p.SCALE, p.W * p.SCALE / p.NF


@effect_named("size_tables")
def _tabulated(p: Values) -> dict[str, Real]:
    """Size tables: what smooth terms cannot follow of a library that is made of pieces.

    P_Tij is a further term of P at the length LKi and the finger width WKj. Between the knots it is
    interpolated in ln(L) and ln(W).

    See docs/model.md, Size tables.
    """

    def interpolated() -> tuple[Real, ...]:
        _terms = dict(zip(ENTRIES, _table_terms(p, *_drawn(p)), strict=True))
        return tuple(sum(getattr(p, f"{x}_{k}") * _terms[k] for k in ENTRIES) for x in TABULATED)

    _found = choose(p.LK1 > 0.0, interpolated, (0.0,) * len(TABULATED))
    return {x: named(f"{x.lower()}_table", v) for x, v in zip(TABULATED, _found, strict=True)}


@effect_named("size_terms")
def sized_values(p: Values) -> Values:
    """Size terms: parameters at this length (x) and finger width (y).

    With x = LREF / L and y = WREF / W as drawn, a parameter P is shifted by P_L1 sqrt(x) + P_L2 x +
    P_L3 x^2 + P_W1 sqrt(y) + P_W2 y + P_P1 sqrt(x y) + P_P2 x y, or multiplied by the exponential
    of that.

    See docs/model.md, Size terms.
    """
    names, tables = _SIZED, _tabulated(p)

    def corrected() -> tuple[Real, ...]:
        basis = _smooth_terms(p, *_drawn(p))

        def one(name: str) -> Real:
            terms = zip(SIZE_SUFFIXES, basis, strict=True)
            _change = sum(getattr(p, f"{name}_{suffix}") * term for suffix, term in terms)
            _change = _change + tables.get(name, 0.0)
            if name in SCALED_BY_SIZE:
                return getattr(p, name) * exp(_change)
            return getattr(p, name) + (p.SIGN * _change if name == "VTO" else _change)

        return tuple(one(name) for name in names)

    sized = choose(p.LREF > 0.0, corrected, tuple(getattr(p, name) for name in names))
    own = {name: named(f"{name.lower()}_own", x) for name, x in zip(names, sized, strict=True)}
    return Values({**vars(p), **own})
