"""What `fit_card` returns beside the cards.

Each error is the RMS of ln(model / measured). A shape error is that of the drain current after each
geometry's best shift of the gate voltage, which takes out its own mismatch.
"""

from typing import TypedDict


class GeometryFit(TypedDict):
    w: float  # m, total width
    l: float  # m, gate length
    nf: float  # fingers
    m: float  # devices in parallel
    name: str  # the size, as the report writes it
    points: int  # that count towards the errors
    error: float | None  # of the fitted card
    cross_validated_error: float | None  # of a fit without this geometry, if one was made
    shape_error: float | None
    cross_validated_shape_error: float | None


class CurveFit(TypedDict):
    file: str
    kind: str  # "capacitance", "diode current" or "noise"
    points: int
    error: float


class ModelFit(TypedDict):
    name: str  # on the card
    sign: float  # 1 for an NMOS, -1 for a PMOS
    error: float | None  # of the fitted card, over all geometries
    cross_validated_error: float | None  # each left out in turn; None if off, or with under three
    shape_error: float | None
    cross_validated_shape_error: float | None
    points: int  # that describe the channel
    dropped: dict[str, int]  # points left out, by reason
    noise_floor: float  # A, of the measurements
    temperatures: list[float]  # Celsius, of the measurements
    temperature_errors: list[float | None]  # of the drain current, at each of them
    temperature_cross_validated_shape_errors: list[float | None]  # one shift serves them all
    leakage_errors: dict[str, float]  # of "ig" and "ib", where they were measured
    curves: list[CurveFit]  # one for each file that is no DC sweep
    suspects: list[str]  # warnings about the data
    warnings: list[str]  # what fits poorly, and the likely cause
    geometries: list[GeometryFit]  # one for each measured size
    fitted: list[str]  # the parameters that were free
    undetermined: list[str]  # those whose deviation the data narrow by less than half


class FitSummary(TypedDict):
    files: int  # that were read
    assumed: list[str]  # what the files left open, and what was taken for it
    skipped: dict[str, str]  # files that could not be used, and why
    ignored: dict[str, int]  # headings that were not read, and in how many files
    dropped: dict[str, int]  # points left out in reading, by reason
    models: list[ModelFit]  # in the order of the cards
    card: str | None  # path of the card file, if one was written
    report: str | None  # path of the HTML report, if one was written
