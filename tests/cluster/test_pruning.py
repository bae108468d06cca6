import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, Table
from scipy.spatial.distance import pdist

import qplus
from qplus.geometry.tuned import merging as tuned_merging
from qplus.models import add_binaries, power_law


@pytest.fixture
def lattice():
    return np.array(list(np.ndindex(5, 5)), dtype=float) * u.pc


@pytest.fixture
def crowded():
    return add_binaries(power_law(200, 1, radius=2 * u.pc, seed=1), 0.5, seed=2)[:, :2]


def test_the_user_sees_which_stars_became_which_system(lattice):
    extra = [[0.02, 0], [2.01, 2], [2, 2.01]] * u.pc
    x, y = np.concatenate([lattice, extra]).T
    result = qplus.analyze(QTable({"x": x, "y": y}), chance="none")
    members = result.systems.membership
    system = members["system"]
    assert system[0] == system[25]
    assert system[12] == system[26] == system[27]
    assert np.flatnonzero(members["n_members"] > 1).tolist() == [0, 12, 25, 26, 27]
    assert u.allclose(result.systems.positions[system[0]], [0.01, 0] * u.pc)
    assert np.array_equal(result.systems.positions[system[1:12]], lattice[1:12])
    assert (result.pruning.pairs_found, result.pruning.merges) == (4, 3)


def test_chance_none_leaves_no_close_pair(crowded):
    systems = qplus.analyze(crowded, chance="none", threshold=0.1 * u.pc).systems
    assert 0.1 < pdist(systems.positions.value).min() < 0.105


def test_the_formula_leaves_as_many_as_chance_allows(crowded):
    result = qplus.analyze(crowded)
    radius = result.cluster.radius.value
    allowed = 10 ** (1.86 * np.log10(300 / (np.pi * radius**2)) - 0.56)
    left = np.sum(pdist(result.systems.positions.value) < 0.03)
    assert result.pruning.merges > 0
    assert allowed - 6 < left <= allowed
    assert result.pruning.pairs_left == left


def test_the_formula_scales_with_the_threshold(crowded):
    usual = qplus.analyze(crowded).pruning.pairs_allowed
    larger = qplus.analyze(10 * crowded, threshold=0.3 * u.pc)
    assert larger.pruning.pairs_allowed == usual > 0


def test_the_threshold_can_be_in_any_length(crowded):
    in_pc = qplus.analyze(crowded, chance="none")
    in_au = qplus.analyze(
        crowded.to(u.km), chance="none", threshold=(0.03 * u.pc).to(u.au)
    )
    assert np.array_equal(*(r.systems.membership["system"] for r in (in_pc, in_au)))


def test_3d_input_is_pruned_in_3d_with_no_chance_pairs(lattice):
    flat = np.column_stack([lattice.value, np.zeros(25)]) / 10
    behind, beside = flat[:5] + np.array([0.001, 0, 1]), flat[5:8] + 0.001
    result = qplus.analyze(np.concatenate([flat, behind, beside]) * u.pc)
    assert (result.pruning.merges, result.pruning.pairs_allowed) == (3, 0)
    assert result.systems.positions.shape == (30, 2)


def test_the_seed_decides_the_pairs(crowded):
    def systems(seed):
        return qplus.analyze(crowded, seed=seed).systems.membership["system"].tolist()

    assert systems(1) == systems(1) != systems(2)


def test_no_distance_names_both_cures(sky):
    with pytest.raises(qplus.QPlusError, match=r"distance=.*--no-prune.*prune=False"):
        qplus.analyze(sky)
    assert qplus.analyze(sky, prune=False).pruning is None


def test_no_length_unit_names_both_cures(stars):
    with pytest.raises(qplus.QPlusError, match=r"--unit pc.*--no-prune"):
        qplus.analyze(stars.value, distance=140 * u.pc)
    assert qplus.analyze(stars.value, prune=False).verdict == "substructured"


@pytest.mark.parametrize(("radius", "is_compiled"), [(0.3, True), (30, False)])
def test_the_compiled_kernel_takes_over_where_most_stars_merge(
    radius, is_compiled, monkeypatch
):
    calls = []
    merge = tuned_merging.merge_close_pairs
    monkeypatch.setattr(
        tuned_merging, "merge_close_pairs", lambda *a: calls.append(a) or merge(*a)
    )
    stars = power_law(3000, 0, radius=radius * u.pc, seed=1)
    systems = qplus.analyze(stars, estimators=()).systems
    assert bool(calls) == is_compiled
    assert (len(systems) < 2000) == is_compiled


@pytest.mark.filterwarnings("ignore:Merged")
@pytest.mark.parametrize("axes", ["xy", "xyz"])
def test_a_merged_systems_row_does_not_depend_on_the_order_of_the_rows(axes, rng):
    points = qplus.models.plummer(200, radius=0.1 * u.pc, seed=rng)[:, : len(axes)]
    table = Table(list(np.concatenate([points, points[:30]]).T), names=list(axes))
    table["id"] = np.arange(len(table))
    table["mass"] = np.ma.masked_less(rng.random(len(table)), 0.2)
    first, second = (
        qplus.analyze(rows, mass_column="mass", chance="none", estimators=())
        for rows in (table, table[rng.permutation(len(table))])
    )
    assert first.pruning.merges > 10
    ids = first.systems.table["id"]
    assert list(ids) == list(second.systems.table["id"])
    assert list(first.systems.membership["system"][ids]) == list(range(len(ids)))
    for name in ("system", "mass"):
        np.testing.assert_array_equal(*(r.systems.stars[name] for r in (first, second)))
