"""Fixtures that several files of this folder share."""

import copy
import fcntl
import json
import os
import pickle
import shlex

import pytest

from ekvgen import evaluate
from ekvgen.reference.solver import Reference
from ekvgen.simulate.openvaf import compiled, compiler
from ekvgen.validate import cold_start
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


@pytest.fixture(scope="session")
def unoptimising_compiler(tmp_path_factory):
    """OpenVAF without its optimiser, which takes five sixths of its time."""
    script = tmp_path_factory.mktemp("bin") / "openvaf-r"
    script.write_text(f'#!/bin/sh\nexec {shlex.quote(compiler().path)} -O0 "$@"\n')
    script.chmod(0o755)
    return script


@pytest.fixture
def unoptimised(unoptimising_compiler, monkeypatch):
    """For a source that only one test compiles. No later test gets what is compiled here."""
    monkeypatch.setenv("PATH", str(unoptimising_compiler.parent), prepend=os.pathsep)
    yield
    compiled.cache_clear()


@pytest.fixture(scope="session")
def answers():
    return {}


@pytest.fixture
def shared_reference(answers, monkeypatch):
    """Python answers each question once, for all simulators and faults."""

    def once(fn):
        def answer(*args, **keywords):
            if (key := pickle.dumps((fn.__name__, args, keywords))) not in answers:
                answers[key] = fn(*args, **keywords)
            return copy.deepcopy(answers[key])

        return answer

    monkeypatch.setattr(Reference, "run", once(Reference.run))
    monkeypatch.setattr(cold_start, "evaluate", once(evaluate))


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
