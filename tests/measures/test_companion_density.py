import astropy.units as u
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import qplus
from qplus.models import add_binaries, power_law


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
