"""Mismatch constants, by Monte Carlo on a library's own statistics."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from ...measure.library import Source, differ, statistics_switches
from ...measure.measurements import Rows, select
from ...measure.sampling import USUAL, Span
from ...measure.sweeps import swept
from ...model.card import Card
from ...simulate.library import LibraryDevice
from ...simulate.library_text import sections_of
from ...support.errors import NoSolution
from .. import whole_priors as known
from ..figures import in_logarithm
from ..posterior import Posterior
from ..priors import times

SAMPLES, AT_ONCE = 200, 50  # instances of each size, and in one netlist
_SUFFIXES = ("_mismatch", "_mm", "_mis", "_local")


def candidates(source: Source) -> Iterator[Source]:
    """Forms of a library that may have its mismatch on."""
    sections = sections_of(source.path)
    for suffix in _SUFFIXES if source.section else ():
        if (name := f"{source.section}{suffix}".lower()) in sections:
            yield replace(source, section=name)
    for name in statistics_switches(source.text)[:6]:
        given = {key: v for key, v in source.parameters.items() if key.lower() != name.lower()}
        yield replace(source, parameters=given | {name: 1.0})


def _rows(span: Span, w: float, l: float, count: int) -> Rows:
    sizes = {"w": np.full(count, w), "l": np.full(count, l), "copy": np.arange(count)}
    vg = span.vdd * np.array([0.1, 0.17, 0.24, 0.32, 0.42, 0.55, 0.75, 1.0])
    return span.at(sizes, 27.0, vg, np.maximum(vg, min(0.4, span.vdd)), np.zeros(len(vg)))


def with_statistics(
    forms: list[tuple[LibraryDevice, Source]], span: Span, timeout: float
) -> tuple[LibraryDevice, Source] | None:
    """The first form of a device in which neighbours differ."""
    for varying, other in forms:
        try:
            found = swept(
                varying, _rows(span, 4 * span.wmin, 4 * span.lmin, 3), "currents", timeout
            )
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


def sample(
    device: LibraryDevice, span: Span, w: float, l: float, seed: int, timeout: float
) -> Rows:
    seeded = replace(device, code=f".option seed={seed}\n{device.code!s}")
    return swept(seeded, _rows(span, w, l, AT_ONCE), "currents", timeout)


def pair_sigmas(samples: Rows, count: int) -> Rows:
    """Of `count` instances of one size: the sigma of a pair's ln(I1 / I2) at each bias."""
    currents = np.abs(samples["id"]).reshape(count, -1) + 1e-30
    rows = select(samples, np.arange(currents.shape[1]))
    rows["op_sigma_ids"] = np.sqrt(2.0) * np.log(currents).std(axis=0, ddof=1)
    return select(rows, (np.median(currents, axis=0) > 1e-10) & (rows["op_sigma_ids"] > 0.0))


def fitted(card: Card, rows: Rows) -> tuple[Card, float]:
    """The card with its constants, and the RMS of ln(our sigma / theirs)."""
    free = {"MM_AVT": times(5e-9, 3.0), "MM_ABETA": times(5e-9, 3.0)}
    free |= known.size_priors({"MM_AVT": 0.15, "MM_ABETA": 0.5})
    deviation = (2.0 * SAMPLES) ** -0.5
    # The biases of one size share its samples, so they count as about three points.
    problem = in_logarithm(rows, "op_sigma_ids", deviation, len(rows["id"]) / 2.5)
    with threadpool_limits(1):
        card = Posterior(known.centred(card.updated(MISMATCH=1), free), free, [problem]).solve(15)
    return card, deviation * float(np.sqrt(np.mean(problem.residuals(card) ** 2)))
