import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

import qplus


@pytest.fixture
def weighed():
    """Make a cluster of positions in pc and their masses."""

    def make(points, masses):
        table = Table([*(np.transpose(points) * u.pc), masses], names=["x", "y", "M"])
        return qplus.Cluster(table, mass_column="M")

    return make


@pytest.fixture
def region(shared):
    def read(name, distance, **options):
        return qplus.read(shared / "catalogues" / name, distance=distance, **options)

    return read
