"""Time and peak memory of `ekvgen gmid`, each process under `ulimit -v 4000000`.

    python benchmarks/gmid_tables.py [answers] [limit] [MODEL]... [-o DIR]

A MODEL, such as gf180_n, stands for its default table. Memory is that of the largest process.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CAP = 4_000_000 * 1024
LIMIT = "gu1996 --l 2u:20u:30 --vgs 0:5:200 --vds 0:5:100 --vsb 0:2:"
CASES = {
    "answers": [
        "gf180 --model gf180_n --w 10u --l 1u --current 10u",
        "sky130 --model sky130_p --l 0.5u --gm 1m --gm-id 15",
        "gf180 --model gf180_n --l 0.5u,1u,2u --corner tt,ss,ff --gm 126u --gm-id 16",
        "gf180 --model gf180_n --l 0.5u,1u,2u --vsb 0",
    ],
    "limit": [f"{LIMIT}51", f"{LIMIT}50"],  # the first is refused
}


def run(arguments, folder):
    print(f"$ ekvgen gmid {arguments}", flush=True)
    Path(folder).mkdir(parents=True)
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-m", "ekvgen", "gmid", *arguments.split()],
        cwd=folder,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
    )
    _, status, used = os.wait4(child.pid, 0)
    written = sum(path.stat().st_size for path in Path(folder).glob("gmid/*"))
    print(
        f"exit {os.waitstatus_to_exitcode(status)}, {time.perf_counter() - start:.1f} s, "
        f"processor {used.ru_utime + used.ru_stime:.1f} s, peak {used.ru_maxrss / 1e6:.2f} GB, "
        f"files {written / 1e6:.0f} MB\n",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("-o", help="a new folder that keeps the tables")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for case in options.cases:
            for k, arguments in enumerate(CASES.get(case, [f"{case[:-2]} --model {case}"])):
                run(arguments, Path(options.o or scratch) / f"{case}_{k}")
