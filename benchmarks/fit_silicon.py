"""Fit all of one polarity's IHP measurements, without and with cross-validation.

    python benchmarks/fit_silicon.py FOLDER nmos [--jobs 2] [--keep OUT]

FOLDER has the folders nmos* and pmos*. The times are those of the whole command, with its report.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def run(title, words):
    before, start = os.times(), time.perf_counter()
    command = [Path(sys.executable).with_name("ekvgen"), "fit", "--json", "--force", *words]
    (model,) = json.loads(subprocess.check_output(command, text=True))["models"]
    cpu = sum(os.times()[2:4]) - sum(before[2:4])
    print(f"{title}: {time.perf_counter() - start:.0f} s, {cpu:.0f} s of CPU", flush=True)
    return model


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("polarity", choices=("nmos", "pmos"))
    parser.add_argument("--jobs", default="2")
    parser.add_argument("--keep", type=Path, help="a folder for the card and its report")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        card = (options.keep or Path(work)) / f"{options.polarity}.lib"
        words = [*sorted(options.folder.glob(f"{options.polarity}*")), "-o", card]
        words += ["--jobs", options.jobs]
        run("without cross-validation", [*words, "--no-cross-validate"])
        model = run("with it", words)
    for key in ("error", "shape_error", "cross_validated_error", "cross_validated_shape_error"):
        print(f"{key}: {model[key]:.3f}")
    keys = ("temperatures", "temperature_errors", "temperature_cross_validated_shape_errors")
    for temp, error, shape in zip(*(model[key] for key in keys), strict=True):
        print(f"{temp:.0f} C: error {error:.3f}, cross-validated shape error {shape:.3f}")
    for geometry in model["geometries"]:
        print(f"{geometry['name']}: {geometry['cross_validated_shape_error']:.3f}")


if __name__ == "__main__":
    main()
