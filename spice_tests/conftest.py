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


@pytest.fixture
def cluster(tmp_path):
    """A Dask cluster of two workers on this machine."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=str(tmp_path),
        silence_logs=50,
    ) as running:
        yield running
