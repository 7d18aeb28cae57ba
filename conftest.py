"""Fixtures of both test folders."""

import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("EKVGEN_CACHE", str(Path(__file__).parent / ".tools" / "cache"))
# The processes that start from here keep the memory of large arrays, as glibc otherwise gives it
# back at once, and the kernel takes a tenth of the tests' time to provide it again.
os.environ.setdefault("MALLOC_MMAP_MAX_", "0")
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**30))
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
gc.set_threshold(50_000)  # by default, collecting takes several per cent of the tests' time

# Each parallel test process keeps to one core. The tools then work inside it, with the simulator
# and the models that it has loaded, unless a test asks for more jobs.
if (worker := os.environ.get("PYTEST_XDIST_WORKER")) and hasattr(os, "sched_setaffinity"):
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, {cores[int(worker.removeprefix("gw")) % len(cores)]})


def pytest_collection_modifyitems(items):
    """One process gets all the users of the slowest fixture, first, so no other waits for it.

    The longest tests follow, so that no core is idle while one of them ends the run.
    """
    items.sort(
        key=lambda x: ("converted" not in x.fixturenames, not x.get_closest_marker("minutes"))
    )


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: (exit status, stdout, stderr)."""
    from ekvgen.cli import main

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def ngspice():
    from support import simulator

    return simulator("ngspice")
