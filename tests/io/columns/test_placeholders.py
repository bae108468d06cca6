import numpy as np
import pytest
from astropy.table import Table

import qplus
from qplus import Cluster


@pytest.mark.parametrize(
    "row", [(0, 0), (-1, -1), (-99, -99), (999, 999), (99.99, -99.99), (-9.999, -9.999)]
)
@pytest.mark.parametrize(
    ("names", "frame"), [("ra_1|dec_1", "icrs"), ("l|b", "galactic")]
)
def test_placeholders_on_the_sky(row, names, frame, table_of, is_orion):
    table = table_of(names, frame)
    for index in range(0, 50, 5):
        table.insert_row(index, row)
    with pytest.warns(qplus.QPlusWarning, match="Dropped 10 rows .* 10 held a place"):
        assert is_orion(Cluster(table))


def test_sexagesimal_zeros(read):
    rows = [f"05:35:{n}0,-05:2{n}:00" for n in range(6)]
    with pytest.warns(qplus.QPlusWarning, match="1 held a placeholder"):
        assert len(read("\n".join(["ra,dec", *rows, "00:00:00,+00:00:00"]))) == 6


def test_a_star_at_zero_among_others_stays(rng):
    table = Table(np.r_[[[0, 0]], rng.normal(0.3, 0.4, (30, 2))], names=["l", "b"])
    assert len(Cluster(table)) == 31


def test_in_space_only_nines_are_placeholders(rng):
    rows = np.r_[[[0, 0, 0], [-999, -999, -999]], rng.normal(50, 1, (30, 3))]
    with pytest.warns(qplus.QPlusWarning, match="Dropped 1 row .* row 2"):
        assert len(Cluster(Table(rows, names=["x", "y", "z"]))) == 31
