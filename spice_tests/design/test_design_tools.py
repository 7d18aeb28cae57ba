import json
import threading

import numpy as np
import pytest

from ekvgen import gmid_table, load_card, mirror_mismatch, switch_error
from ekvgen.circuit.terminals import admittance, currents, drain_noise
from ekvgen.design.mirror.tool import reference_samples, simulated_samples
from ekvgen.support.parallel import Pool
from support import demo

PAPER = {"w": 25e-6, "l": 5e-6, "vin": 1.0, "fall_time": 50e-9, "hold": 1e-12}
MIRROR = {"w": 10e-6, "l": 10e-6, "iref": 1e-9}
POINT = MIRROR | {"vbs": 0.2, "temp": 27.0}


def test_switch_command(cli, ngspice, tmp_path):
    status, out, _ = cli(
        *"switch gu1996 --w 25u --l 5u --vin 1 --fall-time 500n --hold 1p --json --plot".split(),
        tmp_path / "s.svg",
    )
    r = json.loads(out)
    assert status == 0 and min(r[key] for key in ("qa", "qb", "qb_channel", "qb_edge", "qc")) > 0
    assert r["dv_analytic"] == pytest.approx(-(r["qa"] + r["qb"] + r["qc"]) / 1e-12)
    assert r["dv_simulated"] == pytest.approx(r["dv_reference"], rel=1e-3)
    assert r["dv_simulated"] == pytest.approx(r["dv_analytic"], rel=0.1)
    assert b"<svg" in (tmp_path / "s.svg").read_bytes()


def test_input_sweep_gives_offset_gain_and_nonlinearity(cli, ngspice, tmp_path):
    r = switch_error("gu1996", **PAPER | {"vin": [0.5, 1.5, 2.5]}, plot=tmp_path / "s.png")
    low, middle, high = r["dv_simulated"]
    line = r["linearity"]["simulated"]
    assert line["gain_error"] == pytest.approx((high - low) / 2)
    assert line["offset"] + 1.5 * line["gain_error"] == pytest.approx(np.mean(r["dv_simulated"]))
    assert line["nonlinearity"] == pytest.approx(abs(low + high - 2 * middle) / 3)
    assert (
        "nonlinearity"
        in cli(
            *"switch gu1996 --w 25u --l 5u --fall-time 50n --hold 1p".split(),
            *"--kind dummy --sweep vin=0:2:3".split(),
        )[1]
    )


def test_kinds_of_switch(ngspice):
    def error(kind, **changes):
        r = switch_error("gu1996", kind=kind, **PAPER | {"vin": 2.5} | changes)
        assert r["dv_simulated"] == pytest.approx(r["dv_reference"], abs=2e-5)
        return r

    nmos = error("nmos")
    pmos = error("pmos")
    assert (pmos["dv_simulated"], pmos["dv_analytic"]) == pytest.approx(
        (-nmos["dv_simulated"], -nmos["dv_analytic"]), rel=1e-3
    )
    assert abs(error("tgate")["dv_simulated"]) < 1e-5
    fast = {
        "fall_time": 1e-10
    }  # the charge then splits evenly, which is what a half-width dummy cancels
    assert abs(error("dummy", **fast)["dv_simulated"]) < 0.1 * abs(
        error("nmos", **fast)["dv_simulated"]
    )
    assert error("nmos", source_resistance=1e5)["dv_simulated"] < 1.5 * nmos["dv_simulated"]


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


def test_dask_gives_the_local_result_even_if_a_worker_stops(cli, ngspice, tmp_path):
    from distributed import LocalCluster

    options = MIRROR | {"samples": 3000, "seed": 5}
    local = mirror_mismatch("chen1996", jobs=1, **options)
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=str(tmp_path),
        silence_logs=50,
    ) as cluster:
        address = cluster.scheduler_address
        assert mirror_mismatch("chen1996", scheduler=address, **options) == local
        stopped = threading.Event()

        def stop_one(_, done, total):
            if done == 3:
                cluster.sync(cluster.workers[0].kill)
                stopped.set()

        assert mirror_mismatch("chen1996", scheduler=address, progress=stop_one, **options) == local
        assert stopped.is_set()
        assert (
            cli("validate", "gu1996", "--only", "dc,flip", "--scheduler", address, "-o", tmp_path)[
                0
            ]
            == 0
        )


@pytest.mark.parametrize("model", ["full_n", "full_p"])
def test_pygmid_opens_the_table_and_matches_ngspice(ngspice, tmp_path, model):
    from pygmid import Lookup

    card = demo(model)
    gmid_table(card, tmp_path, lengths=[0.2e-6, 1e-6], vds=[0.3, 0.6, 0.9], vsb=[0.0, 0.3])
    table, s = Lookup(str(tmp_path / f"{model}.mat")), card["SIGN"]
    vgs = np.array([0.29, 0.414, 0.602, 1.002])  # midway between the table's points
    point = {
        "w": 10e-6,
        "l": 1e-6,
        "vd": s * 0.6,
        "vg": s * vgs,
        "vs": 0.0,
        "vb": -s * 0.3,
        "freq": 1e3,
    }
    y, current = admittance(ngspice, card, point), s * currents(ngspice, card, point)[0]
    c = y.imag / (2e3 * np.pi)
    expected = {
        "ID": current,
        "GM": y[0, 1].real,
        "GDS": y[0, 0].real,
        "GMB": y[0, 3].real,
        "CGG": c[1, 1],
        "CGS": -c[1, 2],
        "CGD": -c[1, 0],
        "CDD": c[0, 0],
    }
    expected |= {
        "GM_ID": y[0, 1].real / current,
        "STH": drain_noise(ngspice, card.updated(KF=0), point),
        "SFL": drain_noise(ngspice, card, point | {"freq": 1.0}),
    }
    for name, values in expected.items():
        assert np.ravel(table.look_up(name, L=1.0, VGS=vgs, VDS=0.6, VSB=0.3)) == pytest.approx(
            values, rel=0.01, abs=0
        ), name
    density = table.look_up("ID_W", GM_ID=expected["GM_ID"][2], L=1.0, VDS=0.6, VSB=0.3)
    assert density == pytest.approx(current[2] / 10, rel=0.01)
