import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

import qplus
from qplus import measures


def edges(points):
    return minimum_spanning_tree(cdist(points, points)).data


@pytest.mark.parametrize(
    ("name", "size"), [("lambda_msr", np.sum), ("gamma_msr", stats.gmean)]
)
def test_tree_ratios_against_every_possible_set(name, size, weighed, rng):
    points, masses = rng.normal(size=(11, 2)), rng.permutation(11) + 1.0
    massive = size(edges(points[masses > 7]))
    every = [size(edges(np.array(s))) for s in itertools.combinations(points, 4)]
    found = qplus.measure(weighed(points, masses), f"{name}:n=4,sets=4000")
    assert found[name] == pytest.approx(np.mean(every) / massive, rel=0.02)
    assert found[f"{name}_err"] == pytest.approx(np.std(every) / massive, rel=0.05)
    assert found[f"{name}_p"] == pytest.approx(
        np.mean(np.array(every) <= massive), abs=0.025
    )
    curve = found[f"{name}_curve"]
    assert list(curve["n"]) == [2, 3, 4, 5, 6, 8, 10]
    assert curve[name][2] == found[name]


def test_sigma_ldr_against_brute_force(weighed, rng):
    points, masses = rng.normal(size=(80, 2)), rng.random(80)
    masses[:20] = np.nan
    density = 5 / (np.pi * np.sort(cdist(points, points))[:, 6] ** 2)
    massive = np.argsort(-masses)[:7]
    found = qplus.measure(weighed(points, masses), "sigma_ldr:n=7,k=6")
    expected = np.median(density[massive]) / np.median(density[20:])
    assert found["sigma_ldr"] == pytest.approx(expected)
    assert np.allclose(found["sigma_ldr_stars"]["density"], density)
    assert found["sigma_ldr_stars"]["density"].unit == "pc-2"


@pytest.mark.parametrize("name", ["lambda_msr", "gamma_msr", "sigma_ldr"])
def test_shuffled_masses_give_ratios_near_1_and_uniform_p_values(name, weighed, rng):
    points = qplus.models.power_law(40, 1, seed=rng).value[:, :2]
    clusters = (weighed(points, rng.permutation(40) + 1) for _ in range(80))
    found = [getattr(measures, name)(c, sets=99, seed=rng) for c in clusters]
    low, high = np.percentile([f[name] for f in found], [35, 65])
    assert 0.8 < low < 1 < high < 1.25
    assert stats.kstest([f[f"{name}_p"] for f in found], "uniform").pvalue > 0.01


def test_equal_masses_are_not_ranked_from_the_center(weighed, rng):
    points = rng.normal(size=(200, 2))
    cluster = weighed(points, 1 + np.arange(200) % 2)
    ratios = [
        measures.lambda_msr(cluster, sets=30, seed=s)["lambda_msr"] for s in range(8)
    ]
    assert np.mean(ratios) == pytest.approx(1, abs=0.2)


def test_the_trapezium(region):
    with pytest.warns(qplus.QPlusWarning, match="duplicate"):
        onc = region("onc_hillenbrand1997_masses.csv", "414pc", mass_column="M")
    assert np.isfinite(onc.masses).sum() == 929
    four = qplus.measure(onc, "lambda_msr:n=4")
    assert (four["lambda_msr"], four["lambda_msr_err"]) == pytest.approx(
        (9.3, 3.3), abs=0.3
    )
    assert qplus.measure(onc, "lambda_msr")["lambda_msr"] == pytest.approx(
        1.56, abs=0.03
    )


@pytest.mark.parametrize(
    ("masses", "message"),
    [(np.ones(30), "masses that differ"), (np.arange(30) // 21, "this cluster has 9")],
)
def test_masses_that_rank_nothing(masses, message, weighed, rng):
    with pytest.raises(qplus.QPlusError, match=message):
        qplus.measure(weighed(rng.random((30, 2)), masses), "lambda_msr")


def test_without_masses(stars):
    with pytest.raises(qplus.QPlusError, match=r"needs masses.*--mass-column"):
        qplus.measure(stars, "sigma_ldr")
