import json
import warnings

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


def test_files_of_one_name_are_told_apart(catalog, tmp_path):
    files = [tmp_path / run / "snap.csv" for run in ("r1", "r2")]
    for file in files:
        file.parent.mkdir()
        file.write_bytes(catalog.read_bytes())
    table = qplus.analyze_many(files, prune=False)
    assert table["name"].tolist() == ["r1/snap", "r2/snap"]


def test_a_warning_is_not_repeated_for_each_view(stars):
    def wary(cluster):
        warnings.warn("Take care.", qplus.QPlusWarning, stacklevel=1)
        return 1.0

    clusters = {"a": stars, "b": stars}
    with pytest.warns(qplus.QPlusWarning) as caught:
        qplus.analyze_many(clusters, views=3, measures=wary, prune=False)
    assert [str(w.message) for w in caught] == ["a: Take care.", "b: Take care."]


@pytest.mark.parametrize("progress", [None, True])
def test_a_pipe_gets_a_bar_only_on_request(progress, stars, capsys):
    with pytest.warns(qplus.QPlusWarning, match="at least 10"):
        qplus.analyze_many([stars[:3]] * 20, progress=progress)
    assert ("20/20" in capsys.readouterr().err) == bool(progress)
