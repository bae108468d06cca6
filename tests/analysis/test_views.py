import json

import numpy as np
import pytest

import qplus


@pytest.mark.parametrize(
    ("sight", "axes"), [("x", [1, 2]), ("y", [0, 2]), ((0, 0, -2), [0, 1])]
)
def test_a_line_of_sight_drops_that_axis(sight, axes, stars):
    result = qplus.analyze(stars, line_of_sight=sight, prune=False)
    assert result.measures["Q"] == pytest.approx(qplus.measure(stars[:, axes])["Q"])


def test_a_slanted_line_of_sight(stars):
    x, y, z = stars.T
    seen = np.column_stack([(x - y) / np.sqrt(2), z])
    record = qplus.analyze(stars, line_of_sight="1,1,0", prune=False).to_dict()
    assert record["Q"] == pytest.approx(qplus.measure(seen)["Q"])
    assert record["los_x"] == pytest.approx(np.sqrt(0.5))


def test_views_come_with_their_mean_and_scatter(stars):
    table = qplus.analyze_many(stars, views=4, seed=3)
    assert table["view"].tolist() == ["1", "2", "3", "4", "mean", "scatter"]
    for name in ("D", "L", "Q", "radius"):
        assert table[name][4] == pytest.approx(np.mean(table[name][:4]))
        assert table[name][5] == pytest.approx(np.std(table[name][:4], ddof=1))
    assert table["Q"][5] > 0.01
    sight = list(table[1]["los_x", "los_y", "los_z"])
    alone = qplus.analyze(stars, line_of_sight=sight, seed=3)
    assert table["Q"][1] == pytest.approx(alone.measures["Q"])
    assert table["los_x"][0] != qplus.analyze_many(stars, views=2, seed=4)["los_x"][0]


def test_a_d_is_never_averaged_with_an_alpha(stars):
    def table(model):
        return qplus.analyze_many(
            model, views=6, prune=False, estimators=[], measures="cw04:realizations=8"
        )

    mixed, alike = table(qplus.models.power_law(100, 0.5, seed=2)), table(stars)
    assert mixed["cw04_D"][:6].count() * mixed["cw04_alpha"][:6].count() > 0
    assert mixed["cw04"].mask[6:].all()
    assert mixed["cw04_err"].mask[6:].all()
    assert mixed["cw04_D"][6] == pytest.approx(mixed["cw04_D"][:6].mean())
    assert alike["cw04"][6] == pytest.approx(alike["cw04_D"][:6].mean())


def test_views_from_standard_input(cli):
    model = cli("simulate", "fractal", "--radius", "10pc").stdout
    assert "over 3 views" in cli("analyze", "-", "--views", 3, input=model).stdout
    output = cli("analyze", "-", "--views", 3, "--format", "json", input=model)
    assert len(json.loads(output.stdout)) == 5


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--line-of-sight x", "need x, y and z"),
        ("--line-of-sight 0,0,0", "three numbers"),
        ("--line-of-sight x --dimensions 3", "no line of sight"),
        ("--views 3 --dimensions 3", "Random views"),
        ("--views 1", "2 or more"),
    ],
)
def test_impossible_views(words, message, cli, catalog):
    assert (
        message
        in cli("analyze", catalog, "--no-prune", *words.split(), status=1).stderr
    )


@pytest.mark.parametrize("misfits", [1, 2])
def test_views_that_no_fractal_fits_are_left_out_of_the_mean(misfits, stars):
    class Doubter(qplus.Estimator):
        provides, repeats, calls = ("D",), 0, 0

        def estimate(self, evidence):
            self.calls += 1
            if self.calls <= misfits:
                return {"D": qplus.Estimate(9, 1, flags={"atypical": "No fit."})}
            return {"D": qplus.Estimate(2, 1)}

    table = qplus.analyze_many(stars, views=4, estimators=[Doubter()], prune=False)
    assert table["D"].tolist()[:5] == [[9, 2, 2, 2, 2], [9, 9, 2, 2, None]][misfits - 1]


@pytest.mark.parametrize("chance", ["formula", "none"])
def test_a_view_pruned_in_projection_is_an_observers_catalog(chance):
    stars = qplus.models.fractal(1.6, 6, 3, seed=1) * 3
    result = qplus.analyze(stars, prune_in="projection", chance=chance)
    seen = qplus.analyze(stars[:, :2], chance=chance).to_dict()
    assert result.to_dict() == seen | {"pruned_in": "projection"}
    assert len(result.systems) != len(qplus.analyze(stars, chance=chance).systems)


@pytest.mark.parametrize("where", ["space", "projection"])
def test_the_result_says_where_it_was_pruned(where, snapshot, cli, tmp_path):
    result = qplus.analyze(snapshot, prune_in=where, line_of_sight="x")
    assert result.meta["settings"]["prune_in"] == result.to_dict()["pruned_in"] == where
    assert f"closer than 0.03 pc in {where}" in str(result)
    assert "Seen along (1.000, 0.000, 0.000)" in str(result)
    snapshot.write(tmp_path / "run.fits")
    shown = cli("analyze", tmp_path / "run.fits", "--views", "2", "--prune-in", where)
    assert f"pruned in {where}" in shown.output


def test_there_is_no_projection_to_prune_in_three_dimensions(stars):
    with pytest.raises(qplus.QPlusError, match="no projection to prune in"):
        qplus.analyze(stars, prune_in="projection", dimensions=3)
    with pytest.raises(qplus.QPlusError, match="'space' or 'projection'"):
        qplus.analyze(stars, prune_in="sky")
