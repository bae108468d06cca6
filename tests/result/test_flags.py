import re

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord

import qplus
from qplus.models import add_binaries, fractal, place_on_sky, plummer, power_law


@pytest.fixture
def plain():
    """A round cluster in the middle of the library."""
    return fractal(1.8, 5, 3, radius=10 * u.pc, seed=2)[:, :2]


def flags(data, **keywords):
    found = qplus.analyze(data, **keywords).flags
    for text in found.values():
        assert re.search(r"\b(Try|Check|Compare|Quote|Train)\b", text, re.I), (
            "no way forward"
        )
    return found


def test_fractals_in_the_middle_of_the_library_seldom_have_flags():
    found = [flags(fractal(1.7, 5, 3, seed=seed), prune=False) for seed in range(12)]
    assert found.count({}) > 6


def test_few_stars(plain):
    assert "30 systems" in flags(plain[::10][:30], prune=False)["few_stars"]


@pytest.mark.parametrize("count", [1, 2])
def test_outliers(count, plain):
    far = [[40, 0], [0, -42]] * u.pc
    found = flags(np.concatenate([plain, far[:count]]))
    assert f"set by {count} far outlier" in found["outlier"]
    assert "halo" not in found


def test_escapers_are_a_halo_until_they_are_cut(plain):
    turns = np.arange(15)
    far = np.c_[np.cos(turns), np.sin(turns)] * np.geomspace(11, 40, 15)[:, None]
    stars = np.concatenate([plain, far * u.pc])
    found = flags(stars)
    assert "--within 0.9" in found["halo"]
    assert "outlier" not in found
    assert "halo" not in flags(stars, within=0.9)
    assert "a tighter --within" in flags(stars, within=0.995)["halo"]


def test_elongation():
    assert "elongated" in flags(power_law(500, 0, seed=1) * [3, 1, 1], prune=False)
    assert "elongated" not in flags(power_law(500, 0, seed=1) * [2, 1, 1], prune=False)


def test_outside_the_library(plain):
    twins = np.concatenate([plain, plain[:6] + 1e-8 * u.pc])
    result = qplus.analyze(twins, prune=False)
    assert "--chance none in place of --no-prune" in result.flags["outside_library"]
    assert all(np.isnan(estimate.value) for estimate in result.estimates.values())


@pytest.mark.parametrize(
    ("code", "states"),
    [
        ("low_l", [(1.585, 3, 2), (2, 3, 3), (2.32, 3, np.inf)]),
        ("high_d", [(2.32, 3, 3), (2.32, 4, 3), (2.32, 4, np.inf)]),
        ("low_c", [(1, 4, 1), (1.585, 4, 1), (2, 4, 1)]),
    ],
)
@pytest.mark.lengthy
def test_most_fractals_at_the_papers_three_limits_are_flagged(code, states, rng):
    found = [code in flags(fractal(*s, seed=rng), prune=False) for s in states * 8]
    assert np.mean(found) > 0.5


def test_close_pairs_left_to_chance():
    stars = add_binaries(plummer(300, radius=0.1 * u.pc, seed=1), 0.3, seed=1)[:, :2]
    assert "--chance none" in flags(stars)["close_pairs"]


def test_heavy_pruning(plain):
    assert "heavy_pruning" in flags(plain / 30, chance="none")


@pytest.mark.parametrize("distance", [None, 20 * u.pc])
def test_wide_field(distance, stars):
    near = place_on_sky(stars, SkyCoord(0, 0, unit="deg"), 15 * u.pc)
    found = flags(SkyCoord(near.ra, near.dec), distance=distance, prune=False)
    assert "wide_field" in found


def test_advice_that_two_parameters_share_is_given_once_and_last():
    text = flags(fractal(0.8, 9, 3, seed=2), prune=False)["library_edge"]
    assert re.fullmatch(r"D is .* lower\. L is .* higher\. Quote a limit[^.]*\.", text)


@pytest.mark.parametrize("count", [2, 10])
def test_escapers_are_named_as_what_may_spoil_the_fit(count, rng):
    stars = qplus.models.thinned_fractal(300, 2, seed=rng)[:, :2] * 10
    angles = rng.uniform(0, 2 * np.pi, count)
    far = np.c_[np.cos(angles), np.sin(angles)] * rng.uniform(40, 55, (count, 1))
    result = qplus.analyze(np.vstack([stars, far * u.pc]))
    assert f"set by {count} far outliers" in result.flags["outlier"]
