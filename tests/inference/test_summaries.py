import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist, pdist

from qplus.geometry import surroundings as plain
from qplus.geometry.outline import rotation
from qplus.geometry.shape import Shape
from qplus.geometry.tuned import surroundings as tuned
from qplus.inference import summaries
from qplus.inference.summaries import summarize
from qplus.models import brownian


@pytest.fixture
def points(rng):
    return brownian(250, 0.2, 3, seed=rng).value


@pytest.mark.parametrize("kernels", [plain, tuned])
def test_the_kernels_equal_brute_force(kernels, points):
    points = points.astype(np.float32)
    x, y = points.T.copy()
    gaps = cdist(points, points)
    ranks, far, sizes = np.array([1, 5, 32]), np.array([100]), np.array([8])
    reaches, shapes, pairs = kernels.surroundings(
        x, y, np.arange(250), ranks, far, sizes
    )
    assert np.sqrt(reaches[:3]) == pytest.approx(np.sort(gaps)[:, ranks].T, rel=1e-4)
    assert np.sqrt(reaches[3]) == pytest.approx(np.sort(gaps)[:, 100], rel=0.2)
    nearest = kernels.nearest_points(x, y, np.arange(0, 250, 2), 16)
    assert (nearest == gaps[::2].argsort()[:, 1:17]).all()
    counted = np.histogram(pdist(points) ** 2, [0, *plain.BIN_EDGES[1:]])[0]
    assert pairs == pytest.approx(2 * counted, abs=2)

    offsets = points[gaps[0].argsort()[1:9]] - points[0]
    least, most = np.linalg.eigvalsh(np.cov(offsets.T))
    lopsided = np.hypot(*offsets.mean(axis=0)) / np.sqrt(2 * np.mean(offsets**2))
    assert shapes[:, 0] == pytest.approx(
        [lopsided, (most - least) / (most + least)], 1e-3
    )

    edges = np.sort(minimum_spanning_tree(gaps).data)
    assert np.sqrt(np.sort(tuned.tree_squares(x, y))) == pytest.approx(edges, 1e-4)
    earlier = [gaps[i, :i].min() for i in range(1, 250)]
    assert np.sqrt(kernels.squares_to_earlier(x, y)) == pytest.approx(earlier, 1e-4)


def test_the_tree_reaches_far_points(rng):
    x, y = rng.normal(0, 1000, (2, 30)).astype(np.float32)
    edges = np.sort(minimum_spanning_tree(cdist(np.c_[x, y], np.c_[x, y])).data)
    assert np.sqrt(np.sort(tuned.tree_squares(x, y))) == pytest.approx(edges, 1e-4)


@pytest.mark.parametrize("n", [20, 250])
def test_either_kernels_give_the_same_summaries(n, points):
    groups = summaries.summary_groups(
        points[:n], Shape(points[:n]).tree[1], tuned=False
    )
    found = np.concatenate([*groups.values()])
    assert found == pytest.approx(summarize(points[:n]), abs=1e-3)


def test_they_ignore_place_angle_scale_and_order(points, rng):
    moved = rng.permutation(points @ rotation(1) * [-1e5, 1e5] + 3e6)
    assert summarize(moved) == pytest.approx(summarize(points), abs=0.02)


def test_the_curves_are_where_they_are_said_to_be(points):
    points = points / np.sqrt(points.var(axis=0).sum())
    found = np.exp(summarize(points))
    edges = minimum_spanning_tree(cdist(points, points)).data
    levels = np.percentile(edges, summaries.EDGE_LEVELS)
    assert found[: len(summaries.EDGE_LEVELS)] == pytest.approx(levels, rel=0.01)
    shares = (pdist(points) < summaries.SEPARATIONS[:, None]).mean(axis=1)
    assert found[len(levels) :][: len(summaries.SEPARATIONS)] == pytest.approx(
        shares, abs=1e-4
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: rng.random((summaries.FEWEST, 2)),
        lambda rng: np.arange(40)[:, None] * [1.0, 2],
        lambda rng: np.indices((9, 9)).reshape(2, -1).T * 1.0,
        lambda rng: np.repeat(rng.random((3, 2)), 30, axis=0),
        lambda rng: np.vstack([rng.random((900, 2)), [[1e9, 0]]]),
    ],
    ids=["fewest", "line", "grid", "piles", "outlier"],
)
def test_they_are_finite_for_anything(make, points, rng):
    found = summarize(make(rng))
    assert found.shape == summarize(points).shape
    assert np.isfinite(found).all()
