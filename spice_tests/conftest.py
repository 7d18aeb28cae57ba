"""Fixtures that several files of this folder share."""

import fcntl
import json
import os

import pytest

from libraries import convert


@pytest.fixture(scope="session")
def converted(ngspice, tmp_path_factory):
    """The small library's kit: its folder and its JSON. Parallel test processes share one run."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "converted"
    folder.mkdir(exist_ok=True)
    with (folder / "result.json").open("a+") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        if not file.seek(0, os.SEEK_END):
            json.dump(convert(folder, "--jobs", 2), file)
        file.seek(0)
        return folder, json.load(file)
