import numpy as np
import pytest

from qplus.io.formats.text import read_text
from qplus.io.limits import Limits


@pytest.fixture(scope="session")
def catalog_in():
    """The one table in some text, before any columns are chosen."""

    def run(text):
        (catalog,) = read_text(text.encode(), "-", Limits.checked())
        return catalog

    return run


@pytest.fixture(scope="session")
def has_the_stars(read, degrees):
    """Check that some text holds the three stars of most samples here."""
    truth = np.array([[83.5, -0.75], [83.75, -0.25], [84.25, 0.5]])

    def check(text):
        cluster = read(text)
        assert degrees(cluster) == pytest.approx(truth, abs=1e-6)
        return cluster

    return check
