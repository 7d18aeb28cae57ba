"""How large is my sampling error? The paper's closed form, the Python model and a simulator."""

import logging
from collections.abc import Mapping
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ...cards import physical
from ...cards.advice import note_left_at_zero, warn_of_use
from ...cards.load import CardLike, load_cards, preferring
from ...circuit.elements import Array, Circuit, Solver, Tran, take
from ...circuit.switch import BOOTSTRAPPED, BOTTOM_PLATE, COMPLEMENTARY, KINDS, held, switch_circuit
from ...model.card import Card
from ...reference.compiled import Compiled
from ...reference.solver import Reference
from ...simulate.choose import simulator_or_python
from ...support.errors import EkvgenError
from ...support.files import PathLike
from ...support.output import Output
from ...support.parallel import Pool, Progress
from ...support.plots import figure, plot_format
from ..arguments import shaped, swept
from ..gmid.quantities import corner_name, diffusion_length
from .areas import last_overdrive, split_error
from .budget import budget, widths
from .figures import FIGURES, SIMULATED, curves, figures
from .formula import Switch
from .plots import curve_panels, switch_panels
from .results import Line, SwitchResult
from .sampler import Sampler

log = logging.getLogger("ekvgen")
_LIMITS = {
    "w": (1e-9, 1e6), "l": (1e-9, 1e6), "w_other": (1e-9, 1e6), "fall_time": (1e-13, 1.0),
    "hold": (1e-17, 1e-3), "source_resistance": (0.0, 1e12), "temp": (-200.0, 400.0),
    "vin": (-1e3, 1e3), "high": (-1e3, 1e3), "low": (-1e3, 1e3), "skew": (-1.0, 1.0),
    "nf": (1.0, 1e4), "diffusion": (0.0, 100.0), "amplitude": (1e-6, 1e3), "tone": (1e-3, 1e12),
    "rate": (1e-3, 1e12), "bits": (1.0, 20.0),
}  # fmt: skip


def _has_edge_term(card: Card) -> bool:
    """The term is exponential in VBI, which in a converted card is only a number that fitted."""
    return bool(card["KQB"] or not (card["LREF"] or physical.is_converted(card)))


def closed_form(card: Card, v: Mapping[str, Array]) -> dict[str, Array]:
    """The paper's charges (C, positive) and error voltage for one NMOS or PMOS switch."""
    sign = card["SIGN"]
    switch = Switch.of(physical.device(card, v["temp"], W=v["w"], L=v["l"]))
    vin, high, low = v["vin"], v["high"], v["low"]
    if sign < 0:  # its bulk is at the high level
        vin, high, low = high - vin, high - low, 0.0 * low
    qa, qc = switch.qa(vin, high, low, v["fall_time"], v["hold"]), switch.qc(vin, high, low)
    channel, edge = switch.qb(vin)
    edge = edge * _has_edge_term(card)
    return {
        "vth": sign * switch.threshold(vin),
        "overdrive": high - vin - switch.threshold(vin),
        "qa": qa, "qb": channel + edge, "qb_channel": channel, "qb_edge": edge, "qc": qc,
        "dv_analytic": -sign * (qa + channel + edge + qc) / v["hold"],
    }  # fmt: skip


def _devices(cards: list[Card], kind: str) -> dict[int, Card]:
    by_sign = {}
    for sign in {"pmos": (-1,), "tgate": (1, -1)}.get(kind, (1,)):
        if any(card["SIGN"] == sign for card in cards):
            by_sign[sign] = preferring(cards, sign)
        else:
            by_sign[sign] = physical.complement(preferring(cards, -sign))
            log.warning("there is no %sMOS card: the other's mirror image is used", "NP"[sign < 0])
    return by_sign


def _waveform(solver: Solver, circuit: Circuit, analysis: Tran) -> Array:
    waveform: Array = held(solver.run(circuit, analysis))[0]
    return waveform


def _linearity(vin: Array, dv: Array) -> Line:
    """The least-squares line through the error, and the largest distance from it."""
    gain_error, offset = np.polyfit(vin, dv, 1)
    rest = np.abs(dv - offset - gain_error * vin).max()
    return {"offset": float(offset), "gain_error": float(gain_error), "nonlinearity": float(rest)}


def _signal(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of amplitude, tone, rate and bits that are given, or that follow from the others."""
    signal = {name: value for name, value in given.items() if value is not None}
    if ("tone" in signal or "bits" in signal) and "amplitude" not in signal:
        raise EkvgenError("--tone and --bits need --amplitude: the signal's peak about --vin")
    if "rate" in signal and "bits" not in signal:
        raise EkvgenError("--rate is for an error budget: give --bits too")
    if "bits" in signal and "rate" not in signal and "tone" not in signal:
        raise EkvgenError("--bits needs a sample rate: give --rate, or --tone for half of it")
    return signal


def _opening(kind: str, v: Mapping[str, Any]) -> dict[str, Any]:
    """The point of the one transistor whose edge takes the sample."""
    if kind in BOTTOM_PLATE:
        return {**v, "vin": 0.0 * v["vin"], "w": v["w_other"]}
    return {**v, "high": v["high"] + v["vin"] * (kind in BOOTSTRAPPED)}


def _check(kind: str, devices: Mapping[int, Card], v: Mapping[str, Array]) -> None:
    if np.any(v["low"] >= v["high"]) or np.any((v["vin"] < 0.0) | (v["vin"] > v["high"])):
        raise EkvgenError(f"low must be below high, and vin from 0 to high ({v['high'][0]:g} V)")
    if np.any(v["skew"]) and kind not in COMPLEMENTARY:
        raise EkvgenError("--skew delays the clock's complement, which only tgate and dummy have")
    if np.any(np.abs(v["skew"]) > 100.0 * v["fall_time"]):
        raise EkvgenError("the skew may be at most 100 fall times")
    if "rate" in v and np.any(v["fall_time"] >= 0.5 / v["rate"]):
        raise EkvgenError(
            "the clock's edge takes half a cycle or more: lower --fall-time or --rate"
        )
    vin = v["vin"] + v.get("amplitude", 0.0) * np.linspace(-1.0, 1.0, 9)[:, None]
    if np.any((vin < -1e-9) | (vin > v["high"] + 1e-9)):
        raise EkvgenError(f"the signal, vin +- amplitude, leaves 0 to high ({v['high'][0]:g} V)")
    at = {**v, "vin": vin, "high": v["high"] + vin * (kind in BOOTSTRAPPED)}
    overdrive = np.max([closed_form(card, at)["overdrive"] for card in devices.values()], axis=0)
    if np.any(off := overdrive <= 0.0):
        raise EkvgenError(
            f"the switch does not turn on at vin = {vin[off][0]:g} V: "
            f"raise --high, or use --kind {'tgate or ' * (kind != 'tgate')}bootstrapped"
        )


def _sampler(
    kind: str, devices: Mapping[int, Card], v: Mapping[str, float], ratio: float | None, w: float
) -> Sampler:
    """At another width, with the second transistor in that ratio to it."""
    sizes = {"w": w, "w_other": ratio * w if ratio else v["w_other"]}
    return Sampler(kind, devices, {**v, **sizes}, Reference(Compiled))


def _figures(sampler: Sampler) -> dict[str, Any]:
    return {**figures(sampler), "budget": budget(sampler) if "bits" in sampler.v else None}


def switch_error(
    card: CardLike,
    *,
    w: ArrayLike | None = None,
    l: ArrayLike,
    vin: ArrayLike,
    fall_time: ArrayLike,
    hold: ArrayLike,
    kind: str | None = None,
    high: ArrayLike | None = None,
    low: ArrayLike = 0.0,
    source_resistance: ArrayLike = 0.0,
    w_other: ArrayLike | None = None,
    temp: ArrayLike = 27.0,
    model: str | None = None,
    section: str | None = None,
    simulator: str | None = None,
    plot: PathLike | None = None,
    progress: Progress | None = None,
    force: bool = False,
    amplitude: ArrayLike | None = None,
    tone: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    bits: ArrayLike | None = None,
    nf: ArrayLike | None = None,
    diffusion: ArrayLike | None = None,
    skew: ArrayLike = 0.0,
) -> SwitchResult:
    """A switch on a hold capacitor: resistance, settling, pedestal, noise, droop and distortion.

    One number may be a list, which makes a sweep. `kind` is nmos, pmos, tgate, dummy, bootstrapped,
    bottom-plate or bootstrapped-bottom-plate. `w_other` is the width of the transmission gate's
    PMOS or the bottom switch (default w), or of the dummy (default w / 2). The clock runs between
    `low` and `high`, and its complement `skew` later. The signal is a `tone` of an `amplitude`
    about `vin`. `bits` and a sample `rate` add an error budget and the widths that meet it; without
    `w`, the best is taken. `diffusion` is the length of drain and source.

    Returns what `ekvgen switch --json` prints, which has the
    simulated error split into the paper's Qa, Qb and Qc.

    `force` lets `plot` replace a file that ekvgen did not write.
    """
    out = Output(card, force=force)
    cards = load_cards(card, model, section=section)
    kind = kind or ("pmos" if all(c["SIGN"] < 0 for c in cards) else "nmos")
    if kind not in KINDS:
        raise EkvgenError(f"there is no kind of switch {kind!r}: use {', '.join(KINDS)}")
    devices = _devices(cards, kind)
    main = next(iter(devices.values()))
    signal = _signal({"amplitude": amplitude, "tone": tone, "rate": rate, "bits": bits})
    if w is None and bits is None:
        raise EkvgenError("--w must be given, or --bits to have it chosen")
    diffusion = diffusion_length(main, None) or 0.0 if diffusion is None else diffusion
    given = {
        "w": w, "l": l, "vin": vin, "fall_time": fall_time, "hold": hold, "low": low, "temp": temp,
        "high": physical.usual_supply(main) if high is None else high,
        "source_resistance": source_resistance, "w_other": 1.0 if w_other is None else w_other,
        "skew": skew, "nf": main["NF"] if nf is None else nf, "diffusion": diffusion, **signal,
    }  # fmt: skip
    if w is None:
        given["w"] = physical.drawn(main, 1e-5)  # until it is chosen
    v, sweep = swept(given, {name: _LIMITS[name] for name in given})
    if w is None and sweep:
        raise EkvgenError("a sweep needs --w: a width is chosen for one point only")
    if np.any(v["nf"] % 1.0):
        raise EkvgenError("nf must be a whole number")
    diffusion_length(main, float(v["diffusion"].max()))
    if bits is not None:
        v.setdefault("rate", 2.0 * v.get("tone", np.zeros(1)))
        v.setdefault("tone", 0.5 * v["rate"])
    ratio = None if w_other is not None else 0.5 if kind == "dummy" else 1.0
    if ratio:
        v["w_other"] = v["w"] * ratio
    picture = plot and plot_format(plot)
    out.check(plot or None)
    sizes = {sign: [v["w"] if one is main else v["w_other"]] for sign, one in devices.items()}
    if kind in ("dummy", *BOTTOM_PLATE):
        sizes[1].append(v["w_other"])
    for sign, device in devices.items():
        physical.check_size(device, np.array(sizes[sign]), v["l"], v["nf"])
        if not device["KP"]:
            raise EkvgenError(f"{device.name} has KP = 0, so the switch never conducts")
    _check(kind, devices, v)
    extra: dict[str, Any] = {}
    if bits is not None and not sweep:
        one = {name: float(x[0]) for name, x in v.items()}
        least = max(card["WMIN"] or 2.0 * physical.usual_length(card) for card in devices.values())
        most = min(card["WMAX"] or 500.0 * least for card in devices.values())
        span = (physical.drawn(main, one["nf"] * x) for x in (least / (ratio or 1.0), most))
        extra["widths"] = widths(partial(_sampler, kind, devices, one, ratio), *span)
        if w is None:
            best = _sampler(kind, devices, one, ratio, extra["widths"]["best"]).v
            v |= {name: np.array([best[name]]) for name in ("w", "w_other")}
    opening = _opening(kind, v)
    formulas = [closed_form(device, opening) for device in devices.values()]
    overdrive = last_overdrive(np.array([formula.pop("overdrive") for formula in formulas]), v)
    for sign, device in devices.items():
        own = [v["w" if device is main else "w_other"]] + [v["w_other"]] * (len(sizes[sign]) - 1)
        point = {"w": np.array(own), "l": v["l"], "nf": v["nf"], "temp": v["temp"]}
        clock = {"vg": np.array([v["low"], v["high"]]), "vb": v["high"] * (sign < 0)}
        warn_of_use(device, point | clock)
        note_left_at_zero(device, ["capacitance", "junction leakage"])

    solvers: dict[str, Solver] = {
        "reference": Reference(),
        "simulated": (chosen := simulator_or_python(simulator)),
    }
    count = len(v["vin"])
    points = [{name: float(x[k]) for name, x in v.items()} for k in range(count)]
    samplers = [Sampler(kind, devices, point, Reference(Compiled)) for point in points]
    timed = v | {"rest": np.array([sampler.rest for sampler in samplers])}
    circuit, analysis = switch_circuit(kind, devices, timed)
    tasks = [
        (s, take(circuit, k), take(analysis, k)) for s in solvers.values() for k in range(count)
    ]
    with Pool(jobs=None if count > 3 else 1, progress=progress) as pool:
        rows = np.array(pool.map(_waveform, tasks, "transients"))
        found = pool.map(_figures, [(sampler,) for sampler in samplers], "samplers")
    if bits is not None:
        extra["budget"] = [one["budget"] for one in found] if sweep else found[0]["budget"]
    if not sweep:
        extra["simulated"] = figures(Sampler(kind, devices, points[0], chosen), SIMULATED)
        extra["curves"] = curves(samplers[0])
    waves = dict(zip(solvers, rows.reshape(2, count, -1) - v["vin"][:, None], strict=True))
    errors: dict[str, Any] = formulas[0] | {
        f"dv_{name}": wave[:, -1] for name, wave in waves.items()
    }
    errors |= {name: [one[name] for one in found] for name in FIGURES}
    facing = -1.0 if kind in BOTTOM_PLATE else 1.0
    splits = [
        split_error(kind, main, _opening(kind, take(timed, k)), overdrive[k], facing * wave)
        for k, wave in enumerate(waves["simulated"])
    ]
    for q in ("qa", "qb", "qc"):
        errors[f"{q}_simulated"] = np.array(
            [sum(getattr(part, q) for part in split.values()) for split in splits]
        )
    edge = v["fall_time"] + np.abs(v["skew"]) * (kind == "tgate")
    errors["turn_off_time"] = edge * [split["switch"].t2 for split in splits]
    if kind in (*COMPLEMENTARY, *BOTTOM_PLATE):
        errors["dv_analytic"] = None  # the paper has one transistor
    if not _has_edge_term(main):
        log.info(
            "%s is a fitted card: the closed form leaves out Qb's edge term, and is only a guide",
            main.name,
        )
    elif not (main["KQB"] or main["KJF"]):
        log.info("%s has KQB = 0: only the closed form has the edge term of Qb", main.name)
    result: dict[str, Any] = {
        "model": main.name,
        "kind": kind,
        "corner": corner_name(card, section),
        "simulator": chosen.name,
        "sweep": sweep,
    }
    result |= {name: shaped(values, sweep) for name, values in (v | errors).items()} | extra
    if sweep == ["vin"] and len(set(v["vin"])) >= 3:
        result["linearity"] = {
            name: None
            if errors[f"dv_{name}"] is None
            else _linearity(v["vin"], errors[f"dv_{name}"])
            for name in ("analytic", *solvers)
        }
    if plot and picture:
        panels = switch_panels(timed | {"edge": edge}, sweep, errors, waves, splits, chosen.name)
        panels = panels if sweep else [*curve_panels(extra["curves"]), *panels]
        models = " and ".join(device.name for device in devices.values())
        title = f"{kind} switch on {models}, corner {result['corner']}"
        out.write({plot: figure(panels, 2, picture, title)})
    return cast(SwitchResult, result)
