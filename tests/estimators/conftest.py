import pytest
from astropy.table import Table

import qplus


@pytest.fixture
def evidence():
    """Make evidence from library rows written by hand."""

    def make(rows, names, measures, **estimates):
        table = Table(
            rows=rows, names=["D", "L", "C", *names], dtype=[float] * len(rows[0])
        )
        library = qplus.Library(table, {"dimensions": 2})
        found = {name: qplus.Estimate(value, 0.1) for name, value in estimates.items()}
        return qplus.Evidence(
            None, dict(zip(names, measures, strict=True)), found, library
        )

    return make
