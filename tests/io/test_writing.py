import csv
import json

import astropy.units as u
import numpy as np
import pytest
from astropy.io import votable
from astropy.table import Table

import qplus
from qplus.io.writing import FORMATS

NAMES = ["=1+1", "\u03c1 Oph", "too few"]


@pytest.fixture(scope="module")
def results():
    clusters = [
        qplus.models.fractal(1, 6, 3, radius=10 * u.pc, seed=1),
        qplus.models.plummer(200, radius=5 * u.pc, seed=1),
        qplus.models.plummer(5, seed=1),
    ]
    with pytest.warns(qplus.QPlusWarning, match="too few: An analysis needs"):
        return qplus.analyze_many(dict(zip(NAMES, clusters, strict=True)))


def cells(column):
    """Formats differ in whether empty text is masked."""
    values = [None if cell is np.ma.masked else cell for cell in column]
    return [None if value == "" else value for value in values]


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "vot"])
def test_results_read_back_whole(suffix, results, tmp_path):
    path = tmp_path / f"results.{suffix}"
    qplus.write(results, path)
    again = Table.read(path)
    assert again.colnames == results.colnames
    for column in results.itercols():
        assert cells(again[column.name]) == cells(column), column.name
        assert again[column.name].unit == column.unit
        assert " ".join(again[column.name].description.split()) == column.description
    meta = {key.lower(): str(value) for key, value in again.meta.items()}
    if suffix == "vot":
        meta = {info.name: info.value for info in votable.parse(path).iter_info()}
    assert meta == {key: str(value) for key, value in results.meta.items()}


def test_json_has_nulls(results, tmp_path):
    qplus.write(results, tmp_path / "results.json")
    records = json.loads((tmp_path / "results.json").read_text())
    assert [record["name"] for record in records] == NAMES
    assert [record["D"] is None for record in records] == [False, True, True]
    assert type(records[0]["n_stars"]) is int


def test_a_csv_holds_no_formula(tmp_path):
    table = Table(
        {"@name": ["=1+1", " +A1", "-x", "-1.5", "\u03c1, Oph"], "n": [-1] * 5}
    )
    with pytest.warns(qplus.QPlusWarning, match="formula|codes"):
        qplus.write(table, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8") as file:
        names, numbers = zip(*csv.reader(file), strict=True)
    assert names == ("'@name", "'=1+1", "\\x20+A1", "'-x", "-1.5", "\u03c1, Oph")
    assert set(numbers[1:]) == {"-1"}


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("form", ["sexagesimal", "SkyCoord"])
def test_saved_members_can_be_analyzed_again(form, format, sky, tmp_path):
    south = type(sky)(sky.ra, -sky.dec)
    table = Table(
        {"ra": south.ra.to_string(u.hour, sep=":"), "dec": south.dec.to_string(sep=":")}
    )
    result = qplus.analyze(
        south if form == "SkyCoord" else table, distance=14 * u.pc, chance="none"
    )
    qplus.write(result.systems.membership, tmp_path / "members", format=format)
    assert (
        qplus.read(tmp_path / "members").coords.separation(south).max()
        < 0.01 * u.arcsec
    )
    with pytest.warns(qplus.QPlusWarning, match=f"Merged {result.pruning.merges} dup"):
        pruned = qplus.read(
            tmp_path / "members", columns=["system_ra", "system_dec"], unit="deg"
        )
    assert qplus.measure(pruned)["Q"] == pytest.approx(result.measures["Q"], rel=1e-3)


def test_an_existing_file_is_kept(results, tmp_path):
    path = tmp_path / "results.csv"
    path.write_text("mine")
    with pytest.raises(qplus.QPlusError, match="overwrite=True"):
        qplus.write(results, path)
    assert path.read_text() == "mine"
