import numpy as np
import pytest
from scipy.optimize import approx_fprime

from qplus.models import smooth
from qplus.verdict.cells import Cells
from qplus.verdict.core_fit import Prior, core_length, density, fit_cores
from qplus.verdict.outlines import hull_faces, without_gaps
from qplus.verdict.smooth_model import SmoothModel

BALL = {2: np.pi, 3: 4 / 3 * np.pi}


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_derivatives_are_the_densitys(dimensions, rng):
    parameters = rng.normal(0, 0.5, 1 + 2 * core_length(dimensions))
    places = rng.normal(size=(20, dimensions))
    expected = approx_fprime(parameters, lambda p: density(p, places)[0])
    assert pytest.approx(expected, abs=1e-5) == density(parameters, places)[1].T


def test_two_cores_are_found_from_stars_and_a_quadrature(rng):
    stars = rng.normal([[-2, 0], [2, 1]], [[0.3], [0.6]], (500, 2, 2)).reshape(-1, 2)
    nodes = np.mgrid[-5:5:0.2, -5:5:0.2].reshape(2, -1).T
    is_star = np.r_[np.ones(len(stars)), np.zeros(len(nodes))]
    start = np.array([0, *[4, 2, -1.5, 0, 0, 0, 0], *[4, 2, 1.5, 0, 0, 0, 0]], float)
    prior = Prior(start, np.eye(len(start)) / 4)
    fit = fit_cores(start, prior, np.r_[stars, nodes], is_star, 0.04 * (1 - is_star))
    cores = fit.parameters[1:].reshape(2, -1)
    assert cores[:, 2:4] == pytest.approx(np.array([[-2, 0], [2, 1]]), abs=0.08)
    assert np.exp(cores[:, 4:6]).mean(axis=1) == pytest.approx([0.3, 0.6], rel=0.12)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_cells_fill_the_enlarged_hull(dimensions, rng):
    cells = Cells(hull_faces(rng.uniform(-3, 7, (500, dimensions))), 48)
    assert cells.volumes.sum() * BALL[dimensions] == pytest.approx(
        10**dimensions, rel=0.05
    )
    chosen = rng.choice(np.flatnonzero(cells.volumes), 500)
    assert cells.index(cells.fill(chosen, rng)).tolist() == chosen.tolist()


def test_a_core_is_fitted_and_copied_through_a_window(rng):
    def left(points):
        return (points[..., 0] < 2) * 1.0

    whole = 40 * smooth(4000, 0.1, 3, seed=rng).value * [1, 0.5]
    seen = whole[left(whole) > 0]
    model = SmoothModel(seen, np.median(seen, axis=0), hull_faces(whole), left)
    assert seen[:, 0].mean() < -4
    assert model.fit.parameters[3:5] == pytest.approx([0, 0], abs=0.4)
    copy = model.copies(1, rng).points[0]
    assert np.quantile(copy[:, 0], 0.99) < 2.1
    assert copy.std(axis=0) == pytest.approx(seen.std(axis=0), rel=0.07)


def test_the_gaps_are_those_of_the_mosaic(rng):
    square = rng.uniform(-1, 1, (1000, 2))
    tee = square[(square[:, 1] > 0.25) | (abs(square[:, 0]) < 0.35)]
    places = np.array([[0.6, 0], [0, 0], [0.6, 0.6]])
    assert without_gaps(tee, 0.18, None)(places).tolist() == [0, 1, 1]
    assert without_gaps(square, 0.18, None)(0.9 * square).all()
