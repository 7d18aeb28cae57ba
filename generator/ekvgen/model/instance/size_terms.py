"""Parameters that vary with size by smooth terms, where a library would use bins (an extension)."""

from ...language.ops import Real, choose, effect_named, exp, minimum, named, sqrt
from ..parameters import Values
from ..table import SCALED_BY_SIZE, SHIFTED_BY_SIZE, SIZE_SUFFIXES

_SIZED = (*SHIFTED_BY_SIZE, *SCALED_BY_SIZE)
# For each term's parameter: the parameter that it changes, and its place in `size_basis`.
SIZE_TERMS = {
    f"{name}_{suffix}": (name, k) for name in _SIZED for k, suffix in enumerate(SIZE_SUFFIXES)
}


def size_basis(length: Real, width: Real, l_ref: Real, w_ref: Real) -> tuple[Real, ...]:
    """Each term is 1 at and below the reference size, and fades in a large device."""
    x = minimum(l_ref / length, 1.0)
    y = minimum(w_ref / width, 1.0)
    root_x, root_y = sqrt(x), sqrt(y)
    x_sq = x * x
    root_xy = root_x * root_y
    xy = x * y
    return root_x, x, x_sq, root_y, y, root_xy, xy


@effect_named("size_terms")
def sized_values(p: Values) -> Values:
    """Size terms: parameters at this length (x) and finger width (y).

    With x = LREF / L and y = WREF / W as drawn, a parameter P is shifted by
    P_L1 sqrt(x) + P_L2 x + P_L3 x^2 + P_W1 sqrt(y) + P_W2 y + P_P1 sqrt(x y) + P_P2 x y, or
    multiplied by the exponential of that. It is not in the report.
    """
    names = _SIZED

    def corrected() -> tuple[Real, ...]:
        basis = size_basis(p.L * p.SCALE, p.W * p.SCALE / p.NF, p.LREF, p.WREF)

        def one(name: str) -> Real:
            terms = zip(SIZE_SUFFIXES, basis, strict=True)
            _change = sum(getattr(p, f"{name}_{suffix}") * term for suffix, term in terms)
            if name in SCALED_BY_SIZE:
                return getattr(p, name) * exp(_change)
            return getattr(p, name) + (p.SIGN * _change if name == "VTO" else _change)

        return tuple(one(name) for name in names)

    sized = choose(p.LREF > 0.0, corrected, tuple(getattr(p, name) for name in names))
    own = {name: named(f"{name.lower()}_own", x) for name, x in zip(names, sized, strict=True)}
    return Values({**vars(p), **own})
