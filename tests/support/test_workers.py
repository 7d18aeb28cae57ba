import math
import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from ekvgen.support.cache import cached
from ekvgen.support.errors import SimulationError
from ekvgen.support.parallel import Pool
from ekvgen.support.worker import Worker


@pytest.mark.parametrize(
    ("call", "message"),
    [((os.abort,), "crashed"), ((time.sleep, 600), "did not finish within 3 s")],
)
def test_a_crash_or_a_hang_is_an_error_and_ends_the_process(call, message):
    worker = Worker("it")
    assert worker.call(math.sqrt, 4.0) == 2.0
    with pytest.raises(SimulationError, match=message):
        worker.call(*call, timeout=3)
    assert not worker.alive


def test_a_pool_keeps_order_and_reports_progress():
    seen = []
    with Pool(2, progress=lambda _, done, total: seen.append((done, total))) as pool:
        assert pool.map(math.sqrt, [(k * k,) for k in range(5)], "roots") == [0, 1, 2, 3, 4]
        with pytest.raises(RuntimeError, match="ValueError"):
            pool.map(math.sqrt, [(1,), (-1,)])
    assert seen == [(k, 5) for k in range(6)]


def test_the_cache_survives_races_damage_and_a_missing_home(tmp_path, monkeypatch):
    monkeypatch.setenv("EKVGEN_CACHE", str(tmp_path))
    content = bytes(range(256)) * 4000
    builds = []

    def build(_):
        builds.append(time.sleep(0.05))
        return content

    with ThreadPoolExecutor(8) as threads:
        assert set(threads.map(lambda _: cached("a", build), range(64))) == {content}
    assert len(builds) == 1 or os.name != "posix"
    (entry,) = tmp_path.iterdir()
    assert cached("a", lambda _: b"not built again") == content
    assert cached("b", lambda _: b"other") == b"other"
    entry.write_bytes(entry.read_bytes()[:-1])
    assert cached("a", lambda _: b"built again") == b"built again"
    monkeypatch.setenv("EKVGEN_CACHE", str(entry / "below a file"))
    assert cached("a", lambda _: b"not kept") == b"not kept"
