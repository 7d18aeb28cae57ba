"""Millions of numbers as CSV: the bytes of "%.12g", from tables of digits."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_WORDS = 7  # of four bytes in a cell; zero bytes are padding
_REACH = 290  # the largest exponent


def _packed(texts: Iterable[str], words: int) -> NDArray[Any]:
    """(words, texts)"""
    return np.array(list(texts), f"S{4 * words}").view(np.uint32).reshape(-1, words).T.copy()


def _groups(width: int) -> NDArray[Any]:
    """Groups of digits; then the same without trailing zeros, for the last group that has any."""
    texts = [f"{k:0{width}}" for k in range(10**width)]
    groups: NDArray[Any] = _packed([*texts, *(text.rstrip("0") for text in texts)], 1)[0]
    return groups


_THREE, _FOUR = _groups(3), _groups(4)
_EXPONENTS = range(-_REACH, _REACH + 1)
_SCALES = np.array([float(f"1e{11 - e}") for e in _EXPONENTS])
_TAILS = _packed(("" if -4 <= e <= 0 else f"e{e:+03}" for e in _EXPONENTS), 2)
_ZEROS = np.array([-e if -4 <= e < 0 else 0 for e in _EXPONENTS])
_LEADS = _packed(
    (
        sign + (f"0.{'0' * (zeros - 1)}{digit}" if zeros else f"{digit}{point}")
        for zeros in range(5)
        for sign in ("", "-")
        for point in (".", "")
        for digit in range(10)
    ),
    2,
)


def _cells(values: NDArray[Any], cells: NDArray[Any]) -> None:
    size = np.abs(values)
    if values.min() == values.max():
        cells[:] = _packed([f"{values[0] + 0.0:.12g}"], _WORDS)
        return
    zero = size == 0.0
    exponent = np.floor(np.log10(size + zero)).astype(np.intp).clip(-_REACH, _REACH)
    place = exponent + _REACH
    scaled = np.minimum(size * _SCALES[place], 1e12 - 1.0)
    whole = np.rint(scaled)
    # Python prints near-ties, neighbours of a power of ten, and points that follow several digits.
    hard = (np.abs(scaled - whole) > 0.499) | (whole == 1e12 - 1.0) | ((scaled < 1e11) & ~zero)
    hard |= (exponent > 0) & (exponent < 12)
    digits = whole.astype(np.intp)
    upper = digits // 10**8
    lower = digits - upper * 10**8
    first, third = upper // 1000, lower // 10**4
    second, fourth = upper - first * 1000, lower - third * 10**4
    ended = lower == 0
    lead = 40 * _ZEROS[place] + 20 * (values < 0.0) + 10 * (ended & (second == 0)) + first
    cells[0], cells[1] = _LEADS[0][lead], _LEADS[1][lead]
    cells[2] = _THREE[second + 1000 * ended]
    cells[3] = _FOUR[third + 10**4 * (fourth == 0)]
    cells[4] = _FOUR[fourth + 10**4]
    cells[5], cells[6] = _TAILS[0][place], _TAILS[1][place]
    if hard.any():
        distinct, back = np.unique(values[hard], return_inverse=True)
        cells[:, hard] = _packed((f"{x:.12g}" for x in distinct.tolist()), _WORDS)[:, back]


def csv_rows(columns: Sequence[NDArray[Any]]) -> bytes:
    """Columns of finite numbers, all of one length."""
    cells = np.empty((len(columns), _WORDS, len(columns[0])), np.uint32)
    for values, own in zip(columns, cells, strict=True):
        _cells(values, own)
    cells[:-1, -1] |= _packed(["\0\0\0,"], 1)[0]
    cells[-1, -1] |= _packed(["\0\0\0\n"], 1)[0]
    return b"".join(  # in pieces that stay in the processor's cache
        cells[:, :, k : k + 128].transpose(2, 0, 1).tobytes().translate(None, b"\0")
        for k in range(0, cells.shape[2], 128)
    )
