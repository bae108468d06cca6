"""The built-in families. They load only when asked for, as scipy.stats is slow to."""

from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import stats

from qplus.geometry import Floats
from qplus.models.family import Family
from qplus.models.radial import elson_points


class Smooth(Family):
    """One core, with the profile of Elson, Fall & Freeman (1987)."""

    name = "smooth"
    prior = MappingProxyType(
        {"core": stats.loguniform(0.01, 1), "gamma": stats.uniform(1, 4)}
    )

    def simulate(self, n: int, rng: np.random.Generator, **parameters: Any) -> Floats:
        """Draw `qplus.models.smooth`."""
        return elson_points(n, **parameters, rng=rng)
