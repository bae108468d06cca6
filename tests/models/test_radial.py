import astropy.units as u
import numpy as np
import pytest
from scipy.stats import kstest

import qplus
from qplus.models import plummer, power_law


@pytest.mark.parametrize("alpha", [-1, 0, 2, 2.9])
def test_power_law_encloses_the_right_mass(alpha):
    radii = np.linalg.norm(power_law(3000, alpha, radius=2 * u.pc, seed=1), axis=1)
    assert kstest((radii.value / 2) ** (3 - alpha), "uniform").pvalue > 0.01


def test_plummer_has_the_right_projected_profile():
    squares = (plummer(3000, radius=2 * u.pc, seed=1).value[:, :2] ** 2).sum(axis=1)
    assert kstest(squares / (squares + 4), "uniform").pvalue > 0.01


@pytest.mark.parametrize(("alpha", "Q"), [(0, 0.79), (1, 0.84), (2, 0.93)])
def test_q_is_that_of_cartwright_and_whitworth(alpha, Q, rng):
    values = [qplus.measure(power_law(200, alpha, seed=rng))["Q"] for _ in range(30)]
    assert np.mean(values) == pytest.approx(Q, abs=0.025)


def test_impossible_requests():
    with pytest.raises(qplus.QPlusError, match="below 3"):
        power_law(10, 3, seed=0)
    with pytest.raises(qplus.QPlusError, match="over the limit"):
        plummer(10**12, seed=0)
    with pytest.raises(qplus.QPlusError, match="unit of length"):
        plummer(10, radius=3, seed=0)


@pytest.mark.parametrize("gamma", [0, 1, 2, 4])
def test_the_smooth_profile(gamma, rng):
    radii = np.hypot(*qplus.models.smooth(3000, 0.2, gamma, seed=rng).value.T)
    r = np.linspace(0, 1, 2000)
    enclosed = np.cumsum(r * (1 + (r / 0.2) ** 2) ** (-gamma / 2))
    shares = np.interp(radii, r, enclosed / enclosed[-1])
    assert kstest(shares, "uniform").pvalue > 0.01
