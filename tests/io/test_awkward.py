"""Files laid out as real programs write them, which all hold one invented cluster."""

import csv
import os
import warnings
from pathlib import Path

import astropy.units as u
import pytest
from astropy.coordinates import SkyCoord

import qplus

# The cases are needed before any fixture runs. Without them, `shared` skips or fails.
SHARED = Path(__file__).parents[2] / os.environ.get("QPLUS_TEST_DATA", "../shared")
EXPECTED = SHARED / "awkward/expected.csv"
ROWS = (
    list(csv.DictReader(EXPECTED.read_text().splitlines())) if EXPECTED.exists() else []
)
WARNINGS = {"i_zero_placeholders.csv": ["Dropped 2 rows"]}


@pytest.mark.usefixtures("shared")
def test_every_file_has_its_case():
    assert len(ROWS) >= 50
    files = {path.name for path in EXPECTED.parent.glob("?_*")}
    assert files == {row["file"] for row in ROWS}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_an_awkward_file(row, shared):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cluster = qplus.read(shared / "awkward" / row["file"])
    said = [str(warning.message) for warning in caught]
    if row["outcome"] == "say":
        (message,) = said
        assert row["message_must_name"] in message.lower()
        assert "--unit" in message
        return

    starts = WARNINGS.get(row["file"], [])
    assert len(said) == len(starts), said
    assert all(map(str.startswith, said, starts)), said
    assert cluster.n_stars == int(row["n_stars"])
    assert qplus.measure(cluster, "Q")["Q"] == pytest.approx(float(row["Q"]), abs=0.002)

    if row["ra_first"]:
        first = SkyCoord(float(row["ra_first"]), float(row["dec_first"]), unit="deg")
        assert cluster.coords[0].separation(first) < 2 * u.arcsec
    else:
        assert cluster.coords is None
        assert cluster.positions.unit.is_equivalent(u.pc) == bool(row["radius_pc"])
    for value, expected in (
        (cluster.distance, row["distance_pc"]),
        (cluster.radius if row["radius_pc"] else None, row["radius_pc"]),
    ):
        if expected:
            assert value.to_value(u.pc) == pytest.approx(float(expected), rel=0.005)
        else:
            assert value is None
