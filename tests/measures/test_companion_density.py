from functools import partial

import astropy.units as u
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import qplus
from qplus.models import add_binaries, fractal, plummer, power_law

SINGLES = {
    "uniform": partial(power_law, 200, 0),
    "alpha 2": partial(power_law, 200, 2),
    "alpha 2.5": partial(power_law, 200, 2.5),
    "alpha 2.8": partial(power_law, 200, 2.8),
    "plummer": partial(plummer, 200),
    "fractal": partial(fractal, 1.6, 5, 3),
}


def breaks_in(clusters):
    found = (qplus.measure(stars, "companions") for stars in clusters)
    return sum(np.isfinite(each["companions"]) for each in found)


def test_the_profile_against_brute_force(stars):
    profile = qplus.measure(stars, "companions")["companions_profile"]
    inner, outer = (np.array(profile["separation"]) * 10**k for k in (-0.1, 0.1))
    pairs, _ = np.histogram(pdist(stars.value[:, :2]), [*inner, outer[-1]])
    assert np.array_equal(profile["pairs"], pairs)
    assert pairs[0] > 0
    expected = 2 * pairs / (len(stars) * np.pi * (outer**2 - inner**2))
    assert u.allclose(profile["density"].quantity, expected / u.pc**2)


@pytest.mark.parametrize("widest", [0.02, 0.2])
def test_a_planted_binary_scale(widest):
    # In this field, binaries outnumber chance neighbors right up to their widest.
    singles = power_law(600, 0, radius=150 * widest * u.pc, seed=1)
    stars = add_binaries(singles, 0.6, separations=[0.01, 1] * u.pc * widest, seed=1)
    found = qplus.measure(stars, "companions")
    assert 0.7 < found["companions"].to_value(u.pc) / widest < 2
    assert found["companions_inner"] == pytest.approx(-2, abs=0.3)
    assert found["companions_outer"] == pytest.approx(0, abs=0.2)


def test_single_stars_have_no_break():
    found = qplus.measure(power_law(600, 0, seed=1), "companions")
    assert np.isnan(found["companions"])
    assert found["companions_outer"] == pytest.approx(0, abs=0.15)


def test_a_cusps_innermost_stars_are_not_binaries():
    # The profile alone has a significant break in each of these.
    assert breaks_in(power_law(500, 2.5, seed=seed) for seed in (0, 3, 4, 13)) == 0


@pytest.mark.lengthy
@pytest.mark.parametrize("model", SINGLES)
def test_false_breaks_are_rare(model, rng):
    assert breaks_in(SINGLES[model](seed=rng) for _ in range(40)) <= 2


@pytest.mark.parametrize("model", ["uniform", "alpha 2", "plummer", "fractal"])
def test_a_few_binaries_are_enough(model, rng):
    singles = (SINGLES[model](radius=5 * u.pc, seed=rng) for _ in range(20))
    assert breaks_in(add_binaries(stars, 0.1, seed=rng) for stars in singles) >= 19


@pytest.mark.parametrize("line_of_sight", [None, "x"])
def test_pruning_does_not_hide_the_binaries(line_of_sight, stars):
    paired = add_binaries(stars, 0.5, seed=1)
    pruned, unpruned = (
        qplus.analyze(
            paired, prune=prune, measures="companions", line_of_sight=line_of_sight
        )
        for prune in (True, False)
    )
    assert pruned.pruning.merges > 50
    assert u.isclose(pruned.measures["companions"], unpruned.measures["companions"])


def test_taurus_breaks_near_the_papers_threshold(region):
    found = qplus.measure(region("km11_taurus_vizier.txt", "140pc"), "companions")
    assert 0.015 < found["companions"].to_value(u.pc) < 0.06
