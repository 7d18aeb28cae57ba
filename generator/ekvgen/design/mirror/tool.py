"""How good a current source is my mirror, and how big must it be?"""

import logging
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from ...cards import physical
from ...cards.advice import left_at_zero, note_left_at_zero, outside_range, warn_of_use
from ...cards.load import CardLike, load_cards, preferring, section_names
from ...circuit.elements import Array, take
from ...model.card import Card, has_mismatch
from ...netlist.reader import TYPICAL
from ...reference.solver import CHUNK, Reference
from ...simulate.choose import Python, simulator_or_python
from ...simulate.simulator import Simulator
from ...support.errors import EkvgenError
from ...support.files import PathLike
from ...support.output import Output
from ...support.parallel import Pool, Progress
from ...support.plots import figure, plot_format
from ..arguments import shaped, swept
from .circuit import (
    BLOCK,
    SATURATED,
    Nodes,
    Point,
    diode,
    gate_voltage,
    input_node,
    linear_sigma,
    nominal,
    ratios,
    size_and_temp,
)
from .formula import pair_of
from .plots import mismatch_panels, source_panels
from .results import MirrorResult
from .sizing import Goal, least_areas, least_bias, smallest
from .source import figures, systematic_error

log = logging.getLogger("ekvgen")
SAFE_FORWARD_BIAS = 0.4  # V: above it the parasitic bipolar transistor wakes
MOST_SAMPLES = 10_000_000
MOST_SIZINGS = 50
_NEEDED = ("iref", "vbs", "temp", "ratio", "m")
LIMITS = {
    "w": (1e-9, 1e6),
    "l": (1e-9, 1e6),
    "vbs": (-50.0, 1.0),
    "iref": (1e-14, 1.0),
    "temp": (-200.0, 400.0),
}
_SOURCE_LIMITS = {"m": (1.0, 1e4), "ratio": (1e-3, 1e4), "vout": (-1e3, 1e3)}


def deviation(values: Array) -> tuple[float, list[float]]:
    """The paper's equation (2), and a 95 % interval that allows for heavy tails."""
    n, centred = len(values), values - values.mean()
    sigma = float(values.std(ddof=1))
    kurtosis = n * (centred**4).sum() / max((centred**2).sum() ** 2, 1e-300)
    spread = stdtrit(n - 1, 0.975) * 0.5 * np.sqrt((max(kurtosis, 3.0) - (n - 3) / (n - 1)) / n)
    return sigma, [sigma * float(np.exp(-spread)), sigma * float(np.exp(spread))]


def reference_samples(card: Card, point: Point, seed: int, samples: int) -> Array:
    """Iout / (ratio Iref) of each sample of one point, from the Python model."""
    nodes = take(nominal(card, point), 0)
    starts = range(0, samples, CHUNK)
    return np.concatenate(
        [ratios(Reference(), card, point, nodes, seed, k, min(CHUNK, samples - k)) for k in starts]
    )


def simulated_samples(
    card: Card, point: Point, seed: int, samples: int, simulator: Simulator | Python, pool: Pool
) -> Array:
    """The same samples from a simulator. The split into tasks does not depend on the pool."""
    nodes = take(nominal(card, point), 0)
    tasks = [
        (simulator, card, point, nodes, seed, k, min(BLOCK, samples - k))
        for k in range(0, samples, BLOCK)
    ]
    return np.concatenate(pool.map(ratios, tasks, f"Monte Carlo in {simulator.name}"))


def junction_current(card: Card, point: Point) -> float | None:
    """What the forward bias of one transistor draws from the bulk; None without a diode."""
    if left_at_zero(card, ["junction leakage"]):
        return None
    drawn = diode(card, point, gate_voltage(card, point)[0], "ib")["ib"]
    return float(card["SIGN"] * drawn / point.get("m", 1.0))


def _warn_of_bias(card: Card, point: Point) -> None:
    if point["vbs"] > SAFE_FORWARD_BIAS:
        drawn = junction_current(card, point)
        log.warning(
            "a forward bias of %.3g V is above %g V: the parasitic bipolar transistor, which EKV3 "
            "leaves out, turns on; %s",
            point["vbs"],
            SAFE_FORWARD_BIAS,
            "the card has no junction current"
            if drawn is None
            else f"each transistor's junctions draw {drawn:.3g} A",
        )


def _warn_of_current(card: Card, v: dict[str, Any], vg: Array) -> None:
    """A current so small that the circuit is hardly a mirror."""
    sign = card["SIGN"]
    if (sign * vg).min() < SATURATED:
        k = np.argmin(sign * vg)
        log.warning(
            "at iref = %.3g A the gate is at %.3g V, so the transistors are not saturated: "
            "raise iref, or lower W / L",
            v["iref"][k], vg[k],
        )  # fmt: skip
    share = (1.0 + v["ratio"]) * np.abs(diode(card, v, vg, "ig")["ig"]) / v["iref"]
    if share.max() > 0.02:
        log.warning(
            "the gates' leakage takes about %.0f %% of iref = %.3g A: that is in the systematic "
            "error, not in sigma",
            100.0 * share.max(), v["iref"][np.argmax(share)],
        )  # fmt: skip


def _warn_of_output(card: Card, found: dict[str, Any]) -> None:
    """Once for a whole sweep: where the mirror is no current source."""
    vout, v_min, v_in, r_out = (np.array(found[x]) for x in ("vout", "v_min", "v_in", "r_out"))
    if (vout < v_min).any():
        k = np.argmax(v_min - vout)
        log.warning(
            "vout = %.3g V is below v_min = %.3g V, so the output transistor is not saturated: "
            "raise vout or W / L%s", vout[k], v_min[k], ", or drop the cascode" * found["cascode"],
        )  # fmt: skip
    if v_in.max() > (supply := physical.usual_supply(card)):
        log.warning(
            "the input needs %.3g V, more than the supply of %g V: raise W / L", v_in.max(), supply
        )
    if not card["LAMBDA"]:
        log.warning(
            "%s has no channel-length modulation (LAMBDA), so r_out and the systematic error are "
            "too good", card.name,
        )  # fmt: skip
    if (r_out < 0.0).any():
        log.warning("r_out is negative: %s's output conductance is not sound there", card.name)


def _target(sigma: float | None, share: float | None, limit: float | None) -> float | None:
    if (share is None) != (limit is None) or (sigma is not None and share is not None):
        raise EkvgenError("give either --target-sigma, or both --target-yield and --limit")
    for name, value in (("target sigma", sigma), ("target yield", share), ("limit", limit)):
        if value is not None and not 1e-6 <= value < 1.0:
            raise EkvgenError(f"{name} = {value:g} is out of range: give a fraction, such as 0.05")
    return sigma if share is None or limit is None else limit / float(ndtri(0.5 + 0.5 * share))


def _remedies(card: Card, point: Point, target: float) -> dict[str, float | None]:
    """The least area at the point's bias and shape, and the least bias at its area."""
    bias = least_bias(card, point, target)
    drawn = None if bias is None else junction_current(card, {**point, "vbs": bias})
    return {
        **least_areas(card, point, target),
        "vbs_needed": bias,
        "junction_current_needed": drawn,
    }


def _warn_of_remedies(card: Card, v: dict[str, Any], rows: list[dict[str, Any]]) -> None:
    """Once for a whole sweep: a bias or a size that the target needs, and that is not safe."""
    needed = [row["vbs_needed"] or 0.0 for row in rows]
    _warn_of_bias(card, {**take(v, int(np.argmax(needed))), "vbs": max(needed)})
    areas = np.array([row["area_reference"] for row in rows])
    growth = np.sqrt(areas / (v["w"] * v["l"])) / card["SCALE"]
    if text := outside_range(card, v["w"] * growth, v["l"] * growth):
        log.warning("the area for the target leaves %s's stated range: %s", card.name, text)


def _points(card: Card, given: dict[str, Any], cascode: bool) -> tuple[dict[str, Any], list[str]]:
    """The arguments that are given, as arrays, and the names of those that are swept."""
    given = {name: value for name, value in given.items() if value is not None or name in _NEEDED}
    limits = {name: ends for name, ends in (LIMITS | _SOURCE_LIMITS).items() if name in given}
    v, sweep = swept(given, limits)
    if "vout" in v:
        v["vout"] = v["vout"] if card["SIGN"] > 0 else np.abs(v["vout"])
        if v["vout"].min() <= 0.0:
            raise EkvgenError(
                f"vout = {v['vout'].min():g} V: from the sources' rail, it must be above 0"
            )
    return {**v, "cascode": bool(cascode)}, sweep


def _sized(card: Card, v: dict[str, Any], goal: Goal) -> dict[str, Any]:
    """The points, each with the smallest size that meets the goal."""
    if len(v["iref"]) > MOST_SIZINGS:
        raise EkvgenError(f"a sweep may size at most {MOST_SIZINGS} mirrors")
    sizes = [smallest(card, take(v, k), goal) for k in range(len(v["iref"]))]
    return v | {name: np.array([size[name] for size in sizes]) for name in sizes[0]}


def _band(band: Sequence[float]) -> tuple[float, float]:
    if len(band) != 2 or not 1e-6 <= band[0] < band[1] <= 1e12:
        raise EkvgenError("the band is LOW,HIGH: two rising frequencies from 1 uHz to 1 THz")
    return float(band[0]), float(band[1])


def _corner(card: CardLike, section: str | None) -> str:
    offered = section_names(card)
    return section or next((name for name in TYPICAL if name in offered), "nominal")


def _check(card: Card, v: dict[str, Any], nodes: Nodes) -> None:
    """The warnings that need no more than the nominal voltages."""
    sign = card["SIGN"]
    vd = sign * v["vout"] if "vout" in v else nodes[input_node(v)]
    warn_of_use(card, size_and_temp(v) | {"vd": vd, "vg": nodes["g"], "vb": sign * v["vbs"]})
    _warn_of_current(card, v, np.asarray(nodes["g"]))
    note_left_at_zero(card, ["mismatch", "junction leakage", "noise"])
    _warn_of_bias(card, take(v, int(np.argmax(v["vbs"]))))
    units = np.concatenate([v["m"], v["m"] * v["ratio"]])
    if len(odd := units[np.abs(units - units.round()) > 1e-3 * units]):
        log.warning(
            "a side has %.4g unit transistors, which cannot be drawn: choose --m so that m and "
            "ratio times m are whole", odd[0],
        )  # fmt: skip


def mirror_mismatch(
    card: CardLike,
    *,
    w: ArrayLike | None = None,
    l: ArrayLike | None = None,
    iref: ArrayLike,
    vbs: ArrayLike = 0.0,
    temp: ArrayLike = 27.0,
    ratio: ArrayLike = 1.0,
    m: ArrayLike = 1.0,
    vout: ArrayLike | None = None,
    vout_max: float | None = None,
    cascode: bool = False,
    band: Sequence[float] = (1.0, 1e6),
    samples: int = 1000,
    seed: int = 1,
    target_sigma: float | None = None,
    target_yield: float | None = None,
    limit: float | None = None,
    target_error: float | None = None,
    margin: float = 0.05,
    model: str | None = None,
    section: str | None = None,
    simulator: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    plot: PathLike | None = None,
    progress: Progress | None = None,
    force: bool = False,
) -> MirrorResult:
    """A current mirror's mismatch, systematic error, output resistance, least output voltage and
    noise; or the smallest mirror that meets a target.

    The reference is `m` transistors of `w` by `l`, and the output `ratio` times as many. Numbers
    given as lists make a sweep. `vout` is from the sources' rail, and `vbs` positive for forward
    bias, in a PMOS too. A target is `target_sigma`, or the `target_yield` of mirrors within
    `limit`, all as fractions. Returns what `ekvgen mirror --json` prints.

    A `w` or `l` that is left out is found: sigma is then `margin` below the target, the output is
    saturated down to `vout`, and the systematic error is within `target_error` up to `vout_max`.

    `force` lets `plot` replace a file that ekvgen did not write.
    """
    out = Output(card, force=force)
    chosen = preferring(load_cards(card, model, section=section), 1.0)
    if not has_mismatch(chosen):
        raise EkvgenError(
            f"{chosen.name} has no mismatch constants: set MM_AVT, MM_AVFB, MM_AGAMMA or MM_ABETA "
            "on the card, or get them from measurements with --extract"
        )
    if not 2 <= samples <= MOST_SAMPLES or seed < 0:
        raise EkvgenError(f"samples must be from 2 to {MOST_SAMPLES}, and the seed 0 or more")
    given = {"w": w, "l": l, "vbs": vbs, "iref": iref, "temp": temp}
    v, sweep = _points(chosen, given | {"m": m, "ratio": ratio, "vout": vout}, cascode)
    target, picture = _target(target_sigma, target_yield, limit), plot and plot_format(plot)
    out.check(plot or None)
    ends, sized = _band(band), [name for name in "wl" if name not in v]
    top = physical.usual_supply(chosen) if vout_max is None else abs(vout_max)
    if not 0.0 < top <= 1e3:
        raise EkvgenError(f"vout_max = {top:g} is out of range: it must be above 0, up to 1000")
    if sized:
        if target is None or vout is None:
            raise EkvgenError(
                f"{', '.join('--' + name for name in sized)} must be given, or found from "
                "--target-sigma and --vout, the least output voltage"
            )
        v = _sized(chosen, v, Goal(target, margin, target_error, top))
    elif target_error is not None:
        raise EkvgenError("--target-error is for a sizing: leave out --w, --l or both")
    physical.check_size(chosen, v["w"], v["l"])
    analytic = pair_of(chosen, v).sigma(v["w"] * v["l"] * chosen["SCALE"] ** 2, v["vbs"])
    nodes = nominal(chosen, v)
    _check(chosen, v, nodes)
    found: dict[str, Any] = v | figures(chosen, v, nodes, top, ends, from_vout=bool(sized))
    _warn_of_output(chosen, found)
    solver = simulator_or_python(simulator)
    rows: list[dict[str, Any]] = []
    with Pool(jobs, scheduler, progress) as pool:
        for point in (take(v, k) for k in range(len(analytic))):
            drawn = {"simulated": simulated_samples(chosen, point, seed, samples, solver, pool)}
            drawn["reference"] = reference_samples(chosen, point, seed, samples)
            row: dict[str, Any] = {"junction_current": junction_current(chosen, point)}
            for name, gains in drawn.items():
                row[f"sigma_{name}"], row[f"interval_{name}"] = deviation(1.0 - gains)
                row[f"sigma_log_{name}"] = deviation(np.log(gains))[0] if gains.min() > 0 else None
            rows.append(row | (_remedies(chosen, point, target) if target and not sized else {}))
    if target and not sized:
        _warn_of_remedies(chosen, v, rows)
    linear = linear_sigma(chosen, v, nodes)
    found |= {
        "error_simulated": systematic_error(solver, chosen, v, nodes),
        "sigma_linear": linear,
        "sigma_analytic": analytic,
        "analytic_error": analytic / np.where(linear > 0.0, linear, np.nan) - 1.0,
    }
    found |= {key: [row[key] for row in rows] for key in rows[0]}
    corner = _corner(card, section)
    if plot and picture:
        panels = source_panels(chosen, point, found["v_min"][-1], top, ends)
        panels += mismatch_panels(chosen, point, v, sweep, found, drawn["simulated"] - 1.0, target)
        for panel in panels:
            panel.title = f"{chosen.name}, {corner}. {panel.title}"
        out.write({plot: figure(panels, 3, picture)})
    result = {
        "model": chosen.name,
        "corner": corner,
        "polarity": "n" if chosen["SIGN"] > 0 else "p",
        "cascode": found.pop("cascode"),
        "simulator": solver.name,
        "samples": samples,
        "seed": seed,
        "sweep": sweep,
        "sized": sized,
        "band": list(ends),
    }
    result |= {"target_sigma": target} if target else {}
    result |= {"margin": margin} if sized else {}
    result |= {name: shaped(values, sweep) for name, values in found.items()}
    return cast(MirrorResult, result)
