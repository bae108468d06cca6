import math

import numpy as np
import pytest
from sklearn.decomposition import PCA

import qplus
from qplus.estimators import PCAGrid
from qplus.estimators.components import PUBLISHED, Basis
from qplus.measures.running import PCA_MEASURES

# Mirrored in both axes, so that the components are the two measures, and the cells
# are 2 wide and 1 high.
CELLS = [
    (1, 3, 50, 25),
    *[(D, 5, 11, 5.5) for D in (1, 2, 2)],
    (3, 7, 13, 6.5),
    *[(2, 5, 31, 15.5)] * 3,
]
ROWS = [
    (D, L, 2, i * a, j * b) for D, L, a, b in CELLS for i in (1, -1) for j in (1, -1)
]


@pytest.fixture
def estimate(evidence):
    return lambda *point: PCAGrid().estimate(evidence(ROWS, "ab", point))


def test_mean_and_deviation_of_the_cell(estimate):
    found = estimate(10.5, 5.2)
    assert (found["D"].value, found["D"].uncertainty) == pytest.approx(
        (5 / 3, 0.4714045)
    )
    assert (found["PC1"], found["PC2"]) == pytest.approx((-10.5, -5.2))
    assert not found["D"].flags


def test_a_thin_cell_is_pooled_with_its_neighbors(estimate):
    found = estimate(13, 6.5)
    assert (found["D"].value, found["L"].value) == (2, 5.5)
    assert "4 simulated clusters" in found["D"].flags["library_fringe"]


def test_a_unanimous_cell_gets_the_floor(estimate):
    found = estimate(31, 15.5)
    assert found["D"].uncertainty == pytest.approx(1 / math.sqrt(12))
    assert found["L"].uncertainty == pytest.approx(2 / math.sqrt(12))


def test_an_extreme_state_is_flagged(estimate):
    assert "may be lower" in estimate(49, 24.5)["D"].flags["library_edge"]
    assert "may be higher" in estimate(15, 7.5)["L"].flags["library_edge"]


@pytest.mark.parametrize("point", [(35, 15.5), (50.1, 25), (1e30, 0), (math.nan, 0)])
def test_never_snaps_to_the_nearest_occupied_cell(point, estimate):
    found = estimate(*point)
    assert math.isnan(found["D"].value)
    assert "outside_library" in found["L"].flags


def test_refitted_loadings_are_the_published_ones():
    measures = qplus.Library.default().values(PCA_MEASURES)
    loadings = Basis.fit(measures).loadings
    assert loadings == pytest.approx(PUBLISHED.loadings, abs=0.05)
    assert np.abs(loadings) == pytest.approx(np.abs(PCA(2).fit(measures).components_))


def test_bad_basis(stars):
    with pytest.raises(qplus.QPlusError, match="'library' or 'published'"):
        PCAGrid(basis="paper")
    with pytest.raises(qplus.QPlusError, match="for 2D"):
        qplus.analyze(stars, estimators=PCAGrid(basis="published"), dimensions=3)
