import numpy as np
import pytest

from qplus.cluster.potential import direct_potentials, tree_potentials
from qplus.models import fractal, plummer

LAYOUTS = {
    "plummer": lambda: plummer(2049, seed=1).value,
    "fractal": lambda: fractal(1.6, 7, 3, seed=1).value,
    "lattice": lambda: np.indices((11, 11, 11)).reshape(3, -1).T * 1.0,
    "escaper": lambda: np.r_[plummer(1023, seed=1).value, [[1e9, 0, 0]]],
    "three": lambda: np.eye(3),
}


def test_the_direct_sum_is_the_definition(rng):
    points, masses = rng.normal(size=(400, 3)), rng.lognormal(size=400)
    distances = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(
        [np.inf] * 400
    )
    expected = -(masses / distances).sum(axis=1)
    assert direct_potentials(points, masses) == pytest.approx(expected)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_tree_agrees_with_every_pair(layout, rng):
    points = LAYOUTS[layout]()
    masses = rng.lognormal(size=len(points))
    found, exact = tree_potentials(points, masses), direct_potentials(points, masses)
    assert np.std(found / exact) < 0.005
    assert found == pytest.approx(exact, rel=0.05)
    assert masses @ found == pytest.approx(masses @ exact, rel=1e-3)
