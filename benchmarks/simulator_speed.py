"""Time the models in ngspice on a ring, an amplifier and a switch, in one run.

    python benchmarks/simulator_speed.py [--peer FILE ...] [--repeats 5]

A peer is a .va or .osdi file of an EKV3 variant, and runs with the same cards. Each figure is a
ratio to ngspice's built-in BSIM4 with a default card: the median over the repeats, and their range.
"""

import argparse
import re
from dataclasses import dataclass, replace

import numpy as np

from ekvgen import load_cards
from ekvgen.cards.modules import specialised, verilog_a
from ekvgen.cards.write import card_text
from ekvgen.cli.console import print_table
from ekvgen.model.variants import VARIANTS
from ekvgen.simulate.foreign import model_code
from ekvgen.simulate.ngspice import Ngspice
from ekvgen.simulate.openvaf import compiled

RING = [
    line
    for k in range(101)
    for line in (
        f"@a{k} n{(k + 1) % 101} n{k} 0 0 full_n w=1u l=0.13u",
        f"@b{k} n{(k + 1) % 101} n{k} vdd vdd full_p w=2u l=0.13u",
    )
]
AMPLIFIER = """@1 x out tail 0 full_n w=10u l=0.5u
@2 y in tail 0 full_n w=10u l=0.5u
@3 x x vdd vdd full_p w=5u l=0.5u
@4 y x vdd vdd full_p w=5u l=0.5u
@5 tail bias 0 0 full_n w=5u l=0.5u
@6 out y vdd vdd full_p w=20u l=0.5u
@7 out bias 0 0 full_n w=10u l=0.5u
@8 bias bias 0 0 full_n w=5u l=0.5u
i1 vdd bias 10u
c1 y out 0.5p
c2 out 0 1p
vin in 0 sin(0.8 0.1 1meg)""".splitlines()
SWITCH = """@1 out clock in 0 full_n w=2u l=0.13u
@2 out clockbar in vdd full_p w=2u l=0.13u
c1 out 0 0.2p
vin in 0 sin(0.6 0.5 3meg)
vclock clock 0 pulse(1.2 0 1n 0.2n 0.2n 5n 10n)
vclockbar clockbar 0 pulse(0 1.2 1n 0.2n 0.2n 5n 10n)""".splitlines()
CIRCUITS = {
    "ring": ([*RING, ".ic v(n0)=0", ".save v(n0)"], "tran 10p 6n"),
    "amplifier": ([*AMPLIFIER, ".save v(out)"], "tran 1n 10u"),
    "switch": ([*SWITCH, ".save v(out)"], "tran 0.1n 2u"),
}


@dataclass
class Entrant:
    label: str
    letter: str
    cards: str
    modules: dict


def entrants(peers):
    cards = load_cards("demo130")

    def with_code(label, variant, code):
        return Entrant(
            label, "n", card_text([replace(c, variant=variant) for c in cards]), {variant: code}
        )

    yield Entrant("BSIM4", "m", ".model full_n nmos level=54\n.model full_p pmos level=54", {})
    for variant in ("ekv3_s", "ekv3", "ekv3_rf"):
        yield with_code(variant, variant, verilog_a(variant))
        if variant != "ekv3_s":
            own = {
                f"{c.name}_va": specialised(replace(c, variant=variant), f"{c.name}_va")
                for c in cards
            }
            yield Entrant(
                f"{variant} specialised",
                "n",
                "\n".join(f".model {c.name} {c.name}_va" for c in cards),
                own,
            )
    for path in peers:
        library = compiled(model_code(path))
        variant = next(name for name in reversed(VARIANTS) if f"{name}\0".encode() in library)
        yield with_code(f"peer {variant}", variant, library)


def measure(entrant, circuit, simulator=Ngspice(600.0)):  # noqa: B008
    """Seconds of the whole transient, and its Newton iterations."""
    lines, command = CIRCUITS[circuit]
    netlist = [
        "speed",
        entrant.cards,
        "vdd vdd 0 1.2",
        *(line.replace("@", entrant.letter) for line in lines),
    ]
    _, log = simulator.execute(netlist, [[command, "rusage all"]], entrant.modules)
    found = (
        re.search(rf"Transient {what} = (\S+)", "\n".join(log))
        for what in (r"(?:analysis )?time", "iterations")
    )
    return [float(match[1]) for match in found]


def spread(ratios):
    return f"{np.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", action="append", default=[])
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--circuit", action="append", choices=CIRCUITS)
    options = parser.parse_args()
    field = list(entrants(options.peer))
    for circuit in options.circuit or CIRCUITS:
        runs = np.array(
            [[measure(entrant, circuit) for entrant in field] for _ in range(options.repeats)]
        )
        seconds, iterations = runs.transpose(2, 1, 0)
        per_iteration, labels = seconds / iterations, [entrant.label for entrant in field]
        rows = [
            (
                circuit,
                "seconds",
                "iterations",
                "time / BSIM4",
                "per iteration / BSIM4",
                "peer's time / this",
            )
        ]
        for k, label in enumerate(labels):
            peer = f"peer {label.split()[0]}"
            rows.append(
                (
                    label,
                    f"{np.median(seconds[k]):.3f}",
                    f"{iterations[k, 0]:.0f}",
                    spread(seconds[k] / seconds[0]),
                    spread(per_iteration[k] / per_iteration[0]),
                    spread(seconds[labels.index(peer)] / seconds[k]) if peer in labels else "",
                )
            )
        print_table(rows)
        print()


if __name__ == "__main__":
    main()
