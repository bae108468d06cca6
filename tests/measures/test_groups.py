import astropy.units as u
import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage

import qplus
from qplus.measures.groups import _knee
from qplus.models import power_law


def test_against_friends_of_friends(rng):
    points = rng.random((300, 2))
    friends = fcluster(linkage(points, "single"), 0.05, "distance")
    found = qplus.measure(points * u.pc, f"mst_groups:length={(0.05 * u.pc).to(u.au)}")
    group = np.array(found["mst_groups_stars"]["group"])
    is_member = np.bincount(friends)[friends] >= 10
    assert np.array_equal(group > 0, is_member)
    pairs = set(zip(group[is_member], friends[is_member], strict=True))
    assert len(pairs) == len(set(friends[is_member])) == found["mst_groups"] > 3
    assert np.all(np.diff(np.bincount(group)[1:]) <= 0)


def test_two_straight_lines_cross_at_their_joint():
    lengths = np.r_[np.linspace(0.1, 1, 80), np.linspace(1, 9, 21)[1:]]
    assert _knee(lengths) == pytest.approx(1)


def test_planted_clumps_are_recovered(rng):
    counts = []
    for _ in range(20):
        clumps = [
            rng.normal(center, 0.15, (80, 2)) for center in ([2, 2], [7, 3], [4, 8])
        ]
        stars = np.vstack([*clumps, rng.uniform(0, 10, (100, 2))]) * u.pc
        found = qplus.measure(stars, "mst_groups")
        group = np.array(found["mst_groups_stars"]["group"])
        assert np.mean(group[240:] > 0) < 0.08
        main = [np.bincount(members).argmax() for members in group[:240].reshape(3, 80)]
        assert sorted(main) == [1, 2, 3]
        counts.append(found["mst_groups"])
    # About one time in five, ten stars on a clump's edge make a group of their own.
    assert counts.count(3) >= 14
    assert max(counts) <= 5


@pytest.mark.parametrize("length", ["2", "3deg", "-1pc", "long"])
def test_a_length_that_does_not_suit(length, stars):
    with pytest.raises(qplus.QPlusError, match=r"length=0\.5pc"):
        qplus.measure(stars, f"mst_groups:length={length}")


@pytest.mark.parametrize("min_stars", [1, 10])
def test_even_edges_have_no_groups(min_stars):
    lattice = np.indices((6, 6)).reshape(2, -1).T * u.pc
    found = qplus.measure(lattice, f"mst_groups:min_stars={min_stars}")
    assert found["mst_groups"] == found["mst_groups_share"] == 0
    assert np.isnan(found["mst_groups_length"])
    assert not found["mst_groups_stars"]["group"].any()


def test_uniform_spheres_with_no_knee_have_no_groups(rng):
    found = [qplus.measure(power_law(50, 0, seed=rng), "mst_groups") for _ in range(40)]
    counts = [f["mst_groups"] for f in found if np.isnan(f["mst_groups_length"])]
    assert len(counts) >= 4
    assert not any(counts)
