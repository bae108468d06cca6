import math

import astropy.units as u
import numpy as np
import pytest

import qplus


def test_default_is_the_seven_and_q(stars):
    names = ["log_n", "log_r", "m_bar", "s_bar", "mu_m", "sigma_m", "A", "Q"]
    assert list(qplus.measure(stars)) == names


def test_a_function_can_give_a_number_a_quantity_or_a_mapping(stars):
    def count(cluster):
        return np.int64(len(cluster))

    def edges(cluster):
        lengths = cluster.mst_lengths
        return {"longest": lengths[-1], "ratio": lengths[0] / lengths[-1], "no": None}

    found = qplus.measure(stars, [count, edges])
    assert type(found["count"]) is int
    assert found["longest"].unit == u.pc
    assert type(found["ratio"]) is float
    assert math.isnan(found["no"])


def test_geometry_is_computed_once(stars, mocker):
    tree = mocker.spy(qplus.geometry.shape, "spanning_tree")
    pairs = mocker.spy(qplus.geometry.shape, "mean_and_max_separation")
    qplus.measure(stars, ["Q", "A", "s_bar", "m_bar", lambda c: len(c.graph)])
    assert (tree.call_count, pairs.call_count) == (1, 1)


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (lambda c: c.mst_lengths, "one number, Quantity or Table"),
        (lambda c: "high", "not a number"),
        (lambda c: {"Q": 1}, "so does an earlier measure"),
        (lambda c: 1 / 0, "'<lambda>'.*ZeroDivisionError"),
        (lambda c: c.mst_lengths.sort(), "read-only"),
        (42, "must be a function"),
        ("Q,m_bar", "For several, repeat --measure"),
        ("mbar", "Unknown measure 'mbar'. Did you mean 'm_bar'"),
    ],
)
def test_a_bad_measure_is_named(measure, message, stars):
    with pytest.raises(qplus.QPlusError, match=message):
        qplus.measure(stars, ["Q", measure])
