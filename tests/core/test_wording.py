import math
import re

import astropy.units as u
import pytest

import qplus
from qplus.core.numbers import rounded
from qplus.core.plugins import registered


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((1.57, 0.312), "1.6 +/- 0.3"),
        ((1.571, 0.123), "1.57 +/- 0.12"),
        ((1234.5, 56), "1,230 +/- 60"),
        ((-0.01, 0.5), "0.0 +/- 0.5"),
        ((0.0221 * u.pc, 1800 * u.au), "0.022 +/- 0.009 pc"),
        ((0.47312, math.nan), "0.473"),
        ((999.7,), "1,000"),
        ((math.nan * u.pc, 1 * u.pc), "none"),
    ],
)
def test_a_number_is_rounded_to_its_uncertainty(numbers, text):
    assert rounded(*numbers) == text


@qplus.Wording(
    descriptions={"tilt": "Tilt of the cluster"},
    labels={"tilt": "Tilt"},
    symbols={"tilt": r"$\theta$"},
    lines={"Tilt fit": "good to {chi2:.0%}"},
)
class Tilt(qplus.Estimator):
    provides = ("tilt",)

    def estimate(self, evidence):
        spread = qplus.Distribution([1, 2, 3], [1, 2, 1])
        return {"tilt": qplus.Estimate(2, 0.7, distribution=spread), "chi2": 0.5}


@qplus.Wording(lines={"Lean": lambda found: "{lean} ({lean_p})" * (found["lean"] > 1)})
def lean(cluster, *, by=1.57):
    return {"lean": by, "lean_err": 0.312, "lean_p": 0.029}


def test_outside_plugins_words_reach_the_summary_the_record_and_the_figure(tmp_path):
    smooth = qplus.models.plummer(300, seed=1)
    result = qplus.analyze(smooth, estimators=[Tilt], measures=[lean])
    assert result.verdict == "smooth"
    for line in (
        "Tilt +2.00",
        "Tilt fit +good to 50%",
        r"Lean +1.6 \+/- 0.3 \(p = 0.029",
    ):
        assert re.search(line, str(result))
    assert result.to_table()["tilt"].description == "Tilt of the cluster"
    figure = result.plot(tmp_path / "page.svg")
    assert r"$\theta$" in [ax.get_xlabel() for ax in figure.axes]


def test_an_empty_line_is_left_out(stars):
    def upright(cluster):
        return lean(cluster, by=0)

    assert "Lean" not in str(qplus.analyze(stars, measures=[lean.wording(upright)]))


def test_a_measure_with_no_wording_goes_by_its_names(stars):
    def lean(cluster):
        return {"lean": 1.57, "lean_err": 0.312, "lean_p": 0.029, "lean_n": 10}

    summary = str(qplus.analyze(stars, measures=[lean]))
    assert "lean       1.6 +/- 0.3  (p = 0.029, n: 10)" in summary


def test_a_bad_template_is_blamed_on_its_plugin(stars):
    broken = qplus.Wording(lines={"Oops": "{<lambda>:absent}"})(lambda cluster: 1)
    with pytest.raises(qplus.QPlusError, match=r"measure '<lambda>'.*absent"):
        qplus.analyze(stars, measures=[broken])


def test_the_result_and_its_page_name_no_built_in(checkout):
    built_in = [r for r in registered() if r.source.startswith("qplus ")]
    # The family "smooth" shares its name with a verdict.
    names = [r.name for r in built_in if r.kind != "family"]
    names += ["PCAGrid", "PC1", "typicality", "inv_C"]
    paths = [*(checkout / "qplus/result").glob("*.py")]
    paths += [checkout / f"qplus/plotting/{k}.py" for k in ("page", "style", "tables")]
    paths += [checkout / "qplus/analysis/views.py"]
    for path in paths:
        code = re.sub(r'""".*?"""', "", path.read_text(), flags=re.DOTALL)
        assert [name for name in names if f'"{name}"' in code] == [], path


@pytest.mark.parametrize(
    ("outputs", "shown"),
    [
        ({"r_p": 1.66 * u.pc}, "r_p 1.66 pc"),
        ({"log": 1, "log_p": -3.2}, "log 1 (p: -3.2)"),
        ({"f_p": 0.0002}, "f_p 0.0002"),
        ({"f": 3e-21, "f_err": 1e-22}, "f (3.00 +/- 0.10)e-21"),
        ({"f": 2.1e35 * u.g}, "f 2.1e+35 g"),
        ({"f": 2, "f_err": 1 * u.pc}, "f 2"),
    ],
)
def test_any_outside_output_is_shown_as_it_is(outputs, shown, stars):
    result = qplus.analyze(stars, prune=False, measures=[lambda cluster: outputs])
    assert " ".join(str(result).split()).partition(" Caveat")[0].endswith(shown)


def test_an_estimators_lines_take_its_parameters_and_skip_what_is_absent(stars):
    @qplus.Wording(lines={"Zed": "z is {z}", "Other": "{absent}"})
    class Zed(qplus.Estimator):
        provides = ("z",)

        def estimate(self, evidence):
            return {"z": qplus.Estimate(2, 0.5)}

    lines = qplus.analyze(stars, prune=False, estimators=[Zed]).wording.lines
    assert lines["Zed"] == "z is 2.00 +/- 0.50"
    assert "Other" not in lines
