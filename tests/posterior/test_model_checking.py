"""The test of fit, as a stage of every analysis that gives D, L or 1/C."""

import astropy.units as u
import numpy as np
import pytest
from matplotlib.figure import Figure

import qplus
from qplus import plotting
from qplus.estimators import BayesC, Posterior
from qplus.models import brownian, fractal, plummer, power_law, thinned_fractal
from qplus.posterior.model import Model, shipped_model
from qplus.result.listing import entry_of, listing


class Guess(qplus.Estimator):
    provides = ("D",)

    def estimate(self, evidence):
        return {"D": qplus.Estimate(1.7, 0.1)}


class AfterD(qplus.Estimator):
    needs, provides, repeats = ("D",), ("twice_D",), 3

    def estimate(self, evidence):
        return {"twice_D": qplus.Estimate(2 * evidence.estimates["D"].value, 1)}


@pytest.fixture(scope="module")
def cloud():
    return brownian(400, 0.3, 2.5, radius=5 * u.pc, seed=1)


@pytest.fixture(scope="module")
def misfit(cloud):
    return qplus.analyze(cloud)


def words(result):
    """Return the summary and the listing, each on one line."""
    texts = str(result), listing([entry_of(result)], result.wording)
    return [" ".join(text.split()) for text in texts]


@pytest.mark.parametrize("estimators", [[Guess()], ["posterior", AfterD()]])
def test_it_runs_once_whoever_gives_d(estimators, cloud, misfit, mocker):
    test = mocker.spy(Model, "describe")
    result = qplus.analyze(cloud, estimators=estimators)
    assert result.pruning.merges > 0
    assert test.call_count == 1
    assert result.flags["atypical"] == misfit.flags["atypical"]
    assert result.to_dict()["typicality"] == misfit.to_dict()["typicality"] < 0.01
    assert result.to_dict()["rival"] == "brownian"


def test_with_no_d_there_is_nothing_to_test(cloud):
    assert "typicality" not in qplus.analyze(cloud, estimators=[]).to_dict()


def test_the_posterior_makes_the_test_outside_an_analysis(misfit):
    evidence = qplus.Evidence(misfit.systems, {}, {}, misfit.library, misfit.pruning)
    found = Posterior().estimate(evidence)
    assert found["typicality"] == misfit.details["typicality"]
    assert "atypical" in found["D"].flags


def test_a_misfits_published_values_stand_beside_the_words(misfit):
    assert misfit.to_dict()["D"] == misfit.estimates["D"].value
    summary, listed = words(misfit)
    D = misfit.estimates["D"]
    assert "no box fractal fits. These values are only for comparison" in summary
    assert f"literature. D {D}" in summary
    assert f"none fits {D}" in listed
    assert "not measurements" in listed


def test_figures_do_not_draw_them_as_measurements(misfit):
    ax = plotting.d_against_l(misfit.to_table(), Figure().gca())
    assert not any(len(line.get_xdata()) for line in ax.lines)
    assert "None fits" in plotting.cumulative_edges(misfit, Figure().gca()).get_title()


def test_the_mean_of_views_keeps_published_values_and_the_flag():
    stars = qplus.models.clumps(400, 4, radius=5 * u.pc, seed=1)
    stars = np.c_[stars[:, :2], stars[:, 0] * 0.3]
    table = qplus.analyze_many(stars, views=2, prune=False)
    assert table["D"][2] == pytest.approx(np.mean(table["D"][:2]))
    assert all("atypical" in flags for flags in table["flags"])


def test_a_smooth_cluster_has_it_in_the_record_alone():
    result = qplus.analyze(plummer(300, seed=1))
    assert (result.verdict, result.details["rival"]) == ("smooth", "smooth")
    assert not any("fits" in text or "typicality" in text for text in words(result))


@pytest.mark.parametrize(
    ("stars", "options", "reason"),
    [
        (fractal(1.6, 5, 3, seed=1), {"dimensions": 3}, "in projection"),
        (thinned_fractal(19, 1.6, seed=1) * 50, {}, "needs 20 systems"),
        (power_law(70, 0, seed=1)[:, :2] / 10, {}, "over 25% of the radius"),
    ],
)
def test_where_it_cannot_run_it_says_so(stars, options, reason):
    result = qplus.analyze(stars, estimators=[Guess()], **options)
    record, (summary, listed) = result.to_dict(), words(result)
    assert record["typicality"] is None
    assert "untested" in record["flags"]
    assert "not tested" in summary
    assert "not tested" in listed
    assert reason in summary
    assert reason in listed


def test_it_does_not_judge_a_librarys_states_beyond_its_prior(stars):
    class Deep(Guess):
        provides = ("L",)

        def estimate(self, evidence):
            return {"L": qplus.Estimate(9.5, 0.5)}

    library = qplus.Library.build([(1, 9, 3), (1, 10, 3)], realizations=3, seed=1)
    result = qplus.analyze(stars, estimators=[Deep()], library=library)
    assert "L from 3 to 8" in result.flags["untested"]
    assert result.to_dict()["typicality"] is None
    assert "untested" not in qplus.analyze(stars, estimators=[Deep()]).flags
    only_c_of_1 = qplus.analyze(stars, estimators=["pca-grid", BayesC(prior={1: 1})])
    assert "1/C from 0 to 0.7" in only_c_of_1.flags["untested"]
    ax = plotting.d_against_l(only_c_of_1.to_table(), Figure().gca())
    assert "fit not tested" in ax.get_legend_handles_labels()[1]


def test_the_quick_search_finds_the_nearest_fractals(rng):
    reference = shipped_model().reference
    for point in rng.choice(reference.coordinates, 20) + np.float32(0.1):
        squares = ((reference.coordinates - point.astype(float)) ** 2).sum(axis=1)
        found = squares[reference._nearest(point)]
        assert found == pytest.approx(np.sort(squares)[:201], rel=1e-5)


@pytest.mark.parametrize("estimators", [["posterior"], [Guess()]])
def test_a_d_that_may_be_higher_is_flagged(estimators):
    def is_flagged(stars):
        return "high_d" in qplus.analyze(stars, estimators=estimators).flags

    assert is_flagged(thinned_fractal(200, 2.4, radius=5 * u.pc, seed=1))
    assert not is_flagged(fractal(1.6, 5, 2.5, radius=5 * u.pc, seed=1))


def test_an_interval_too_narrow_for_the_posteriors_bias_is_flagged():
    stars = thinned_fractal(800, 1.8, radius=5 * u.pc, seed=1)
    result = qplus.analyze(stars, estimators="posterior")
    assert result.estimates["D"].distribution.interval(0.95)[1] < 2.2
    assert "too low" in result.flags["high_d"]


def test_a_relaxed_n_body_run_is_no_box_fractal(shared):
    result = qplus.analyze(qplus.read(shared / "grid/run000/snap4.fits"))
    assert result.estimates["D"].value < 1.3
    assert "atypical" in result.flags


def test_lambda_ori_is_no_box_fractal(shared):
    stars = qplus.read(shared / "motions/lambda_ori_dias2021.dat", where="Pmemb > 0.5")
    assert "atypical" in qplus.analyze(stars, distance="400pc").flags
