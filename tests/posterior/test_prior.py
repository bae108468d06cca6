import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import qplus
from qplus.estimators import Posterior, Prior
from qplus.models.twins import Observation, rms_radius
from qplus.posterior import examples
from qplus.posterior.prior import draw_truth


def test_the_shipped_prior_is_the_stated_one(rng):
    assert Posterior().prior == Prior()
    D, L, inv_C, found, field = np.transpose(
        [draw_truth(Prior(), rng) for _ in range(6000)]
    )
    assert stats.kstest(D, stats.uniform(0.6, 2).cdf).pvalue > 0.01
    assert stats.kstest(inv_C, stats.uniform(0, 0.7).cdf).pvalue > 0.01
    assert stats.kstest(found[found < 1], stats.uniform(0.3, 0.7).cdf).pvalue > 0.01
    assert np.bincount(L.astype(int))[3:] == pytest.approx([1000] * 6, rel=0.1)
    assert np.mean((found == 1) & (field == 0)) == pytest.approx(0.406, abs=0.02)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"D": (2, 1)}, "the lower first"),
        ({"D": 2}, "two numbers"),
        ({"L": (3, 6.5)}, "whole numbers"),
        ({"L": (3, 12)}, "richest clusters"),
        ({"perfect": 40}, "below 1"),
    ],
)
def test_impossible_priors(changes, message):
    with pytest.raises(qplus.QPlusError, match=message):
        Prior(**changes)


@pytest.mark.parametrize(
    ("chance", "dimensions"), [(None, 2), ("none", 2), ("none", 3)]
)
def test_training_sees_what_an_analysis_sees(chance, dimensions, stars, rng):
    class Spy(Posterior):
        def estimate(self, evidence):
            self.seen = evidence._fit.features[0]
            return super().estimate(evidence)

    # With only lone pairs to merge, pruning has nothing left to chance.
    catalog = qplus.models.add_binaries(1000 * stars, 0.3, seed=1)[:, :dimensions]
    threshold = 0.5 * catalog.unit
    spy = Spy()
    qplus.analyze(
        catalog, estimators=spy, prune=bool(chance), threshold=threshold, chance="none"
    )
    pruning = chance and (0.5 / rms_radius(catalog.value), chance)
    trained_on = examples._features(
        catalog.value, Observation(pruning=pruning), [], rng
    )
    # Training's tree is in single precision, which blurs the closest binaries.
    assert np.concatenate(list(trained_on.values())) == pytest.approx(
        spy.seen, abs=1e-3, rel=1e-3
    )


def test_a_rival_is_observed_as_its_box_fractal_was(rng):
    drawn = itertools.islice(examples._catalogs(Prior(L=(3, 5)), rng), 80)
    pairs = [pair for pair in itertools.pairwise(drawn) if pair[1][0][5]]
    assert {labels[5] for _, (labels, *_) in pairs} == {1, 2, 3}
    for (_, box, observation), (_, rival, alike) in pairs:
        assert rival.shape == box.shape
        assert alike == replace(observation, count=len(box))
