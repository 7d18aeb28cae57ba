"""Time a kit and its foundry's library on a ring of 101 inverters, in the ngspice program.

    python benchmarks/kit_speed.py gf180 [--card FILE] [--va psp103.va] [--repeats 3]

The kit runs on ekv3.va, and then as `ekvgen generate --specialize` writes it.
The time is the processor's, for the whole transient, without reading the netlist. Other work only
ever adds to it, so the ratio of each side's least times is the steadiest figure. Each run gets new
copies of the compiled models, as a copy can be far slower than its equals, run after run.
"""

import re
import shutil
import tempfile
from pathlib import Path

import numpy as np
from kit_bench import Card, Library, ngspice, parser, spent
from kit_circuits import ring_lines

from ekvgen import generate


class Specialised(Card):
    """The kit's typical corner, folded into a module for each model."""

    def __init__(self, options, folder):
        super().__init__(options)
        self.folder, self.files = folder, generate(self.path, folder, specialize=True)

    def sources(self):
        return [path for path in self.files if path.suffix == ".va"]

    def head(self, statistics):
        return f".include {self.folder}/specialised.lib"


def timed(side, commands):
    deck = side.deck(ring_lines(side, 101), commands)
    with tempfile.TemporaryDirectory() as work:
        deck = re.sub(r"(?<=^pre_osdi ).*", lambda m: shutil.copy(m[0], work), deck, flags=re.M)
        before = spent()
        printed = ngspice(deck, side.settings)
        return spent() - before, printed


def transient(side):
    """Seconds with the netlist's reading, those of the reading alone, and Newton iterations."""
    seconds, printed = timed(side, ["tran 10p 20n", "rusage all"])
    iterations = int(re.search(r"Transient iterations = (\d+)", printed)[1])
    return seconds, timed(side, ["tran 10p 10p"])[0], iterations


def main():
    words = parser(__doc__)
    words.add_argument("--repeats", type=int, default=3)
    options = words.parse_args()
    with tempfile.TemporaryDirectory() as work:
        sides = [Library(options), Card(options), Specialised(options, Path(work) / "folded")]
        runs = np.array([[transient(side) for side in sides] for _ in range(options.repeats)])
    whole, reading, iterations = runs.transpose(2, 0, 1)
    least = whole.min(axis=0) - reading.min(axis=0)
    names, times = ("library", "kit", "specialised kit"), whole - reading
    for name, seconds, count in zip(names, least, iterations[0], strict=True):
        print(f"{name}: at least {seconds:.2f} s, {count:.0f} iterations")
    for k in (1, 2):
        ratios = times[:, k] / times[:, 0]
        print(f"{names[k]} / library: {least[k] / least[0]:.2f} of the least times;", end=" ")
        print(f"median {np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})")


if __name__ == "__main__":
    main()
