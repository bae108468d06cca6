import io

import numpy as np
import pytest

import qplus


@pytest.fixture(scope="session")
def read():
    """Read a cluster from text or bytes, with no suffix to go by."""

    def run(contents, **keywords):
        data = contents.encode() if isinstance(contents, str) else contents
        return qplus.read(io.BytesIO(data), **keywords)

    return run


@pytest.fixture(scope="session")
def degrees():
    """A cluster's right ascensions and declinations, as an (N, 2) array."""
    return lambda c: np.column_stack([c.coords.ra.deg, c.coords.dec.deg])
