"""What `fit_card` returns beside the cards. Each error is the RMS error in ln(Id)."""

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


class ModelFit(TypedDict):
    name: str  # on the card
    sign: float  # 1 for an NMOS, -1 for a PMOS
    error: float | None  # of the fitted card, over all geometries
    cross_validated_error: float | None  # each left out in turn; None if off, or with under three
    points: int  # that were fitted
    dropped: dict[str, int]  # points left out, by reason
    noise_floor: float  # A, of the measurements
    temperatures: list[float]  # Celsius, of the measurements
    suspects: list[str]  # warnings about the data
    geometries: list[GeometryFit]  # one for each measured size
    fitted: list[str]  # the parameters that were free
    undetermined: list[str]  # those whose deviation the data narrow by less than half


class FitSummary(TypedDict):
    files: int  # that were read
    assumed: list[str]  # what the files left open, and what was taken for it
    models: list[ModelFit]  # in the order of the cards
    card: str | None  # path of the card file, if one was written
    report: str | None  # path of the HTML report, if one was written
