"""Time and peak memory of `ekvgen eval` on random points, under `ulimit -v 4000000`.

    python benchmarks/eval_rows.py [ROWS]

The default of 10 million rows needs 8 GB in the temporary folder.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import ekvgen
from ekvgen.measure.point_tables import LARGEST
from ekvgen.support.digits import csv_rows

CAP = 4_000_000 * 1024
CARD = ("ihp130", "ihp130_n")
RANGES = {
    "w": (1e-6, 1e-5),
    "l": (2e-7, 5e-6),
    "vd": (0, 1.2),
    "vg": (0, 1.2),
    "vs": (0, 0),
    "vb": (-0.6, 0),
}


def run(points, output):
    start = time.perf_counter()
    command = ["eval", CARD[0], "--model", CARD[1], "--points", points, "-o", output]
    child = subprocess.Popen(
        [sys.executable, "-m", "ekvgen", *command],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
    )
    _, status, used = os.wait4(child.pid, 0)
    print(
        f"exit {os.waitstatus_to_exitcode(status)}, {time.perf_counter() - start:.1f} s, "
        f"processor {used.ru_utime + used.ru_stime:.1f} s, peak {used.ru_maxrss / 1e6:.2f} GB",
        flush=True,
    )


if __name__ == "__main__":
    count, rng = int(sys.argv[1]) if sys.argv[1:] else 10_000_000, np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as scratch:
        points, output = Path(scratch, "points.csv"), Path(scratch, "out.csv")
        with points.open("wb") as file:
            file.write(f"{','.join(RANGES)}\n".encode())
            for first in range(0, count, 10_000):
                size = min(10_000, count - first)
                columns = {name: rng.uniform(*ends, size) for name, ends in RANGES.items()}
                file.write(csv_rows(list(columns.values())))
        run(points, output)
        with output.open("rb") as file:
            names = file.readline().decode().split(",")
            rows = sum(piece.count(b"\n") for piece in iter(lambda: file.read(2**20), b""))
            file.seek(-2000, os.SEEK_END)
            written = float(file.read().splitlines()[-1].split(b",")[names.index("id")])
        last = {name: values[-1] for name, values in columns.items()}
        direct = ekvgen.evaluate(ekvgen.load_card(*CARD), want="id", **last)["id"]
        print(
            f"{rows} rows, {output.stat().st_size / 1e9:.1f} GB; id {written}, alone {direct:.12g}"
        )
        os.truncate(points, LARGEST + 1)  # and this is refused
        run(points, Path(scratch, "refused.csv"))
