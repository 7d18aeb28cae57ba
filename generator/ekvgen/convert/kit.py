"""The steps from a library to a kit. Each spreads its tasks over the pool."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..circuit.rows import LAYOUT, Rows, joined
from ..fit.from_library import LibraryFit
from ..fit.recipes import LIBRARY
from ..foundry.device import LibraryDevice
from ..foundry.find import Source, find_device, in_other
from ..foundry.sampling import TEMPS, Span
from ..foundry.sweeps import swept
from ..model.card import Card
from ..support.errors import EkvgenError, NoSolution
from ..support.parallel import Pool
from . import mismatch
from .circuits import Benches, Pair, measured
from .judging import Comparison, compared, unseen_rows
from .physics import Flaw, audit, library_flaws
from .request import Wanted
from .results import CircuitFigure

SIZES, BIASES = 48, 48  # at each temperature
SWITCH_SIZES = 20
NOISE_SIZES, NOISE_BIASES = 32, 14
CORNER_SIZES, CORNER_BIASES = 16, 20  # at each temperature


@dataclass
class Member:
    """One device of the kit, and its cards so far."""

    wanted: Wanted
    device: LibraryDevice
    span: Span
    fit: LibraryFit | None = None
    corners: dict[str, Card] = field(default_factory=dict)
    mismatch: dict[str, float] = field(default_factory=dict)
    mismatch_source: str = "none"
    mismatch_error: float | None = None
    comparison: Comparison | None = None
    factor: list[float] = field(default_factory=list)
    flaws: list[Flaw] = field(default_factory=list)

    @property
    def fitted(self) -> LibraryFit:
        assert self.fit
        return self.fit

    def card(self, corner: str = "tt") -> Card:
        card = self.corners.get(corner, self.fitted.card).updated(**self.mismatch)
        if not self.fitted.official_only:
            span = self.span
            card = card.updated(VDDMAX=span.vdd, TEMPMIN=span.temps[0], TEMPMAX=span.temps[1])
        # Seven digits are far more than the fit determines.
        return replace(card, values={k: float(f"{v:.7g}") for k, v in card.values.items()})


def _attempt(device: LibraryDevice, rows: Rows, kind: str, timeout: float) -> Rows | str:
    if not device.junctions:
        rows = rows | dict.fromkeys(LAYOUT, np.zeros(len(rows["w"])))
    try:
        return swept(device, rows, kind, timeout)
    except NoSolution as error:
        return str(error)


def _at_each_temperature(device: LibraryDevice, plans: list[Rows], timeout: float) -> Rows | str:
    found = [_attempt(device, rows, "terminals", timeout) for rows in plans]
    failed = [rows for rows in found if isinstance(rows, str)]
    return failed[0] if failed else joined([rows for rows in found if not isinstance(rows, str)])


class Kit:
    """`changed` is called with the name of the step, whenever the cards have got better."""

    def __init__(
        self, source: Source, pool: Pool, timeout: float, changed: Callable[[str], None]
    ) -> None:
        self.source, self.pool, self.timeout, self.changed = source, pool, timeout, changed
        self.members: list[Member] = []
        self.corners: dict[str, str] = {}
        self.problems: list[str] = []
        self._libraries: dict[str, list[LibraryDevice]] = {}

    def find(self, wanted: Sequence[Wanted]) -> None:
        assert self.source.text is not None  # read here, and not in each worker
        tasks = [(self.source, one.device, one.span, self.timeout) for one in wanted]
        found = self.pool.map(find_device, tasks, "trying the library")
        self.members = [Member(one, *own) for one, own in zip(wanted, found, strict=True)]
        self._libraries["tt"] = [member.device for member in self.members]
        self.problems += [
            f"{device.name} of the library has a negative overlap capacitance, "
            f"{-0.5 * device.overlap:.3g} F/m, as from a wrong sign in its code. The card and all "
            "its errors are for the library with that made positive, at drain and source"
            for device in self._libraries["tt"]
            if device.overlap
        ]

    def _characterised(
        self, plans: Sequence[tuple[list[Rows], Rows]], label: str
    ) -> list[tuple[Rows, Rows]]:
        """For each member: its terminals at each temperature in one table, and its noise."""
        tasks = [
            (member.device, rows, kind, self.timeout)
            for member, (sweeps, noise) in zip(self.members, plans, strict=True)
            for rows, kind in (*((rows, "terminals") for rows in sweeps), (noise, "noise"))
        ]
        found = []
        for (device, asked, kind, _), rows in zip(
            tasks, self.pool.map(_attempt, tasks, label), strict=True
        ):
            where = f"{device.name} at {asked['temp'][0]:g} C"
            if isinstance(rows, str):
                raise EkvgenError(f"ngspice cannot simulate {where}: {rows}")
            if lost := len(
                set(zip(asked["w"], asked["l"], strict=True))
                - set(zip(rows["w"], rows["l"], strict=True))
            ):
                self.problems.append(f"{where}: ngspice gave no {kind} for {lost} sizes, left out")
            found.append(rows)
        each = len(plans[0][0]) + 1
        return [
            (joined(found[k : k + each - 1]), found[k + each - 1])
            for k in range(0, len(found), each)
        ]

    def fit_typical(self, official_only: bool) -> None:
        def plan(span: Span) -> tuple[list[Rows], Rows]:
            sweeps = [
                span.scattered(span.sizes(SIZES, k), BIASES, temp, k)
                for k, temp in enumerate(TEMPS)
            ]
            sweeps.append(span.switching(SWITCH_SIZES, BIASES))
            noise = span.scattered(span.sizes(NOISE_SIZES, 9), NOISE_BIASES, 27.0, 9)
            # Noise counts where a transistor amplifies: on, and mostly saturated.
            vd = np.where(np.arange(len(noise["vd"])) % 2, 0.5 * span.sign * span.vdd, noise["vd"])
            return sweeps, noise | {"vg": span.sign * np.abs(noise["vg"]), "vd": vd}

        members = self.members
        data = self._characterised([plan(m.span) for m in members], "simulating the library")

        def step(
            fn: Callable[..., LibraryFit], tasks: list[tuple[object, ...]], label: str
        ) -> None:
            for member, fit in zip(members, self.pool.map(fn, tasks, label), strict=True):
                member.fit = fit
            self.changed(label)

        tasks = zip(members, data, strict=True)
        step(
            LibraryFit,
            [(m.wanted.name, *x, m.span, official_only) for m, x in tasks],
            "first guess",
        )
        for each in LIBRARY:
            if each.data == "amplifier" and not members[0].fitted.amplifying:
                self._characterise_amplifying()
            step(LibraryFit.after, [(m.fit, each) for m in members], each.name)

    def _characterise_amplifying(self) -> None:
        """The cards so far know the thresholds, and so where to ask."""
        plans = [
            ([rows], noise) for rows, noise in (m.fitted.amplifier_points() for m in self.members)
        ]
        data = self._characterised(plans, "simulating amplifiers' biases")
        for member, own in zip(self.members, data, strict=True):
            member.fitted.add_amplifying(*own)

    def judge(self) -> None:
        data = self._characterised([unseen_rows(m.span) for m in self.members], "unseen sizes")
        tasks = [(m.card(), *own) for m, own in zip(self.members, data, strict=True)]
        for member, comparison in zip(self.members, self.pool.map(compared, tasks), strict=True):
            member.comparison = comparison

    def find_flaws(self) -> None:
        """Of the library, in its typical section."""
        tasks = []
        for m in self.members:
            known = [m.fitted.rows, m.fitted.amplifying, m.comparison and m.comparison.theirs]
            tasks.append((m.device, m.card(), m.span, list(filter(None, known)), self.timeout))
        found = self.pool.map(library_flaws, tasks, "checking the library")
        for member, flaws in zip(self.members, found, strict=True):
            if isinstance(flaws, str):
                self.problems.append(f"{member.device.name}: its shape is not checked: {flaws}")
            else:
                member.flaws = flaws

    def audit_cards(self) -> None:
        corners = ("tt", *self.corners)
        tasks = [(m.card(corner), m.span) for m in self.members for corner in corners]
        found = iter(self.pool.map(audit, tasks, "checking the cards"))
        for member in self.members:
            factors, broken = zip(*(next(found) for _ in corners), strict=True)
            member.factor = [float(np.min(factors)), float(np.max(factors))]
            self.problems += [
                f"{member.wanted.name} is unphysical in corner {corner}: {'; '.join(texts)}"
                for corner, texts in zip(corners, broken, strict=True)
                if texts
            ]

    def fit_corners(self, sections: Mapping[str, str]) -> None:
        for corner, section in sections.items():
            other = replace(self.source, section=section)
            self._libraries[corner] = [in_other(m.device, self.source, other) for m in self.members]
        plans = [
            [
                m.span.scattered(m.fitted.corner_sizes(CORNER_SIZES, k), CORNER_BIASES, temp, k)
                for k, temp in enumerate(TEMPS, 5)
            ]
            for m in self.members
        ]
        tasks = [
            (device, rows, self.timeout)
            for devices in self._libraries.values()
            for device, rows in zip(devices, plans, strict=True)
        ]
        results = iter(
            self.pool.map(_at_each_temperature, tasks, "simulating corners") if sections else ()
        )
        found = {name: [next(results) for _ in plans] for name in self._libraries if sections}
        fits, complete = [], {}
        for corner, section in sections.items():
            pairs = list(zip(found["tt"], found[corner], strict=True))
            if any(
                isinstance(b, str) or not np.array_equal(a["w"], b["w"])
                for a, b in pairs
                if not isinstance(a, str)
            ):
                self.problems.append(f"corner {corner} is left out: section {section} fails")
                continue
            complete[corner] = section
            fits += [(m.fit, *pair) for m, pair in zip(self.members, pairs, strict=True)]
        cards = iter(self.pool.map(LibraryFit.corner, fits, "fitting corners") if fits else ())
        for corner in complete:
            for member in self.members:
                member.corners[corner] = next(cards)
        self.corners = complete
        self.changed("fitting corners")

    def fit_mismatch(self, given: Source | None) -> None:
        for member in self.members:
            if member.wanted.mismatch:
                member.mismatch = {"MISMATCH": 1.0, **member.wanted.mismatch}
                member.mismatch_source = "given constants"
        members = [member for member in self.members if not member.mismatch]
        others = [given] if given else list(mismatch.candidates(self.source))
        tasks = [
            ([(in_other(m.device, self.source, o), o) for o in others], m.span, self.timeout)
            for m in members
        ]
        forms = self.pool.map(mismatch.with_statistics, tasks) if tasks else []
        for member, form in zip(members, forms, strict=True):
            if form is None:
                self.problems.append(
                    f"{member.wanted.name} has no mismatch, as no statistics were found for "
                    f"{member.device.name}: give --mismatch-section, --mismatch-param or --avt"
                )
            else:
                self._monte_carlo(member, *form)
        self.changed("fitting mismatch")

    def _monte_carlo(self, member: Member, device: LibraryDevice, source: Source) -> None:
        runs = mismatch.runs(member.fitted.card, member.span)
        tasks = [(device, member.span, *run, self.timeout) for run in runs]
        found = self.pool.map(mismatch.sample, tasks, f"Monte Carlo of {device.name}")
        card, member.mismatch_error = mismatch.fitted(
            member.fitted.card, mismatch.pair_sigmas(found)
        )
        member.mismatch = {k: v for k, v in card.values.items() if k.startswith(("MM_", "MISM"))}
        switched = [f"{k}={v:g}" for k, v in source.parameters.items() if v]
        member.mismatch_source = ", ".join([f"Monte Carlo on {source}", *switched])

    def run_circuits(self) -> list[CircuitFigure]:
        """The typical pair in every circuit, and each corner in the ring."""
        signs = [int(member.span.sign) for member in self.members]
        names = ["ring", "switch", "amplifier"] if len(signs) == 2 else ["switch"] * (1 in signs)
        runs = [("tt", name) for name in names]
        runs += [(corner, "ring") for corner in self.corners if "ring" in names]
        spans = {s: m.span for s, m in zip(signs, self.members, strict=True)}
        junctions = all(m.device.junctions for m in self.members)
        tasks = []
        for corner, name in runs:
            cards = {s: m.card(corner) for s, m in zip(signs, self.members, strict=True)}
            theirs: Pair = dict(zip(signs, self._libraries[corner], strict=True))
            for pair in (theirs, cards):
                tasks.append((Benches(pair, cards, spans, junctions, self.timeout), name))
        found = self.pool.map(measured, tasks, "circuits") if tasks else []
        figures: list[CircuitFigure] = []
        for (corner, name), library, card in zip(runs, found[::2], found[1::2], strict=True):
            if isinstance(library, str) or isinstance(card, str):
                side, cause = ("library", library) if isinstance(library, str) else ("card", card)
                self.problems.append(
                    f"the {name} of corner {corner} fails with the {side}: {cause}"
                )
                continue
            figures += [
                CircuitFigure(
                    corner=corner, name=key, library=value, card=card[key],
                    ratio=card[key] / value if value else None,
                )
                for key, value in library.items()
            ]  # fmt: skip
        return figures
