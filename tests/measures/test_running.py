import math
from functools import partial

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


@pytest.fixture
def weighed():
    rng = np.random.default_rng(0)
    return qplus.Cluster(rng.normal(size=(80, 2)) * u.pc, masses=rng.lognormal(size=80))


def test_a_measure_twice_gives_what_each_gives_alone(weighed):
    twice = ["lambda_msr:n=5", partial(qplus.measures.lambda_msr, n=20)]
    result = qplus.analyze(weighed, measures=twice, prune=False)
    record, summary = result.to_table(), " ".join(str(result).split())
    for n, measure in zip((5, 20), twice, strict=True):
        alone = qplus.analyze(weighed, measures=[measure], prune=False)
        for end in ("", "_err", "_p", "_n"):
            value = alone.measures[f"lambda_msr{end}"]
            assert record[f"lambda_msr_n{n}{end}"][0] == value
        line = alone.wording.lines["Lambda MSR"]
        assert f"with n={n}, {line}" in summary
        assert record[f"lambda_msr_n{n}"].description.endswith(f"2009) (n={n})")
        assert len(result.tables[f"lambda_msr_n{n}_curve"]) > 3
    assert "lambda_msr" not in result.measures


def scaled(cluster, by=1, **_):
    return {"size": 2.0, "size_err": 0.1, "scaled": 1.0}


@pytest.mark.parametrize(
    ("options", "tags"),
    [
        ([{"by": 0.5 * u.pc}, {"by": -2.0}], ["by0p5pc", "bym2"]),
        ([{"by": True, "a": (1, 2)}, {"by": "A/b"}], ["a_1_2_by_true", "by_a_b"]),
        ([{"by": "a"}, {"by": "A"}], ["v1", "v2"]),
        ([{"by": lambda: 1}, {"by": lambda: 2}], ["v1", "v2"]),
        ([{"by": np.arange(50)}, {"by": 1}], ["v1", "v2"]),
    ],
)
def test_options_become_plain_distinct_names(options, tags, stars):
    found = qplus.measure(stars, [partial(scaled, **each) for each in options])
    forms = "{}_size", "{}_size_err", "scaled_{}"
    assert list(found) == [form.format(tag) for tag in tags for form in forms]


def test_names_stay_when_nothing_clashes(stars):
    def nth(cluster, n=0, unused=None):
        return {f"edge_{n}": cluster.mst_lengths[n]}

    same = [partial(scaled, by=1, a=2), partial(scaled, a=2, by=1)]
    found = qplus.measure(stars, [*same, partial(nth, n=1), partial(nth, n=2)])
    assert list(found) == ["size", "size_err", "scaled", "edge_1", "edge_2"]
    assert {"scaled", "scaled_by2"} < {
        *qplus.measure(stars, [scaled, partial(scaled, by=2)])
    }


def test_a_name_does_not_depend_on_whether_the_other_use_ran(weighed):
    with pytest.warns(qplus.QPlusWarning, match="Skipped lambda_msr:n=500"):
        result = qplus.analyze(weighed, measures=["lambda_msr:n=5", "lambda_msr:n=500"])
    assert "lambda_msr_n5" in result.measures
