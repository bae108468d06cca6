import re

import astropy.units as u
import numpy as np
import pytest

import qplus
from qplus.models import add_binaries, power_law

MEASURES = ["cw04:realizations=5", "companions", "mst_groups", "mst_topology"]
NUMBER = r"-?[\d.]+"


def analyzed(stars, measures=MEASURES):
    return qplus.analyze(stars, prune=False, estimators=[], measures=measures)


def test_what_is_found_is_put_in_words(stars):
    result = analyzed(add_binaries(stars, 0.3, seed=1))
    patterns = {
        "Q": NUMBER,
        "Radius": f"{NUMBER} pc",
        "Mean edge": f"{NUMBER} pc",
        "CW04": rf".* fractal with D = {NUMBER} \+/- {NUMBER}",
        "Companions": rf"binaries give way .* {NUMBER} \+/- {NUMBER} pc, .*",
        "Groups": rf".* pc leaves {result.measures['mst_groups']} groups, with \d+% .*",
        "Tree": r"\d+% of the systems are leaves .*",
    }
    assert list(result.wording.lines) == list(patterns)
    for label, pattern in patterns.items():
        assert re.fullmatch(pattern, result.wording.lines[label])
    assert all(column.description for column in result.to_table().itercols())


def test_a_cusp_has_an_exponent_and_no_break():
    lines = analyzed(power_law(200, 2.5, seed=1)).wording.lines
    assert "alpha = 2." in lines["CW04"]
    assert lines["Companions"].startswith("no break")


@pytest.mark.parametrize("side", [4, 10])
def test_an_absent_effect_is_an_answer(side):
    result = analyzed(np.indices((side, side)).reshape(2, -1).T * u.pc)
    assert result.wording.lines["Groups"].startswith("none: ")
    assert result.wording.lines["Companions"].startswith(("too few", "no break"))
    assert "nan" not in str(result)
    titles = {ax.get_title() for ax in result.plot().axes}
    assert {"Groups in the tree", "Density of companions"} <= titles
