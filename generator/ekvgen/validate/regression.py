"""What moved since an earlier report: the same devices at the same biases, simulated again."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..circuit.elements import Array
from ..circuit.terminals import admittance, currents, drain_noise
from ..reference.evaluate import check_points
from ..support.errors import EkvgenError
from ..support.files import MIB, PathLike, read_text
from .bench import Bench, Limit, Run, bench, relative
from .equivalence import sweeps

FORMAT = 1
# A smaller figure counts as its floor, which keeps a simulator's rounding out of the comparison.
QUANTITIES = {
    "id": 1e-10,
    "ig": 1e-10,
    "ib": 1e-10,
    "gm": 1e-12,
    "gds": 1e-12,
    "cgg": 1e-19,
    "cgd": 1e-19,
    "cdd": 1e-19,
    "sid": 1e-40,
}


@dataclass(frozen=True)
class Baseline:
    """One model's figures in an earlier report."""

    model: str
    sign: float
    points: dict[str, Array]
    values: dict[str, Array]
    tolerance: float


def read_baselines(path: PathLike, tolerance: float) -> list[Baseline]:
    try:
        report = json.loads(read_text(path, 64 * MIB))
        if report["format"] > FORMAT:
            raise EkvgenError(
                f"{path} has format {report['format']}, from a newer ekvgen: upgrade to read it"
            )
        found = []
        for model in (model for model in report["models"] if model.get("figures")):
            points = check_points(model["figures"]["points"])
            values = {
                name: np.array(column, dtype=float)
                for name, column in model["figures"]["values"].items()
            }
            if (
                len({array.shape for array in (*points.values(), *values.values())}) != 1
                or not points["vg"].size
            ):
                raise ValueError("its figures differ in length")
            found.append(Baseline(model["name"], model["sign"], points, values, tolerance))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise EkvgenError(
            f"{path} is not a report.json of ekvgen validate ({type(error).__name__}: {error})"
        ) from None
    return found


def matching(baselines: list[Baseline], name: str, sign: float, path: PathLike) -> Baseline:
    """The earlier model of the same name, or else the only one of the same polarity."""
    named = [old for old in baselines if old.model.lower() == name.lower()]
    alike = named or [old for old in baselines if old.sign == sign]
    if len(alike) != 1:
        raise EkvgenError(
            f"{path} has no figures for {name}; it has "
            f"{', '.join(o.model for o in baselines) or 'none'}"
        )
    return alike[0]


def _measure(b: Bench, point: dict[str, Array]) -> tuple[dict[str, Array], Run | None]:
    y, omega = admittance(b, b.card, point), 2.0 * np.pi * point["freq"]
    values = {"gm": y[0, 1].real, "gds": y[0, 0].real}
    values |= {
        name: y[j, k].imag / omega for name, j, k in (("cgg", 1, 1), ("cgd", 1, 0), ("cdd", 0, 0))
    }
    values |= {"sid": drain_noise(b, b.card, point)} if b.simulator.has_noise else {}
    return values | dict(
        zip(("id", "ig", "is", "ib"), currents(b, b.card, point), strict=True)
    ), b.last


@bench(
    "regression",
    cost=1.0,
    figures=Limit(
        0.0,
        "The figures that a later run compares itself with are all finite: the count of those "
        "that are not.",
    ),
)
def figures(b: Bench) -> None:
    plan = b.plan
    point = sweeps(
        plan,
        np.array([plan.vth - 0.1, plan.vth + 0.15, plan.vdd]),
        [(plan.vdd, 0.0), (0.05 + 0.1 * plan.vdd, 0.1 * plan.vdd)],
    )
    count = len(point["vg"])
    point = {name: np.broadcast_to(values, count) for name, values in point.items()}
    point["freq"] = np.where(np.arange(count) % 2, 1e3, 1e7)
    values, _ = _measure(b, point)
    b.judge(
        "figures",
        np.sum([~np.isfinite(column) for column in values.values()], axis=0).astype(float),
    )
    b.outcome.figures = {
        "points": {name: column.tolist() for name, column in point.items()},
        "values": {
            name: [float(f"{x:.10g}") for x in values[name]]
            for name in QUANTITIES
            if name in values
        },
    }


@bench(
    "regression",
    lambda _: None,
    1.0,
    (),
    **{
        f"baseline_{name}": Limit(
            1e-3, f"The relative change of {name} since the baseline, with a floor of {floor:g}."
        )
        for name, floor in QUANTITIES.items()
    },
)
def baseline(b: Bench) -> None:
    old: Baseline = b.baseline
    known = [
        name
        for name in QUANTITIES
        if name in old.values and (name != "sid" or b.simulator.has_noise)
    ]
    b.limits = {
        f"baseline_{n}": Limit(old.tolerance, b.limits[f"baseline_{n}"].reason) for n in known
    }
    values, run = _measure(b, old.points)
    for name in known:
        errors = relative(values[name], old.values[name], QUANTITIES[name])
        k = int(np.argmax(errors))
        change = {"vg": old.points["vg"], "new": values[name], "old": old.values[name]}
        curves: dict[str, Any] = change if errors[k] > old.tolerance else {}
        moved = f"{name} {old.values[name][k]:.6g} -> {values[name][k]:.6g} at"
        b.judge(f"baseline_{name}", errors, run=run, note=moved, **curves)
