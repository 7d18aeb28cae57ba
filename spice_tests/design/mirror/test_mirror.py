import json
import threading

import numpy as np
import pytest

from ekvgen import load_card, mirror_mismatch
from ekvgen.design.mirror.tool import reference_samples, simulated_samples
from ekvgen.support.parallel import Pool

MIRROR = {"w": 10e-6, "l": 10e-6, "iref": 1e-9}
POINT = MIRROR | {"vbs": 0.2, "temp": 27.0}


def test_mirror_follows_equation_8_and_falls_with_forward_bias(ngspice):
    r = mirror_mismatch("chen1996", **MIRROR, vbs=[0.0, 0.1, 0.2, 0.3, 0.4], samples=4000, jobs=1)
    assert r["sigma_simulated"] == pytest.approx(r["sigma_analytic"], rel=0.1)
    assert r["sigma_simulated"] == pytest.approx(r["sigma_reference"], rel=1e-5)
    assert (np.diff(r["sigma_simulated"]) < 0).all()


def test_mirror_is_flat_in_weak_inversion_and_rolls_off(ngspice):
    weakest, weak, strong = mirror_mismatch(
        "chen1996", **MIRROR | {"iref": [1e-10, 1e-9, 1e-5]}, samples=400, jobs=1
    )["sigma_simulated"]
    assert weakest == pytest.approx(weak, rel=0.05) and strong < 0.25 * weak


def test_mirror_sizing_meets_its_target_and_warns(cli, ngspice, tmp_path):
    command = "mirror chen1996 --w 2.7u --l 2.7u --iref 1n --samples 200 "
    command += "--target-yield 0.9545 --limit 0.2 --json --plot"
    status, out, err = cli(*command.split(), tmp_path / "m.png")
    r = json.loads(out)
    assert status == 0 and r["area_analytic"] == pytest.approx(31.1e-12, rel=0.01, abs=0)
    assert r["vbs_needed"] > 0.4 and r["junction_current_needed"] > 1e-12 and "above 0.4 V" in err
    side = r["area_reference"] ** 0.5
    ratio = reference_samples(
        load_card("chen1996"), POINT | {"w": side, "l": side, "vbs": 0.0}, 1, 20000
    )
    assert np.mean(np.abs(1 - ratio) < 0.2) == pytest.approx(0.9545, abs=0.01)


def test_samples_depend_on_the_seed_alone(ngspice):
    card = load_card("chen1996")
    with Pool(1) as alone, Pool(2) as two:
        few, more, other = (
            simulated_samples(card, POINT, seed, n, ngspice, pool)
            for seed, n, pool in ((1, 400, alone), (1, 700, two), (2, 400, alone))
        )
    assert (few == more[:400]).all() and not np.isin(other, few).any()
    assert reference_samples(card, POINT, 1, 700) == pytest.approx(more, rel=1e-5)


def test_dask_gives_the_local_result_even_if_a_worker_stops(cli, ngspice, cluster, tmp_path):
    options = MIRROR | {"samples": 3000, "seed": 5}
    local = mirror_mismatch("chen1996", jobs=1, **options)
    address = cluster.scheduler_address
    assert mirror_mismatch("chen1996", scheduler=address, **options) == local
    stopped = threading.Event()

    def stop_one(_, done, total):
        if done == 3:
            cluster.sync(cluster.workers[0].kill)
            stopped.set()

    assert mirror_mismatch("chen1996", scheduler=address, progress=stop_one, **options) == local
    assert stopped.is_set()
    words = ("validate", "gu1996", "--only", "dc,flip", "--scheduler", address, "-o", tmp_path)
    assert cli(*words)[0] == 0
