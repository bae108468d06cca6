"""Real catalogs, as their owners saved them."""

import csv
import json

import numpy as np
import pytest

GROUP_COLUMNS = {
    "multi_gaiadr2_9clusters_vizier.tsv": "Cluster",
    "multi_mystix_kuhn2014_mrt.txt": "target",
    "multi_ppvii_manara_masses.tsv": "Region",
}
QUICK = ("--no-prune", "--format", "json")


@pytest.mark.lengthy
def test_every_catalog_gives_the_expected_counts_and_q(cli, shared):
    with (shared / "catalogues/expected.csv").open() as file:
        expected = list(csv.DictReader(file))
    assert len(expected) >= 45
    for name in dict.fromkeys(row["file"] for row in expected):
        grouping = ["--group-by", GROUP_COLUMNS[name]] if name in GROUP_COLUMNS else []
        output = cli("analyze", shared / "catalogues" / name, *QUICK, *grouping)
        records = {r["name"] if grouping else "": r for r in json.loads(output.stdout)}
        rows = {row["group"]: row for row in expected if row["file"] == name}
        assert records.keys() == rows.keys()
        for group, row in rows.items():
            record = records[group]
            assert record["n_stars"] == int(row["n_stars"]), row
            assert record["n_systems"] == int(row["n_systems"]), row
            assert record["Q"] == pytest.approx(float(row["Q"]), abs=0.002), row
            radius = record["radius"]
            if record["radius_unit"] == "pc":
                radius = np.degrees(radius / record["distance"])
            assert radius == pytest.approx(float(row["radius_deg"]), rel=0.002), row


def test_the_simulation(cli, shared):
    path = shared / "catalogues/sim_nbody_clustertools.dat"
    assert "--columns" in cli("analyze", path, status=1).stderr
    output = cli("analyze", path, "--columns", "1,2,3", "--unit", "pc", *QUICK)
    assert json.loads(output.stdout)[0]["Q"] == pytest.approx(1.1346, abs=0.002)
