import numpy as np
import pytest
from astropy.table import Table
from scipy.spatial.distance import pdist

import qplus


def ratio(data):
    return qplus.measure(data, "virial_ratio")["virial_ratio"]


def test_it_is_the_ratio_of_the_energies(snapshot):
    rows = np.array(snapshot.as_array().tolist())
    masses = rows[:, 6]
    speeds = rows[:, 3:6] - np.average(rows[:, 3:6], axis=0, weights=masses)
    pairs = np.outer(masses, masses)[np.triu_indices(400, 1)] / pdist(rows[:, :3])
    expected = masses @ (speeds**2).sum(axis=1) / 2 / (4.301e-3 * pairs.sum())
    snapshot["vx"] += 100
    assert ratio(snapshot) == pytest.approx(expected, rel=2e-3)
    assert expected == pytest.approx(0.5, abs=0.05)


def test_a_cold_start_has_none(snapshot):
    for name in ("vx", "vy", "vz"):
        snapshot[name][:] = 0
    assert ratio(snapshot) == 0


def test_a_hard_binary_does_not_hide_an_expansion(snapshot):
    for name in ("vx", "vy", "vz"):
        snapshot[name] *= 2
    before = ratio(snapshot)
    snapshot.add_row([1, 0, 0, 0, 46, 0, 1])  # with 40 times the cluster's energy
    snapshot.add_row([1 + 1e-6, 0, 0, 0, -46, 0, 1])
    assert ratio(snapshot) == pytest.approx(before, rel=0.03)


@pytest.mark.parametrize("prune_in", ["space", "projection"])
def test_no_view_or_pruning_changes_it(prune_in, snapshot):
    options = {"line_of_sight": "1,2,3", "threshold": "0.1pc", "chance": "none"}
    result = qplus.analyze(
        snapshot, measures="virial_ratio", prune_in=prune_in, **options
    )
    assert result.pruning.merges
    assert result.measures["virial_ratio"] == ratio(snapshot[::-1])


def test_a_catalog_on_the_sky_is_refused(sky):
    with pytest.raises(qplus.QPlusError, match="velocities in x, y and z"):
        ratio(sky)


def test_the_youngest_snapshots_have_their_runs_ratios(shared):
    grid = Table.read(shared / "grid/grid.ecsv")
    slowest = (grid["age"] == 0.25) & (grid["radius0"] == 3) & (grid["D0"] == 3)
    found = [ratio(qplus.read(shared / "grid" / f)) for f in grid["file"][slowest]]
    assert found == pytest.approx(list(grid["virial_ratio"][slowest]), rel=0.06)
