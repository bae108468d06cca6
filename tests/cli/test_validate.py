import pytest
from astropy.table import Table

import qplus.validation.families

pytestmark = pytest.mark.lengthy


def table_under(title, output):
    block = next(part for part in output.split("\n\n") if part.startswith(title))
    lines = block.splitlines()
    rule = next(i for i, line in enumerate(lines) if line.startswith("-"))
    return Table.read(lines[rule - 1 :], format="ascii.fixed_width_two_line")


def share(text):
    return float(text.rstrip("%")) / 100


@pytest.mark.usefixtures("fixed_verdict")
def test_both_methods_are_scored_on_the_same_clusters(cli):
    outputs = [
        cli("validate", "--realizations", 2, *words).stdout
        for words in ([], ["--estimator", "posterior"])
    ]
    assert len(table_under("Clean catalogs", outputs[0])) == 27
    published, posterior = (table_under("Catalogs of 20", text) for text in outputs)
    assert list(published["rms"][:3]) == pytest.approx([0.30, 0.87, 0.26], rel=0.35)
    assert (posterior["rms"] < published["rms"]).all()
    assert list(published["constant"][:3]) == list(posterior["constant"][:3])
    halved = published[published["catalog"] == "half dropped"]
    assert halved["shift"][1] == pytest.approx(-0.2, abs=0.18)


@pytest.mark.usefixtures("fixed_verdict")
def test_calibration(cli):
    words = "validate --calibration --estimator posterior --realizations 2 --seed 3"
    output = cli(*words.split()).stdout
    assert all(share(x) > 0.75 for x in table_under("Truth inside", output)["in_95"])
    flagged = dict(table_under("Flagged", output).iterrows("kind", "atypical"))
    assert share(flagged["prior"]) < 0.1 < 0.9 < share(flagged["ring"])
    assert share(table_under("Probabilities of L", output)["true"][-1]) > 0.9


def test_verdict_rates(cli, mocker):
    mocker.patch("qplus.validation.verdicts.SELECTED_KINDS", 1)
    output = cli("validate", "--verdict", "--realizations", 2).stdout
    rates = dict(table_under("Verdicts", output).iterrows("kind", "substructured"))
    assert share(rates["Plummer"]) == 0
    assert share(rates["fractal, 100 or more stars"]) > 0.8


def test_families(cli, mocker):
    mocker.patch("qplus.comparison.settings._TWINS", 0)
    compared = mocker.spy(qplus.validation.families, "compare")
    output = cli("validate", "--families", "--realizations", 2).stdout
    assert compared.call_count == 12
    assert not any({"prune", "twins"} & {*c.kwargs} for c in compared.call_args_list)
    assert sum(map(share, table_under("The family", output)["right"])) / 4 >= 0.5
    assert table_under("Brownian", output)["rms"][0] < 0.3
    assert list(map(share, table_under("Other checks", output)["passed"])) == [1, 1]


@pytest.mark.usefixtures("fixed_verdict")
def test_flaws(cli):
    words = "validate --flaws --estimator posterior --realizations 5"
    output = cli(*words.split()).stdout
    inside = list(map(share, table_under("Box fractals", output)["D in 95%"]))
    assert len(inside) == 9
    assert sum(inside) / 9 > 0.8
    misses = table_under("Goodwin-Whitworth", output)
    assert list(misses["kind"]) == ["D = 1.6", "D = 2.0", "D = 2.4"]
    assert share(misses["high_d"][0]) < share(misses["high_d"][2])
    assert sum(map(share, table_under("Other families", output)["atypical"])) / 6 > 0.6
