import json

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table, vstack

import qplus


@pytest.fixture
def regions(sky):
    """Two groups at different distances, one too small, and two rows in none."""
    parts = [
        ("near", sky, 10.0),
        ("far", sky[::2], 2.0),
        ("tiny", sky[:4], 5),
        ("", sky[:2], 5),
    ]
    return vstack(
        [
            Table(
                {
                    "ra": s.ra.deg,
                    "dec": s.dec.deg,
                    "plx": [plx] * len(s),
                    "in": [n] * len(s),
                }
            )
            for n, s, plx in parts
        ]
    )


def test_each_group_gets_the_record_that_it_would_alone(regions):
    with pytest.warns(qplus.QPlusWarning) as caught:
        table = qplus.analyze_many(regions, group_by="IN", chance="none")
    assert "Dropped 2 rows with no in" in str(caught[0].message)
    assert table["name"].tolist() == ["near", "far", "tiny"]
    assert u.allclose(table["distance"].quantity[:2], [100, 500] * u.pc)
    far = qplus.Cluster(regions[regions["in"] == "far"], name="far")
    alone = qplus.analyze(far, chance="none").to_dict()
    assert {name: table[name].tolist()[1] for name in table.colnames} == alone


def test_a_failure_gets_a_row_and_the_rest_go_on(cli, regions, catalog, tmp_path):
    regions.write(tmp_path / "regions.csv")
    words = ["--group-by", "in", "--where", "plx > 3", "--format", "json"]
    output = cli("analyze", catalog, tmp_path / "regions.csv", *words, status=1)
    records = {record["name"]: record for record in json.loads(output.stdout)}
    assert list(records) == ["region", "near", "tiny"]
    assert "no column 'plx'" in records["region"]["error"]
    assert (records["near"]["error"], records["tiny"]["verdict"]) == (None, None)
    assert "Error: tiny: An analysis needs at least 10" in output.stderr
    assert output.stderr.endswith("2 of 3 clusters failed.\n")


def test_members_of_every_group_are_saved(cli, regions, tmp_path):
    regions = regions[np.isin(regions["in"], ["near", "far"])]
    regions.write(tmp_path / "regions.csv")
    words = ["--group-by", "in", "--save-members", tmp_path / "members.fits"]
    cli("analyze", tmp_path / "regions.csv", *words)
    members = Table.read(tmp_path / "members.fits")
    assert members["in"].tolist() == regions["in"].tolist()


def test_names_of_clusters_in_memory(stars, catalog):
    sources = [stars, qplus.Cluster(stars, name="mine"), catalog]
    assert qplus.analyze_many(sources, prune=False)["name"].tolist() == [
        "0",
        "mine",
        "region",
    ]
    with pytest.raises(qplus.QPlusError, match="no clusters"):
        qplus.analyze_many([])
