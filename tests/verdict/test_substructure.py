import itertools
from collections import Counter

import astropy.units as u
import numpy as np
import pytest

import qplus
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
    ],
    ids=["steep cusp", "evenly filled rectangle", "unmerged binaries"],
)
def test_look_alikes_are_not_called_substructured(make, rng):
    verdicts = [assess(make(rng), rng).verdict for _ in range(6)]
    assert "substructured" not in verdicts
    assert verdicts.count("smooth") >= 4


def test_few_stars_are_never_called_smooth(rng):
    verdicts = {assess(plummer(n, seed=rng), rng).verdict for n in (10, 11, 30, 70)}
    assert verdicts == {"inconclusive"}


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
