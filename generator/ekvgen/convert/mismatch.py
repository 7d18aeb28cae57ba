"""Mismatch constants, by Monte Carlo on a library's own statistics."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..circuit.elements import Array
from ..circuit.rows import SIZE, Rows, joined, numbered, select
from ..fit.noise import modelled
from ..fit.posterior import Differenced, Posterior
from ..fit.pruning import pruned
from ..fit.unknowns import centred, priors_of, size_priors
from ..foundry.device import LibraryDevice
from ..foundry.find import Source, differ, statistics_switches
from ..foundry.sampling import USUAL, Span
from ..foundry.sweeps import swept
from ..model.card import Card
from ..netlist.reader import sections_of
from ..reference.inversion import thresholds
from ..support.errors import NoSolution

SAMPLES, MOST, AT_ONCE = 100, 1500, 50  # instances of a size, of the middle one, and in a netlist
_TRIAL = np.array([0.1, 0.17, 0.24, 0.32, 0.42, 0.55, 0.75, 1.0])  # gates, of the supply
_NEAR = np.array([-0.26, -0.2, -0.14, -0.07, 0.02, 0.12])  # V, from the threshold
_GATES = len(_NEAR) + 4  # the others lead up to the supply
_DEVIATIONS = np.array([0.03, 0.1])  # of ln(sigma), and of its uncorrelated share
_PELGROM = ("MM_AVT", "MM_ABETA")
_NEEDLESS = 0.01  # of the misfit: less than sampling decides
_SUFFIXES = ("_mismatch", "_mm", "_mis", "_local")


def candidates(source: Source) -> Iterator[Source]:
    """Forms of a library that may have its mismatch on."""
    sections = sections_of(source.path)
    for suffix in _SUFFIXES if source.section else ():
        if (name := f"{source.section}{suffix}".lower()) in sections:
            yield replace(source, section=name)
    for name in statistics_switches(source.deck)[:6]:
        given = {key: v for key, v in source.parameters.items() if key.lower() != name.lower()}
        yield replace(source, parameters=given | {name: 1.0})


def _rows(span: Span, w: float, l: float, count: int, vg: Array) -> Rows:
    sizes = {"w": np.full(count, w), "l": np.full(count, l), "copy": np.arange(count)}
    return span.at(sizes, 27.0, vg, np.maximum(vg, min(0.4, span.vdd)), np.zeros(len(vg)))


def with_statistics(
    forms: list[tuple[LibraryDevice, Source]], span: Span, timeout: float
) -> tuple[LibraryDevice, Source] | None:
    """The first form of a device in which neighbours differ."""
    for varying, other in forms:
        try:
            rows = _rows(span, 4 * span.wmin, 4 * span.lmin, 3, span.vdd * _TRIAL)
            found = swept(varying, rows, "currents", timeout)
        except NoSolution:
            continue
        if differ({"id": found["id"].reshape(3, -1)[:, ::-1]}):
            return varying, other
    return None


def sizes(span: Span) -> list[tuple[float, float]]:
    widest, longest = min(USUAL, span.wmax), min(0.5 * USUAL, span.lmax)
    widths = np.geomspace(1.5 * span.wmin, max(widest, 2.0 * span.wmin), 3)
    lengths = (span.lmin, min(2.5 * span.lmin, span.lmax), max(longest, span.lmin))
    return [(float(f"{w:.2g}"), l) for l in lengths for w in widths]


def gates(card: Card, span: Span, w: float, l: float) -> Array:
    """From weak inversion on. Shares of a high supply would step over it."""
    threshold = float(thresholds(card, _rows(span, w, l, 1, np.zeros(1)))[0])
    strong = np.geomspace(0.25, max(span.vdd - threshold, 0.4), _GATES - len(_NEAR))
    return np.minimum(threshold + np.append(_NEAR, strong), span.vdd)


def sample(
    device: LibraryDevice, span: Span, w: float, l: float, vg: Array, seed: int, timeout: float
) -> Rows:
    seeded = replace(device, code=f".option seed={seed}\n{device.code!s}")
    return swept(seeded, _rows(span, w, l, AT_ONCE, vg), "currents", timeout)


def runs(card: Card, span: Span) -> list[tuple[float, float, Array, int]]:
    """Width, length, gate voltages and seed of each netlist: the middle size's first."""
    every = [(w, l, gates(card, span, w, l)) for w, l in sizes(span)]
    middle = every.pop(len(every) // 2)
    return [
        (*where, seed + 1)
        for where, count in zip([middle, *every], [MOST, *[SAMPLES] * len(every)], strict=True)
        for seed in range(count // AT_ONCE)
    ]


def pair_sigmas(samples: Sequence[Rows]) -> Rows:
    """From the results of `runs`: the sigma of a pair's ln(I1 / I2) at each size and bias.

    All sizes share their seeds, so they largely share their sampling error. The many samples of
    the middle size measure that error, and a regression takes it out of the others.
    `apart` is the share of a sigma that is not correlated with the size's weakest bias.
    """
    whole = [rows for rows in samples if len(rows["id"]) == AT_ONCE * _GATES]
    rows = joined(whole or samples)
    size = numbered(rows, SIZE)
    parts = [select(rows, size == k) for k in np.unique(size)]
    logs = [np.log(np.abs(part["id"]) + 1e-30).reshape(-1, _GATES) for part in parts]
    control, found = max(logs, key=len), []
    for part, own in zip(parts, logs, strict=True):
        shared = control[: len(own)] - control[: len(own)].mean(axis=0)
        slope = (own * shared).mean(axis=0) / (shared.var(axis=0) + 1e-300)
        missed = control.var(axis=0, ddof=1) - shared.var(axis=0, ddof=1)
        variance = np.maximum(own.var(axis=0, ddof=1) + slope**2 * missed, 0.0)
        first = select(part, np.arange(_GATES)) | {"op_sigma_ids": np.sqrt(2.0 * variance)}
        if (on := (np.median(own, axis=0) > np.log(1e-10)) & (variance > 0.0)).any():
            with_weakest = np.atleast_2d(np.corrcoef(own[:, on].T))[0]
            found.append(
                select(first, on) | {"apart": np.sqrt(1.0 - with_weakest.clip(-1, 1) ** 2)}
            )
    return joined(found)


def _apart(card: Card, rows: Rows, sigma: Array) -> Array:
    """The card's `apart`. It tells a current factor that varies by itself from one that follows."""
    _, first, size = np.unique(numbered(rows, SIZE), return_index=True, return_inverse=True)
    factor = modelled(card.updated(MM_AVT=0.0), rows, "op_sigma_ids")
    threshold, weakest = np.sqrt(np.maximum(sigma**2 - factor**2, 0.0)), first[size]
    apart: Array = factor * np.abs(threshold[weakest] - threshold) / (sigma[weakest] * sigma)
    return apart


def fitted(card: Card, rows: Rows) -> tuple[Card, float]:
    """The card with its constants, and the RMS of ln(our sigma / theirs)."""
    constants = priors_of(card, 1.0, 1.0, ["mismatch"])
    free = constants | size_priors(constants)

    def residuals(card: Card) -> Array:
        sigma = modelled(card, rows, "op_sigma_ids")
        errors = np.log(sigma / rows["op_sigma_ids"]), _apart(card, rows, sigma) - rows["apart"]
        return np.array(errors) / _DEVIATIONS[:, None]

    # The biases of one size share its samples, so they count as about four points.
    problem = Differenced(rows, 2.5**-0.5, residuals)
    card = centred(card.updated(MISMATCH=1), free)
    # Pelgrom's two come first: from afar, the others can find a response of the wrong sign.
    for moving in (_PELGROM, constants, free):
        card = Posterior(card, {key: free[key] for key in moving}, [problem]).solve(12)
    card, gone = pruned(Posterior(card, free, [problem]), _PELGROM, _NEEDLESS)
    card = Posterior(card, {k: p for k, p in free.items() if k not in gone}, [problem]).solve(5)
    return card, float(_DEVIATIONS[0] * np.sqrt(np.mean(residuals(card)[0] ** 2)))
