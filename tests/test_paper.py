"""The results of Jaffa, Whitworth & Lomax (2017), on their clusters and regions."""

import math

import astropy.units as u
import numpy as np
import pytest

import qplus
from qplus.analysis.pipeline import infer
from qplus.analysis.settings import Settings
from qplus.estimators import PCAGrid

DISTANCES = {"taurus": 140, "chai": 160, "lupus3": 170, "ic348": 300}
FIGURE_11 = {
    "taurus": (-1.5, 0.46),
    "chai": (-0.2, 0.23),
    "lupus3": (0.25, 0.65),
    "ic348": (1.0, -0.27),
}
TABLE_2 = {"taurus": (1.0, 8.0), "chai": (1.5, 5.2), "lupus3": (1.0, 7.0)}


@pytest.fixture
def analyze(shared):
    def run(region, **keywords):
        path = shared / f"catalogues/km11_{region}_vizier.txt"
        return qplus.analyze(
            qplus.read(path, distance=DISTANCES[region] * u.pc), **keywords
        )

    return run


def test_errors_on_the_authors_clusters(reference):
    settings, rng = Settings.checked(prune=False), np.random.default_rng(0)
    errors = []
    for row, positions in reference:
        found = infer(qplus.Cluster(positions), settings, rng).inference.estimates
        truth = {"D": row["D"], "L": row["L"], "inv_C": 1 / row["C"]}
        errors.append([found[name].value - truth[name] for name in truth])
        assert not any(estimate.uncertainty < 0.05 for estimate in found.values())
    assert np.isfinite(errors).all(axis=1).mean() >= 0.97
    rms = np.sqrt(np.nanmean(np.square(errors), axis=0))
    assert np.all(rms <= [0.31, 0.72, 0.29]), rms


@pytest.mark.lengthy
@pytest.mark.parametrize(
    ("flaws", "limits"),
    [
        ({}, [0.195, 0.435, 0.135]),
        ({"completeness": 0.6, "contamination": 0.1}, [0.21, 0.57, 0.195]),
    ],
)
def test_the_posteriors_errors_on_the_authors_clusters(flaws, limits, reference, rng):
    settings, errors = Settings.checked(prune=False, estimators="posterior"), []
    for row, positions in reference:
        seen = qplus.models.observe(
            np.pad(positions, [(0, 0), (0, 1)]), **flaws, seed=rng
        )
        if len(seen) >= 20:
            found = infer(qplus.Cluster(seen), settings, rng).inference.estimates
            errors.append(
                [e.value for e in found.values()]
                - np.r_[row["D"], row["L"], 1 / row["C"]]
            )
    rms = np.sqrt(np.mean(np.square(errors), axis=0))
    print(len(errors), "clusters; RMS errors", rms)
    assert np.all(rms <= limits), rms


@pytest.mark.parametrize("region", FIGURE_11)
def test_figure_11(region, analyze):
    found = analyze(
        region, chance="none", estimators=PCAGrid(basis="published")
    ).details
    assert found["PC1"] == pytest.approx(FIGURE_11[region][0], abs=0.25)
    assert found["PC2"] == pytest.approx(FIGURE_11[region][1], abs=0.1)


@pytest.mark.parametrize("basis", ["library", "published"])
@pytest.mark.parametrize("region", TABLE_2)
def test_table_2(region, basis, analyze):
    record = analyze(region, chance="none", estimators=PCAGrid(basis=basis)).to_dict()
    assert record["D"] == pytest.approx(TABLE_2[region][0], abs=0.35)
    assert record["L"] == pytest.approx(TABLE_2[region][1], abs=1.0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("region", "verdict"),
    [("taurus", "substructured"), ("chai", "substructured"), ("ic348", "smooth")],
)
def test_default_verdicts(region, verdict, seed, analyze):
    assert analyze(region, seed=seed).verdict == verdict


def test_the_formula_merges_nothing_in_ic_348(analyze):
    pruning = analyze("ic348").pruning
    assert (pruning.pairs_found, pruning.merges) == (136, 0)
    assert math.isclose(pruning.pairs_allowed, 252, abs_tol=1)
