import json

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

import qplus

ESTIMATES = ["D", "D_err", "L", "L_err", "inv_C", "inv_C_err"]


@pytest.fixture
def result(sky):
    return qplus.analyze(sky, distance=140 * u.pc, seed=7)


def test_the_record_is_the_same_as_dict_json_and_table(result):
    record, table = result.to_dict(), result.to_table()
    start = ["name", "n_stars", "n_systems", "verdict", "flags", *ESTIMATES, "log_n"]
    assert list(record)[: len(start)] == start
    assert json.loads(json.dumps(record, allow_nan=False)) == record
    assert {name: table[name].tolist()[0] for name in table.colnames} == record
    assert record["D_err"] == result.estimates["D"].uncertainty
    assert record["m_bar"] == result.measures["m_bar"]


def test_the_table_has_units_descriptions_and_provenance(result):
    table = result.to_table()
    assert table["radius"].unit == table["distance"].unit == u.pc
    assert all(column.description for column in table.itercols())
    assert table.meta["seed"] == 7
    assert json.loads(table.meta["versions"])["qplus"] == qplus.__version__
    assert json.loads(table.meta["plugins"])["estimators"]["pca-grid"].startswith(
        "qplus "
    )
    assert qplus.Library.default().fingerprint in table.meta["library"]
    assert json.loads(table.meta["settings"])["threshold"] == "0.03 pc"


def test_a_size_with_no_distance_says_that_it_is_an_angle(sky):
    record = qplus.analyze(sky, prune=False).to_dict()
    assert (record["radius_unit"], record["distance"]) == ("deg", None)


def test_a_smooth_cluster_masks_the_estimates_but_keeps_them():
    result = qplus.analyze(qplus.models.power_law(300, 1, seed=1), prune=False)
    assert result.verdict == "smooth"
    assert all(result.to_dict()[name] is None for name in ESTIMATES)
    assert all(result.to_table()[name].mask[0] for name in ESTIMATES)
    assert np.isfinite(result.estimates["D"].value)
    assert str(result.estimates["D"]) not in str(result)


def test_every_row_is_accounted_for(stars):
    xy = stars[:, :2]
    rows = [xy, xy[:2], xy[:3] + 1e-4 * u.pc, [[np.nan, 0]] * u.pc]
    with pytest.warns(qplus.QPlusWarning):
        record = qplus.analyze(np.concatenate(rows), chance="none").to_dict()
    assert (record["n_dropped"], record["n_duplicates"]) == (1, 2)
    assert (
        record["n_stars"] == len(xy) + 5 == record["n_systems"] + 2 + record["n_merged"]
    )


def test_a_table_saved_in_format_1_has_only_columns_that_we_still_write(
    result, checkout
):
    stored = Table.read(checkout / "tests/data/result_format_1.ecsv")
    table = result.to_table()
    assert stored["format_version"] == 1
    for column in stored.itercols():
        assert table[column.name].unit == column.unit
        assert table[column.name].dtype.kind == column.dtype.kind
