import functools
import itertools
import re

import astropy.units as u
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
    is_near = cdist(points, points).argsort().argsort() <= 2

    def without_companions(order):
        earlier = np.tril((is_near & is_near.T)[np.ix_(order, order)], -1)
        return order[~earlier.any(axis=1)]

    @functools.cache
    def size_of(members):
        return size(edges(points[sorted(members)]))

    primaries = without_companions(np.argsort(-masses)[:4])
    orders = (rng.permutation(11) for _ in range(4000))
    tested = (without_companions(order)[: len(primaries)] for order in orders)
    as_short = [size_of(frozenset(s)) <= size_of(frozenset(primaries)) for s in tested]
    assert found[f"{name}_p"] == pytest.approx(np.mean(as_short), abs=0.025)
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


@pytest.mark.parametrize("pruning", [{}, {"chance": "none"}, {"prune": False}], ids=str)
def test_segregation_is_found_however_the_core_is_pruned(pruning, weighed, rng):
    points = qplus.models.plummer(500, radius=0.3 * u.pc, seed=rng).value[:, :2]
    masses = rng.random(500)
    inner = np.argsort(np.hypot(*points.T))[:150]
    masses[rng.choice(inner, 10, replace=False)] += 1
    names = ["lambda_msr", "gamma_msr", "sigma_ldr"]
    found = qplus.analyze(
        weighed(points, masses),
        estimators=(),
        measures=[f"{name}:sets=199" for name in names],
        **pruning,
    ).measures
    for name in names:
        assert found[name] > 1.2
        assert found[f"{name}_p"] < 0.05


def test_a_pile_of_light_stars_is_not_a_heavy_one(weighed, rng):
    points = np.vstack([np.zeros((20, 2)), rng.normal(size=(40, 2))])
    masses = np.linspace(1, 2, 60)
    with pytest.warns(qplus.QPlusWarning, match="duplicates"):
        found = qplus.measure(weighed(points, masses), "sigma_ldr:n=1")
    stars = found["sigma_ldr_stars"]
    assert stars["mass"][0] == pytest.approx(masses[:20].sum())
    assert stars["heaviest"][0] == masses[19]
    of_stars = np.r_[np.full(19, stars["density"][0]), stars["density"]]
    assert found["sigma_ldr"] == pytest.approx(of_stars[-1] / np.median(of_stars))


def test_one_heavy_binary_is_no_evidence(weighed, rng):
    points = np.vstack([rng.normal(size=(98, 2)), [[1, 1], [1, 1.0001]]])
    found = qplus.measure(weighed(points, np.arange(1, 101)), "lambda_msr:n=2")
    assert found["lambda_msr"] > 1000
    assert found["lambda_msr_p"] == 1


def test_each_is_put_in_words(weighed, rng):
    points = rng.normal(size=(200, 2)) * 9
    names = ["lambda_msr", "gamma_msr", "sigma_ldr"]
    cluster = weighed(points, rng.random(200))
    summary = str(qplus.analyze(cluster, estimators=(), measures=names))
    lines = re.findall(
        r"the 10 heaviest stars are ([\d.]+)( \+/- [\d.]+)? times as [a-z ]+ as others "
        r"\(p = 0\.\d+\)",
        " ".join(summary.split()),
    )
    assert [bool(error) for _, error in lines] == [True, True, False]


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


def test_too_few_masses_cost_an_analysis_only_that_measure(weighed, rng):
    cluster = weighed(rng.normal(size=(28, 2)) * 9, rng.random(28))
    with pytest.warns(qplus.QPlusWarning, match="Skipped lambda_msr: it needs more"):
        result = qplus.analyze(cluster, measures="lambda_msr:n=30")
    assert "Q" in result.measures
    assert "lambda_msr" not in result.measures
