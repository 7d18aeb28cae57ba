import json

import numpy as np
import pytest
from scipy.stats import binom

from ekvgen import EkvgenError, evaluate, extract_mismatch, load_card
from ekvgen.design.mirror.tool import pair_of
from ekvgen.support.tables import table_text

TRUE = {"mm_avfb": 2e-8, "mm_agamma": 2.5e-8}  # not those of the card that is used to extract


@pytest.mark.parametrize("biases", [[0.0], [0.0, -0.5]])
def test_pelgroms_constant_is_found_through_its_size_terms(tmp_path, biases):
    start = load_card("chen1996").updated(MM_AVFB=0, MM_AGAMMA=0, MM_AVT=1e-9, LREF=1e-6)
    side, vbs = (x.ravel() for x in np.meshgrid([1e-6, 4e-6], biases))
    vg = np.linspace(0.2, 1.2, 400)[:, None]
    at = evaluate(start, w=side, l=side, vd=vg, vg=vg, vb=vbs)
    curves = zip(np.log(at["id"]).T, (at["gdg"] / at["id"]).T, strict=True)
    gm_id = np.array([np.interp(np.log(1e-9), *curve) for curve in curves])
    sigma = gm_id * 9e-9 * np.exp(0.5e-6 / side) / side
    (tmp_path / "s.csv").write_text(table_text({"w": side, "l": side, "vbs": vbs, "sigma": sigma}))
    found = extract_mismatch(start.updated(MM_AVT_L2=0.5), tmp_path / "s.csv")
    assert found["fitted"] == ["MM_AVT", "MM_AGAMMA"][: len(biases)] and found["mm_avfb"] == 0
    assert found["mm_avt"] == pytest.approx(9e-9, rel=0.01, abs=0)


def measured_curves(path, seed):
    """50 pairs of each of the paper's four sizes, swept as in the paper."""
    card = load_card("chen1996").updated(**TRUE)
    size, pair, vbs, vg = np.meshgrid(
        np.arange(4), np.arange(50), [0.0, 0.2, 0.4], np.arange(0.15, 0.8, 0.04), indexing="ij"
    )
    side, z = (
        np.array([1.5e-6, 3e-6, 6e-6, 10e-6])[size],
        np.random.default_rng(seed).standard_normal((2, 2, 4, 50)),
    )
    i1, i2 = (
        evaluate(
            card,
            w=side,
            l=side,
            vd=vg,
            vg=vg,
            vb=vbs,
            z_vfb=a[size, pair],
            z_gamma=b[size, pair],
            want="id",
        )["id"]
        for a, b in z
    )
    columns = {"pair": pair, "w": side, "l": side, "vbs": vbs, "vg": vg, "id1": i1, "id2": i2}
    path.write_text(table_text({name: values.ravel() for name, values in columns.items()}))
    return path


@pytest.mark.parametrize("draws", [8, pytest.param(200, marks=pytest.mark.thorough)])
def test_known_constants_come_back_within_the_interval(cli, tmp_path, draws):
    """A 95 % interval misses one draw in twenty, so the misses are counted."""
    misses = dict.fromkeys(TRUE, 0)
    for seed in range(draws):
        path = measured_curves(tmp_path / "m.csv", seed)
        found = json.loads(cli("mirror", "chen1996", "--extract", path, "--json")[1])
        for name, value in TRUE.items():
            low, high = found[f"{name}_interval"]
            assert high - low < value
            misses[name] += not low <= value <= high
    print("misses", misses, "of", draws)
    assert max(misses.values()) <= binom.ppf(0.99, draws, 0.05)


def test_sigmas_of_equation_8_give_the_papers_constants(tmp_path):
    side, vbs = (a.ravel() for a in np.meshgrid([3e-6, 10e-6], [0.0, 0.1, 0.2, 0.3, 0.4]))
    sigma = pair_of(load_card("chen1996"), {"w": side, "l": side, "vbs": vbs, "temp": 27.0}).sigma(
        side**2, vbs
    )
    (tmp_path / "s.csv").write_text(
        table_text({"W": side, "L": side, "VBS": vbs, "sigma (%)": 100 * sigma})
    )
    found = extract_mismatch("chen1996", tmp_path / "s.csv")
    assert (found["mm_avfb_analytic"], found["mm_agamma_analytic"]) == pytest.approx(
        (0.01332e-6, 0.03293e-6), rel=1e-6, abs=0
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("w,l,vbs,sigma\n1u,1u,0,0.1\n2u,2u,0,0.05", "two or more values of vbs"),
        ("w,l,vbs,sigma\n1u,1u,0,10", "m.csv:2: sigma must be a fraction"),
        ("w,l,vbs\n1u,1u,0", "id1 and id2"),
        ("w,l,vbs,id1,id2\n1u,1u,0,1n,1n", "at least 3 pairs"),
        (
            "pair,w,l,vbs,vg,id1,id2\na,1u,1u,0,0.5,1u,1u\na,1u,1u,0,0.6,2u,2u",
            "does not rise through",
        ),
        ("w,l,vbs,sigma\n3,3,0,0.1\n3,3,0.4,0.05", "metres"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(EkvgenError, match=message):
        extract_mismatch("chen1996", tmp_path / "m.csv")
