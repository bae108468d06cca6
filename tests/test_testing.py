import itertools

import astropy.units as u
import numpy as np
import pytest

import qplus
from qplus.core.plugins import registered
from qplus.testing import check_estimator, check_measure

BUILT_IN = [
    r.name
    for r in registered()
    if r.kind == "measure" and r.source.startswith("qplus ")
]


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_built_in_measures_keep_the_contract(name):
    check_measure(f"{name}:sets=50" if name.endswith("_msr") else name, seed=1)


@pytest.mark.parametrize("names", [["pca-grid", "bayes-c"], ["posterior"]])
def test_the_built_in_estimators_keep_the_contract(names):
    check_estimator(*names, seed=1)


CALLS = itertools.count()
BROKEN = {
    "run again": lambda c: next(CALLS),
    "shuffled": lambda c: c.masses[0],
    "moved": lambda c: np.linalg.norm(c.positions),
    "turned": lambda c: np.ptp(c.positions[:, 0]),
    "in au": lambda c: c.radius.value,
    "in kg": lambda c: c.masses.value.max(),
    "enlarged": lambda c: np.sum(c.mst_lengths < 0.1 * u.pc),
    "no finite number": lambda c: np.nan,
}


@pytest.mark.parametrize("fault", BROKEN)
def test_each_fault_is_caught_and_named(fault):
    with pytest.raises(AssertionError, match=fault):
        check_measure(BROKEN[fault])


def test_a_built_in_length_can_be_declared():
    check_measure(BROKEN["enlarged"], scale_free=False)


def test_a_faulty_estimator_is_caught():
    class Wide(qplus.Estimator):
        provides = ("D",)

        def estimate(self, evidence):
            return {"D": qplus.Estimate(evidence.cluster.radius.value, 1)}

    with pytest.raises(AssertionError, match="D changes when the positions are in au"):
        check_estimator(Wide())
