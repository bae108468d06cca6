import itertools
from collections import Counter

import astropy.units as u
import numpy as np
import pytest

import qplus
from qplus.geometry import kernels
from qplus.library.states import State, draw
from qplus.models import add_binaries, plummer, power_law
from qplus.validation.verdicts import SMOOTH_MODELS
from qplus.verdict.substructure import assess_substructure


def assess(stars, rng, dimensions=2):
    return assess_substructure(qplus.Cluster(stars[:, :dimensions]), rng)


@pytest.mark.lengthy
def test_smooth_models_are_not_called_substructured(rng):
    cases = itertools.product(SMOOTH_MODELS.values(), (100, 150, 400, 2000), (1, 2, 3))
    tests = [assess(model(n, seed=rng) * [k, 1, 1], rng) for model, n, k in cases]
    tally = Counter(test.verdict for test in tests)
    assert tally["substructured"] <= 0.05 * len(tests)
    assert tally["smooth"] >= 0.85 * len(tests)
    # The p-values mean what they say.
    assert 0.3 < np.mean([test.p_value < 0.5 for test in tests]) < 0.7
    assert np.mean([test.p_value < 0.05 for test in tests]) < 0.15


@pytest.mark.lengthy
def test_the_authors_fractals_are_called_substructured(reference, rng):
    verdicts = [assess(xy, rng).verdict for _, xy in reference if len(xy) >= 100]
    assert len(verdicts) > 150
    assert verdicts.count("substructured") >= 0.9 * len(verdicts)


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: power_law(300, 2.9, seed=rng),
        lambda rng: rng.random((1000, 2)) * [2, 1] * u.pc,
        lambda rng: add_binaries(plummer(800, seed=rng), 0.3, seed=rng),
        lambda rng: add_binaries(plummer(150, seed=rng), 1, seed=rng),
        lambda rng: np.vstack(
            [plummer(400, seed=rng), plummer(400, seed=rng) * [12, 3, 3]]
        ),
    ],
    ids=[
        "steep cusp",
        "evenly filled rectangle",
        "unmerged binaries",
        "all binaries",
        "round core in a long halo",
    ],
)
def test_look_alikes_are_not_called_substructured(make, rng):
    verdicts = [assess(make(rng), rng).verdict for _ in range(6)]
    assert "substructured" not in verdicts
    assert verdicts.count("smooth") >= 4


def test_few_stars_are_never_called_smooth(rng):
    sizes = (10, 11, 30, 70) * 8
    verdicts = Counter(assess(plummer(n, seed=rng), rng).verdict for n in sizes)
    assert verdicts["smooth"] == 0
    assert verdicts["substructured"] <= 1


def test_few_stars_can_still_show_strong_substructure(rng):
    clumps = np.repeat(rng.random((5, 2)), 10, axis=0) + rng.normal(0, 0.003, (50, 2))
    assert assess(clumps * u.pc, rng).verdict == "substructured"


@pytest.mark.parametrize("separation", [10, 300])
def test_two_distant_clumps_are_substructure(separation, rng):
    offsets = separation * (np.arange(200) % 2)[:, None]
    stars = (rng.normal(size=(200, 2)) + offsets) * u.pc
    assert assess(stars, rng).verdict == "substructured"


def test_a_line_is_inconclusive(rng):
    test = assess(rng.random((200, 1)) * [1, 2] * u.pc, rng)
    assert (test.verdict, test.reason) == (
        "inconclusive",
        "most of the stars lie on a line",
    )


def test_three_dimensions(rng):
    assert assess(plummer(500, seed=rng) * [3, 1, 1], rng, 3).verdict == "smooth"
    assert assess(draw(State(2, 5, 3), rng), rng, 3).verdict == "substructured"


@pytest.mark.parametrize("far", [[30, 100, -60, -45], [1e30]], ids=["escapers", "1e30"])
def test_far_stars_change_no_verdict(far, rng):
    core = plummer(900, seed=rng)[:, :2]
    cut = core[(core[:, 0] > -0.3 * u.pc) & (np.hypot(*core.T) < 4 * u.pc)]
    strays = np.c_[far, rng.permutation(far) / 2] * u.pc
    for stars in (cut, draw(State(2, 5, 3), rng)[:, :2]):
        alone, among = assess(stars, rng), assess(np.vstack([stars, strays]), rng)
        assert among.verdict == alone.verdict != "inconclusive"
        assert among.excess == pytest.approx(alone.excess, abs=0.03)


def test_a_far_clump_is_no_stray(rng):
    clump = rng.normal(40, 0.3, (25, 2))
    stars = np.vstack([rng.normal(size=(400, 2)), clump]) * u.pc
    assert assess(stars, rng).verdict == "substructured"


def test_the_kernels_and_the_order_of_the_rows_change_nothing(rng):
    stars = draw(State(2, 5, 3), rng)
    plain = assess(stars, np.random.default_rng(1))
    with kernels.using("tuned"):
        tuned = assess(stars[::-1], np.random.default_rng(1))
    assert tuned.excess == pytest.approx(plain.excess, rel=1e-5)
