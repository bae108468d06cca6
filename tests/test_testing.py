import itertools

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from scipy.stats import linregress

import qplus
from qplus.core.plugins import registered
from qplus.measures import segregation
from qplus.testing import check_estimator, check_family, check_measure, check_p_values
from qplus.verdict.substructure import Substructure, assess_substructure

BUILT_IN = [
    r.name
    for r in registered()
    if r.kind == "measure" and r.source.startswith("qplus ")
]


@pytest.fixture
def no_verdict(monkeypatch):
    """Spare each analysis its own verdict, on which no measure depends."""
    untested = Substructure("inconclusive", "untested", np.nan, np.nan, np.nan, 1)
    monkeypatch.setattr(
        "qplus.analysis.pipeline.assess_substructure", lambda *_: untested
    )


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_built_in_measures_keep_the_contract(name):
    request = f"{name}:sets=50" if name.endswith("_msr") else name
    # The constant of gravity is a scale.
    check_measure(request, scale_free=name != "virial_ratio", seed=1)


@pytest.mark.parametrize("names", [["pca-grid", "bayes-c"], ["posterior"]])
def test_the_built_in_estimators_keep_the_contract(names):
    check_estimator(*names, seed=1)


@pytest.mark.lengthy
@pytest.mark.usefixtures("no_verdict")
def test_every_built_in_p_value_holds_its_rate(stars, rng, monkeypatch):
    # The curves are not judged. Their last point stays, since it sets the draws.
    monkeypatch.setattr(segregation, "_CURVE", segregation._CURVE[-1:])
    table = Table([*stars.T, rng.random(len(stars)) * u.M_sun], names=list("xyzM"))
    for axis in "xyz":
        table[f"v{axis}"] = rng.normal(size=len(stars)) * u.km / u.s
    cluster = qplus.Cluster(table, mass_column="M")
    options = {"moran": ":trials=39"} | dict.fromkeys(
        ["lambda_msr", "gamma_msr", "sigma_ldr"], ":sets=39"
    )
    tested = [
        name + options.get(name, "")
        for name in BUILT_IN
        if any(output.endswith("_p") for output in qplus.measure(cluster, name))
    ]
    shares = check_p_values(*tested, trials=30, seed=1)
    assert {name for name, _ in shares} >= {f"{k}_p" for k in (*options, "expansion")}
    assert np.mean(list(shares.values())) < 0.08


@pytest.mark.lengthy
@pytest.mark.usefixtures("no_verdict")
def test_the_verdicts_p_value_holds_its_rate():
    def substructure_p(cluster, seed):
        return assess_substructure(cluster, np.random.default_rng(seed)).p_value

    assert len(check_p_values(substructure_p, binaries=False, trials=30)) == 3


def central_systems(cluster):
    """Rank the systems by their total masses, as if none were merged."""
    masses = cluster.masses.value[cluster.order]
    trend = linregress(np.arange(len(masses)), masses, alternative="less")
    return {"central_p": trend.pvalue}


def test_a_p_value_that_pruning_fools_is_caught():
    with pytest.raises(AssertionError, match=r"central_p .* single stars, with"):
        check_p_values(central_systems, trials=12)


def test_a_measure_without_a_p_value_is_caught():
    with pytest.raises(AssertionError, match="no p-value"):
        check_p_values("mst_topology", trials=1)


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


@pytest.mark.parametrize("name", ["box", "brownian", "clumps", "smooth"])
def test_the_built_in_families_keep_the_contract(name):
    check_family(name, seed=1)


def test_a_family_with_its_own_randomness_is_caught():
    class Loose(qplus.Family):
        name, prior, own = "loose", {}, np.random.default_rng(0)

        def simulate(self, n, rng):
            return self.own.random((n, 2))

    with pytest.raises(AssertionError, match="differs between runs"):
        check_family(Loose)
