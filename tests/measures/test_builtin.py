import math
import tracemalloc

import astropy.units as u
import networkx as nx
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from scipy.spatial.distance import pdist, squareform
from scipy.spatial.transform import Rotation

import qplus
from qplus.models import fractal, plummer


def brute_force(points):
    n = len(points)
    points = points - points[0]
    points = points - points.mean(axis=0)
    points = points / np.linalg.norm(points, axis=1).max()
    s = np.sort(pdist(points))
    tree = nx.minimum_spanning_tree(nx.from_numpy_array(squareform(pdist(points))))
    m = np.sort([weight for *_, weight in tree.edges.data("weight")])
    m_bar = m.sum() / math.sqrt(math.pi * n)
    return {
        "log_n": math.log10(n),
        "log_r": math.log(s[-1] / s[4]),
        "m_bar": m_bar,
        "s_bar": s.mean(),
        "mu_m": m.mean(),
        "sigma_m": math.sqrt(np.mean((m - m.mean()) ** 2)),
        "A": 1 - (m[-1] + 2 * m[:-1].sum()) / (2 * s[-1] * (n - 1)),
        "Q": m_bar / s.mean(),
    }


CASES = {
    "fractal": lambda rng: fractal(1.6, 5, 3, seed=rng).value[:, :2],
    "deep fractal": lambda rng: fractal(1, 8, math.inf, seed=rng).value[:, :2],
    "plummer": lambda rng: plummer(150, seed=rng).value[:, :2],
    "collinear": lambda rng: rng.random((100, 1)) * [3, 4],
    "twins": lambda rng: (
        np.tile(rng.random((50, 2)), (2, 1)) + 1e-9 * rng.random((100, 2))
    ),
    "far from the origin": lambda rng: 1e8 + 1e-4 * rng.random((100, 2)),
    "two clumps": lambda rng: (
        rng.random((100, 2)) + 1e7 * (np.arange(100) % 2)[:, None]
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_equals_brute_force(case, rng):
    points = CASES[case](rng)
    assert qplus.measure(points * u.pc) == pytest.approx(brute_force(points), rel=1e-7)


@pytest.mark.lengthy
def test_equals_the_authors_values(reference):
    assert len(reference) == 257
    for row, positions in reference:
        found = qplus.measure(positions, [*qplus.measure(positions), "radius"])
        for name in ("mu_m", "sigma_m"):
            found[f"{name}_times_R"] = found[name] * found["radius"].value
        for name in row.colnames[5:]:
            assert found[name] == pytest.approx(row[name], abs=1e-5), (row, name)


@pytest.mark.parametrize(
    "change",
    [
        lambda p: p @ Rotation.from_euler("z", 1.1).as_matrix(),
        lambda p: p + [3e3, -7e3, 5] * u.pc,
        lambda p: p * 1e-7,
        lambda p: p.to(u.cm),
        lambda p: p[:, [1, 0]],
    ],
    ids=["rotation", "translation", "scaling", "unit", "reflection"],
)
def test_invariant_on_a_plane(change, stars):
    assert qplus.measure(change(stars)) == pytest.approx(qplus.measure(stars), rel=1e-9)


@pytest.mark.parametrize("frame", ["galactic", "fk4", "barycentrictrueecliptic"])
def test_invariant_to_the_frame(frame, sky):
    moved = sky.transform_to(frame)
    assert qplus.measure(moved) == pytest.approx(qplus.measure(sky), rel=1e-7)


@pytest.mark.parametrize("center", [(0, 0), (359.9, -30), (10, 90), (10, -89.5)])
def test_invariant_to_the_place_on_the_sky(center, stars, sky):
    moved = qplus.models.place_on_sky(stars, SkyCoord(*center, unit="deg"), 140 * u.pc)
    assert qplus.measure(moved) == pytest.approx(qplus.measure(sky), rel=1e-9)


def test_row_order_changes_no_bit(sky, rng):
    assert qplus.measure(sky[rng.permutation(len(sky))]) == qplus.measure(sky)


def test_sizes_are_in_parsecs_or_else_degrees(stars, sky):
    names = ["radius", "mean_edge", "mu_m"]
    in_au = qplus.measure(stars.to(u.au), names)
    offsets = stars[:, :2] - stars[:, :2].mean(axis=0)
    assert in_au["radius"].unit == in_au["mean_edge"].unit == u.pc
    assert u.isclose(in_au["radius"], np.linalg.norm(offsets, axis=1).max())
    assert u.isclose(in_au["mean_edge"], in_au["mu_m"] * in_au["radius"])

    angle = qplus.measure(sky, names)["radius"]
    length = qplus.measure(sky, names, distance=140 * u.pc)["radius"]
    assert angle.unit == u.deg
    assert u.isclose(length, angle.to_value(u.rad) * 140 * u.pc)


def test_three_dimensions():
    cube = np.array(list(np.ndindex(2, 2, 2))) * u.pc
    found = qplus.measure(cube, dimensions=3)
    radius = math.sqrt(3) / 2
    assert found["m_bar"] == pytest.approx(
        7 / radius / (4 / 3 * math.pi * 64) ** (1 / 3)
    )
    assert found["log_r"] == pytest.approx(math.log(math.sqrt(3)))


def test_no_matrix_of_all_pairs_is_held():
    n = 10_000
    stars = plummer(n, seed=0)
    tracemalloc.start()
    qplus.measure(stars)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1000 * n  # even one byte a pair would be 5000 n


def test_log_r_needs_four_positions():
    with pytest.raises(qplus.QPlusError, match="4 or more"):
        qplus.measure([[0, 0], [1, 0], [0, 1]] * u.pc)
