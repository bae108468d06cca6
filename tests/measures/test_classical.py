import astropy.units as u
import numpy as np
import pytest

import qplus
from qplus.measures.classical import _place_of, _q_of_each
from qplus.models import power_law, thinned_fractal

# Cartwright & Whitworth (2004), for 100 to 300 stars.
TABLE = [
    *[(power_law, a, Q) for a, Q in [(0, 0.79), (1, 0.84), (2, 0.93), (2.9, 1.5)]],
    *[
        (thinned_fractal, D, Q)
        for D, Q in [(3, 0.8), (2.5, 0.73), (2, 0.61), (1.5, 0.45)]
    ],
]


@pytest.mark.parametrize(("model", "parameter", "Q"), TABLE)
def test_the_models_have_the_published_q(model, parameter, Q, rng):
    found = [
        _q_of_each(
            np.array([model(n, parameter, seed=rng).value[:, :2] for _ in range(15)])
        )
        for n in (100, 200, 300)
    ]
    assert np.mean(found) == pytest.approx(Q, abs=0.1 if parameter == 2.9 else 0.05)


@pytest.mark.parametrize("n", [50, 700])
def test_the_simulations_q_is_the_measures(n):
    stars = thinned_fractal(n, 2, seed=1)[:, :2]
    assert _q_of_each(stars.value[None]) == pytest.approx([qplus.measure(stars)["Q"]])


@pytest.mark.parametrize(
    ("model", "name", "truth"), [(thinned_fractal, "D", 1.8), (power_law, "alpha", 2.4)]
)
def test_it_inverts_the_models_with_honest_errors(model, name, truth, rng):
    found = [qplus.measure(model(150, truth, seed=rng), "cw04") for _ in range(40)]
    values, errors = (
        np.array([f[k] for f in found]) for k in (f"cw04_{name}", "cw04_err")
    )
    assert np.median(values) == pytest.approx(truth, abs=0.1)
    assert 0.5 < np.mean(np.abs(values - truth) < errors) < 0.85


@pytest.mark.lengthy
@pytest.mark.filterwarnings("ignore::qplus.QPlusWarning")
@pytest.mark.parametrize("name", ["km11_ic348_vizier.txt", "ic348_luhman2016_mrt.txt"])
def test_ic_348(name, region):
    found = qplus.measure(region(name, "300pc"), "cw04")
    assert found["cw04"] == found["cw04_alpha"] == pytest.approx(2.2, abs=0.25)
    assert np.isnan(found["cw04_D"])


def test_a_q_beyond_every_model_gives_nothing(rng):
    pair = np.vstack([rng.normal(x, 1e-3, (20, 2)) for x in (0, 1)]) * u.pc
    with pytest.warns(qplus.QPlusWarning, match="beyond that of every model"):
        assert np.isnan(list(qplus.measure(pair, "cw04").values())).all()


@pytest.mark.parametrize(
    ("Q", "end", "words"), [(0.15, 1, "1 or less"), (1.65, 5.95, "2.95 or more")]
)
def test_a_q_just_past_the_models_is_a_limit_with_an_error(Q, end, words):
    mean, scatter = np.linspace(0.3, 1.5, 13), np.full(13, 0.1)
    with pytest.warns(qplus.QPlusWarning, match=words):
        found = _place_of(Q, mean, scatter)
    assert found == pytest.approx((end, 0.5 if end == 1 else 0.15))
