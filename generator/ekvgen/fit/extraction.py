"""A card on its way through a recipe. A subclass has the data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection

import numpy as np

from ..circuit.elements import Array
from ..circuit.rows import Rows
from ..foundry.sampling import Span
from ..model.card import Card
from ..model.parameters import PARAMETERS
from ..reference.inversion import shapes_current
from .calibration import calibrated
from .constraints import constraints
from .posterior import Posterior, Problem
from .priors import Priors
from .pruning import pruned, undetermined_at_defaults, without_unseen_effects
from .recipes import Step
from .rules import RisingAsMeasured, Rule, with_rising_current
from .unknowns import centred, priors_of, size_priors, table_priors

_STRENGTHS = ("RLX", "IBA", "KG", "AGIDL", "KF")  # of effects that the device has, however small
RULES_SHARE = 0.1  # of the data's misfit: the most that a rule weighs at the start of a round
THOROUGH = 6  # times the usual search, before the rules count as kept


def leakages(rows: Rows, sign: float, floor: float) -> dict[str, bool]:
    """Whether the rows show each kind above a floor (A). What was not measured is NaN."""
    i_d, i_g, i_b = (np.abs(rows[name]) for name in ("id", "ig", "ib"))
    off, hot = sign * (rows["vg"] - rows["vs"]) <= 0.0, rows["temp"] > 50.0
    to_bulk = np.where(np.isnan(i_b), i_d, i_b)

    def above(currents: Array, share: float, least: float) -> bool:
        currents = currents[np.isfinite(currents)]
        return bool(len(currents) and np.quantile(currents, share) > least)

    high_field = np.isnan(i_b) & (np.abs(rows["vd"] - rows["vs"]) > 2.4)
    ionised = (i_d > 1e-7) & ((i_b > 1e-6 * i_d + 30.0 * floor) | high_field)
    return {
        "impact ionisation": bool(ionised.any()),
        "gate current": above(i_g, 0.99, floor),
        "GIDL": above(to_bulk[off & ~hot], 0.95, floor),
        "gate edge traps": above(to_bulk[off & hot], 0.9, max(floor, 3e-11)),
    }


class Extraction(ABC):
    size_scale = 1.0  # on the deviations of the size terms
    rules: tuple[type[Rule], ...] = (RisingAsMeasured,)  # silicon may have a hump in gm/Id

    def __init__(self, card: Card, span: Span, official_only: bool) -> None:
        self.card, self.span, self.official_only = card, span, official_only
        self.varied = "lwt"  # in the data
        self.held: Collection[str] = ()
        self.start: Card | None = None  # a user's card, whose values are the best priors there are
        self.free, self.effects = Priors(), dict[str, str]()  # the effect of each free key
        self.shown: list[str] = []  # the effects that have been fitted
        self.watched: dict[type[Rule], Rule] = {}
        self._searches, self.broken = 0, False  # whether the latest search found a rule broken
        self.undetermined: list[str] = []
        self.fitted: list[str] = []

    @abstractmethod
    def shows(self, effect: str, step: Step) -> bool:
        """Whether the data of a step show an effect."""

    @abstractmethod
    def problems(self, step: Step) -> list[Problem]:
        """An empty list if there is nothing to fit."""

    def settled(self) -> bool:
        return True

    def priors(self, effect: str) -> Priors:
        """Of an effect's unknowns that the user leaves free."""
        if effect == "size terms":
            priors = size_priors(self.free, self.size_scale)
        elif effect == "size tables":
            priors = table_priors(self.free, self.card)
        else:
            priors = priors_of(self.card, self.span.lmin, self.span.wmin, [effect], self.varied)
        return self.allowed(priors)

    def allowed(self, priors: Priors) -> Priors:
        allowed = {}
        for key, prior in priors.items():
            name, start = key.split()[0], self.start
            if set(self.held) & set(key.split()) or (
                self.official_only and PARAMETERS[name].extension
            ):
                continue
            stated = start and name in start.values and (start[name] > 0 or not prior.logarithmic)
            allowed[key] = prior.moved_to(start[name]) if start and stated else prior
        return allowed

    def _freed(self, step: Step) -> Priors:
        """Let a step's effects join. Returns the unknowns that it moves."""
        joining = Priors()
        for effect in (effect for effect in step.frees if self.shows(effect, step)):
            taken = set(" ".join(self.free).split())
            priors = {k: p for k, p in self.priors(effect).items() if not taken & set(k.split())}
            self.shown.append(effect)
            self.card, joining = centred(self.card, priors), joining | priors
            if not step.apart:
                self.free |= priors
                self.effects |= {key: self.effects.get(key.split("_")[0], effect) for key in priors}
        if step.apart:
            return joining | self.sized(joining)
        return {
            k: p for k, p in self.free.items() if not step.moves or self.effects[k] in step.moves
        }

    def sized(self, priors: Priors) -> Priors:
        """The size terms of unknowns that are fitted apart."""
        return {}

    def _rule_is_broken(self, effort: int) -> bool:
        """Search the range afresh, and watch the points that are most at risk from now on."""
        self._searches += 1
        found = {
            rule: rule.search(self.span, self.card, self.watched.get(rule), self._searches, effort)
            for rule in self.rules
        }
        self.watched = {rule: watched for rule, (watched, _) in found.items()}
        return any(broken for _, broken in found.values())

    def _constrained(self, step: Step, done: int = 0) -> list[Problem]:
        """The step's data, and what the card must keep.

        A badly broken rule is mended over several rounds, or the fit would give up the data for it.
        One that stays broken gains weight with each round that is done.
        """
        if not (problems := self.problems(step)) or not step.constrained:
            return problems
        budget = max(
            RULES_SHARE * Posterior(self.card, {}, problems).misfit(self.card), step.points
        )
        rules = [
            rule.within(self.card, budget, min(2.0**done, 12.0)) for rule in self.watched.values()
        ]
        silicon = RisingAsMeasured in self.rules
        return [*problems, *constraints(self.span, self.card, silicon), *rules]

    def run(self, step: Step, improved: Callable[[Card], None] | None = None) -> None:
        """`improved` gets the card each time that it gets better."""
        if not (free := self._freed(step)):
            return
        for done in range(step.rounds):
            searches = step.constrained and not step.moves
            self.broken = searches and self._rule_is_broken(THOROUGH if step.rounds > 2 else 1)
            if (done and not self.broken and self.settled()) or not (
                problems := self._constrained(step, done)
            ):
                break
            self.card = Posterior(self.card, free, problems).solve(step.iterations, improved)
        if step.doubts:
            problems = self._constrained(step)
            self.card, gone = without_unseen_effects(Posterior(self.card, free, problems))
            self.free = {key: prior for key, prior in self.free.items() if key not in gone}
        passes = (pruned, pruned, pruned, undetermined_at_defaults)[: 1 if step.apart else 4]
        for prune in passes * step.prunes:
            problems = self._constrained(step)
            card, gone = prune(Posterior(self.card, free, problems), _STRENGTHS)
            free, self.free = ({k: p[k] for k in p if k not in gone} for p in (free, self.free))
            self.card = Posterior(card, free, problems).solve(1 if step.apart else 2, improved)
        if step.apart:
            self.assess(step, free)

    def calibrated(self) -> Card:
        """Empirical terms take the meaning from the inner charge's `ic` and `vth`."""
        shaped = not self.official_only and shapes_current(self.card)
        return calibrated(self.card, self.span) if shaped else self.card

    def finished(self) -> Card:
        """Of a library's card, after its last step on the currents."""
        self.card = self.card if self.official_only else with_rising_current(self.span, self.card)
        return self.calibrated()

    def assess(self, step: Step, free: Priors) -> None:
        """Record which unknowns a step's data determine."""
        if free:
            self.fitted += " ".join(free).split()
            self.undetermined += Posterior(self.card, free, self.problems(step)).undetermined()
