import re
import shlex

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table

from qplus import Cluster, QPlusWarning


@pytest.fixture
def orion(rng):
    """Forty stars, half a degree across."""
    return SkyCoord(*rng.normal([83.8, -5.4], 0.12, (40, 2)).T, unit="deg")


@pytest.fixture
def table_of(orion):
    """A table of those stars in two columns named like 'ra|dec', after any others."""

    def make(names, frame="icrs", **others):
        seen = orion.transform_to(frame).spherical
        angles = zip(names.split("|"), (seen.lon.deg, seen.lat.deg), strict=True)
        return Table({**others, **dict(angles)})

    return make


@pytest.fixture
def is_orion(orion):
    """Tell whether a cluster has those stars, in order."""
    return lambda cluster, within=0.05 * u.arcsec: bool(
        cluster.coords is not None and np.all(cluster.coords.separation(orion) < within)
    )


@pytest.fixture
def advised():
    """Expect one warning, and read the table again with the first options it names."""

    def follow(table, match):
        with pytest.warns(QPlusWarning, match=match) as caught:
            first = Cluster(table)
        (message,) = (str(warning.message) for warning in caught)
        assert message in first.notes
        options = re.search(r"( --\w+ ('[^']+'|(?!\()\S*[^\s,;.]))+", message)[0]
        words = shlex.split(options)
        keywords = {k[2:]: v for k, v in zip(words[::2], words[1::2], strict=True)}
        return first, Cluster(table, **keywords)

    return follow
