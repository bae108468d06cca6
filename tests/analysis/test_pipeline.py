import json
import subprocess
import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord

import qplus
from qplus.models import add_binaries, place_on_sky


@pytest.fixture
def with_binaries(stars):
    crowded = add_binaries(stars / 4, 0.4, seed=1)
    return place_on_sky(crowded, SkyCoord(359.9, -40, unit="deg"), 140 * u.pc)


@pytest.mark.parametrize("chance", ["formula", "none"])
def test_row_order_changes_no_bit(chance, with_binaries, rng):
    shuffled = with_binaries[rng.permutation(len(with_binaries))]
    record = qplus.analyze(with_binaries, chance=chance).to_dict()
    assert record["n_merged"] > 0
    assert qplus.analyze(shuffled, chance=chance).to_dict() == record


def test_the_frame_changes_no_random_choice(with_binaries):
    record = qplus.analyze(with_binaries).to_dict()
    galactic = qplus.analyze(with_binaries.galactic).to_dict()
    for name, value in record.items():
        close = pytest.approx(value, rel=1e-5) if isinstance(value, float) else value
        assert galactic[name] == close


def test_a_generator_gives_a_seed_that_repeats_the_result(with_binaries, rng):
    record = qplus.analyze(with_binaries, seed=rng).to_dict()
    assert qplus.analyze(with_binaries, seed=record["seed"]).to_dict() == record


class EchoLogR(qplus.Estimator):
    needs, provides = ("log_r",), ("L",)

    def estimate(self, evidence):
        return {"L": qplus.Estimate(evidence.measures["log_r"], 0.0)}


def test_estimates_are_averaged_over_prunings_and_hold_their_spread(with_binaries):
    results = [
        qplus.analyze(with_binaries, estimators=[EchoLogR()], seed=seed)
        for seed in range(8)
    ]
    spread = np.std([result.measures["log_r"] for result in results])
    estimates = [result.estimates["L"] for result in results]
    assert 0.6 < np.median([e.uncertainty for e in estimates]) / spread < 1.7
    assert np.std([e.value for e in estimates]) < spread / 2
    unpruned = qplus.analyze(with_binaries, estimators=[EchoLogR()], prune=False)
    assert unpruned.estimates["L"].uncertainty == 0


@pytest.mark.parametrize("built_in", [["posterior"], ["pca-grid", "bayes-c"]])
@pytest.mark.parametrize("wanted", [0, 3, 30])
def test_an_added_estimator_changes_no_others_answer(built_in, wanted, with_binaries):
    class Twice(qplus.Estimator):
        needs, provides, repeats, calls = ("D",), ("twice",), wanted, 0

        def estimate(self, evidence):
            self.calls += 1
            return {"twice": qplus.Estimate(2 * evidence.estimates["D"].value, 0.0)}

    added = Twice()
    alone, together = (
        qplus.analyze(with_binaries, estimators=each, chance="none").estimates
        for each in (built_in, [*built_in, added])
    )
    # As text, since from Python 3.13 a dataclass that holds NaN equals no other.
    assert repr(alone) == repr({name: together[name] for name in alone})
    assert added.calls == 1 + wanted


def test_identical_prunings_are_estimated_once_and_count_each_time(rng):
    class Counting(EchoLogR):
        calls = 0

        def estimate(self, evidence):
            self.calls += 1
            return super().estimate(evidence)

    # The middle star joins either end, and the other end is then too far away.
    triple = [[5, 5], [5.025, 5], [5.053, 5]]
    others = np.array(list(np.ndindex(5, 5))) + rng.uniform(0, 0.5, (25, 2))
    stars = np.r_[others, triple] * u.pc

    def run(is_deterministic):
        estimator = Counting()
        estimator.is_deterministic = is_deterministic
        result = qplus.analyze(stars, estimators=[estimator], chance="none")
        return result.estimates["L"], estimator.calls

    estimate, calls = run(True)
    assert repr(run(False)) == repr((estimate, 17))
    assert calls == 2
    assert estimate.uncertainty > 0


def test_an_extra_measure_runs_once_on_the_systems(with_binaries):
    sizes = []

    def size(cluster):
        sizes.append(len(cluster))
        return len(cluster.table)

    record = qplus.analyze(with_binaries, measures=[size, "Q"]).to_dict()
    assert sizes == [record["n_systems"]] == [record["size"]]


def test_three_dimensions_use_their_own_library():
    stars = qplus.models.fractal(2, 5, 3, seed=1)
    result = qplus.analyze(stars, dimensions=3, prune=False)
    assert result.measures["Q"] == qplus.measure(stars, dimensions=3)["Q"]
    assert result.estimates["D"].value == pytest.approx(2, abs=0.2)
    assert result.estimates["L"].value == pytest.approx(5, abs=0.4)


def test_fewer_than_ten_systems(stars):
    assert qplus.analyze(stars[:10]).verdict == "inconclusive"
    with pytest.raises(qplus.QPlusError, match=r"at least 10 systems.* has 9\. Use"):
        qplus.analyze(stars[:9])


@pytest.mark.parametrize("dimensions", [2, 3])
def test_pruning_that_leaves_too_few_says_so(dimensions, stars):
    with pytest.raises(
        qplus.QPlusError, match=r"has 1 after merging.*Check the distance"
    ):
        qplus.analyze(stars[:, :dimensions] / 1e4, chance="none")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"chance": "all"}, "'formula' or 'none'"),
        ({"threshold": 0.03}, "unit of length"),
        ({"threshold": 5 * u.arcsec}, "unit of length"),
        ({"dimensions": 4}, "2 or 3"),
        ({"dimensions": 3}, "need x, y and z"),
        ({"seed": -1}, "whole number"),
        ({"seed": None}, "whole number"),
        ({"estimators": ["pca"]}, "Unknown estimator 'pca'.*bayes-c, pca-grid"),
        ({"measures": "nope"}, "Unknown measure 'nope'"),
        ({"measures": [lambda c: {"D": 1}]}, "two columns named 'D'"),
    ],
)
def test_bad_arguments(keywords, message, sky):
    with pytest.raises(qplus.QPlusError, match=message):
        qplus.analyze(sky, distance=140 * u.pc, **keywords).to_dict()


def test_an_ordinary_analysis_loads_no_heavy_library():
    script = (
        "import json, sys, qplus.cli;"
        "qplus.analyze(qplus.models.plummer(50, seed=0));"
        "print(json.dumps(list(sys.modules)))"
    )
    loaded = json.loads(subprocess.check_output([sys.executable, "-c", script]))
    assert "qplus.estimators.pca_grid" in loaded
    heavy = {"sklearn", "scipy.stats", "numba", "networkx", "matplotlib", "joblib"}
    assert not heavy & set(loaded)
