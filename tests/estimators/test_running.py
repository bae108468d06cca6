import math

import pytest

import qplus
from qplus import Estimate


class Fixed:
    """A third party's estimator, which need not subclass ours."""

    def __init__(self, needs=(), **found):
        self.needs, self.found = needs, found
        self.provides = tuple(k for k, v in found.items() if not isinstance(v, float))

    def estimate(self, evidence):
        self.evidence = evidence
        return self.found


def test_pca_grid_can_be_replaced_alone(stars):
    mine = Fixed(D=Estimate(1.585, 0.1), L=Estimate(5, 0.1))
    result = qplus.analyze(stars, estimators=["bayes-c", mine])
    assert result.estimates["D"].value == 1.585
    assert 0 <= result.estimates["inv_C"].value <= 0.5
    assert "PC1" not in result.to_dict()


def test_bayes_c_can_be_replaced_alone(stars):
    mine = Fixed(needs=("D", "Q"), inv_C=Estimate(0.3, 0.1, flags={"mine": "Hm."}))
    result = qplus.analyze(stars, estimators=[mine, "pca-grid"], prune=False)
    assert mine.evidence.estimates["D"] == result.estimates["D"]
    assert result.to_dict()["inv_C"] == 0.3
    assert result.flags["mine"] == "Hm."


def test_new_parameters_details_and_measures_reach_the_record(stars):
    def three(cluster):
        return 3

    mine = Fixed(needs=("three",), alpha=Estimate(2, 0.5), chi2=1.5)
    result = qplus.analyze(stars, estimators=mine, measures=three)
    record = result.to_dict()
    assert mine.evidence.measures["three"] == 3
    assert [record[k] for k in ("alpha", "alpha_err", "chi2", "D")] == [
        2,
        0.5,
        1.5,
        None,
    ]
    assert math.isnan(result.estimates["L"].value)


@pytest.mark.parametrize(
    ("estimators", "message"),
    [
        (["bayes-c"], "needs D, L, which no estimator"),
        (["pca-grid", Fixed(D=Estimate())], "Both the .*pca-grid.* provide D"),
        (["pca-grid", Fixed(PC1=1.0)], "reports PC1"),
        ([Fixed(("b",), a=Estimate()), Fixed(("a",), b=Estimate())], "each other"),
        ([Fixed(D=(1.5, 0.1))], "must return a qplus.Estimate"),
        ([Fixed(("colour",))], "Unknown measure 'colour'"),
        ([len], "must have the tuples"),
    ],
)
def test_estimators_that_do_not_fit_together(estimators, message, stars):
    with pytest.raises(qplus.QPlusError, match=message):
        qplus.analyze(stars, estimators=estimators)


def test_a_small_uncertainty_never_prints_as_zero():
    assert str(Estimate(1.23456, 0.0004)) == "1.2346 +/- 0.0004"
