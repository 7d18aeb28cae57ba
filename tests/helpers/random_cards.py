"""Seeded random cards, of processes that could exist."""

import numpy as np

from ekvgen import Card, load_cards
from ekvgen.cards import physical
from ekvgen.model.constants import EPS_OX
from ekvgen.model.parameters import PARAMETERS
from support import demo


def _spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_process(rng, folder):
    """The card of a process file, from 1.5 to 150 nm of oxide, with or without each option."""
    tox, sign = _spread(rng, 1.5e-9, 150e-9), rng.choice([-1, 1])
    needed = {
        "tox": tox,
        "doping": 3e23 * (4e-9 / tox) ** 1.3 * _spread(rng, 0.3, 3),
        "vto": sign * rng.uniform(0.1, 0.8),
        "mobility": _spread(rng, 0.005, 0.06),
    }
    options = {
        "overlap": 4 * tox,
        "junction_depth": 15 * tox,
        "junction_doping": 1e26,
        "gate_doping": _spread(rng, 3e25, 3e26),
        "parameters.UCRIT": _spread(rng, 2e6, 2e7),
        "parameters.LAMBDA": _spread(rng, 0.1, 1.5),
        "parameters.E0": _spread(rng, 1e8, 1e9),
        "parameters.E1": _spread(rng, 1e8, 1e9),
        "parameters.ETAD": _spread(rng, 0.3, 1.2),
        "parameters.LETA": _spread(rng, 0.1, 1.2),
        "parameters.RLX": _spread(rng, 3e-5, 1e-3),
    }
    chosen = needed | {key: value for key, value in options.items() if rng.random() < 0.5}
    lines = ["[nmos]" if sign > 0 else "[pmos]", *(f"{k} = {v}" for k, v in chosen.items())]
    (folder / "random.toml").write_text("\n".join(lines))
    return load_cards(folder / "random.toml")[0]


_KEPT = {"SIGN", "TG", "TNOM", "N0", "PHIF", "NUD", "TH_NOI", "NQS_NOI", "VOV", "LLN", "DELTA"}
_SWITCHES = ("KG", "IBA", "AGIDL", "PDITS", "WEDGE", "THC", "RLX", "HDIF", "LAMBDA", "ETAD", "LETA")


def random_card(rng):
    """A real card, or the defaults, with each value moved and some effects switched off."""
    bases = [*load_cards("sg13g2"), demo("full_n"), demo("full_p"), Card("default")]
    base = bases[rng.integers(len(bases))]
    values = dict(base.values)
    for name, row in PARAMETERS.items():
        if not (row.instance or row.integer or name in _KEPT) and base[name]:
            moved = base[name] * _spread(rng, 0.7, 1.4)
            values[name] = moved if row.allows(moved) else base[name]
    values |= {name: 0.0 for name in _SWITCHES if rng.random() < 0.25}
    if rng.random() < 0.5:
        values |= {name: 0.0 for name in PARAMETERS if name.startswith("JS")}
    return Card("random", values=values | {"TG": rng.choice([-1, -1, 0, 1])})


def random_size(rng, card):
    shortest = physical.usual_length(card)
    return {
        "W": shortest * _spread(rng, 2, 500),
        "L": shortest * rng.choice([1, _spread(rng, 1, 100)]),
    }


def full_supply(card):
    """0.4 V for each nanometre of oxide, however thick."""
    return max(4e8 * EPS_OX / card["COX"], physical.usual_supply(card))
