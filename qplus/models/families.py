"""The built-in families. They load only when asked for, as scipy.stats is slow to."""

import math
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import stats

from qplus.core.wording import Wording
from qplus.geometry import Floats
from qplus.models.box_fractal import JITTER, WORDING, box_points, expected_count
from qplus.models.brownian_field import brownian_points
from qplus.models.clumpy import clump_points
from qplus.models.family import Family
from qplus.models.radial import elson_points
from qplus.models.steps import log_uniform

# Our choice: how often a box fractal branches as N-body codes' do.
_GOODWIN_WHITWORTH = 1 / 3
# Most of the prior is far richer than any catalog, and few catalogs hold so small a
# share of their cluster. So of those with over this many times n, this share is kept.
_FAR_RICHER, _KEPT_IF_FAR_RICHER = 2.5, 1 / 3
# That of Lomax, Bates & Whitworth (2018), over the box's side.
_SMOOTHING = (0.0005, 0.005)


class Box(Family):
    """The box fractal of Jaffa et al. (2017), or of Goodwin & Whitworth (2004)."""

    name, reuse, wording = "box", 2, WORDING
    prior = MappingProxyType(
        {
            "D": stats.uniform(0.6, 2),
            "L": stats.randint(3, 9),
            "inv_C": stats.uniform(0, 0.7),
        }
    )

    def simulate(self, n: int, rng: np.random.Generator, **parameters: Any) -> Floats:
        """Draw `qplus.models.fractal`, or its variant."""
        D, L, inv_C = (parameters[name] for name in ("D", "L", "inv_C"))
        C = 1 / inv_C if inv_C else math.inf
        is_far_richer = expected_count(D, L, C) > _FAR_RICHER * n
        if is_far_richer and rng.random() > _KEPT_IF_FAR_RICHER:
            return np.empty((0, 3))
        jitter = rng.uniform(*JITTER) if rng.random() < _GOODWIN_WHITWORTH else None
        return box_points(D, L, C, rng, jitter=jitter, most=n)


class Brownian(Family):
    """The fractional Brownian cluster of Lomax, Bates & Whitworth (2018)."""

    name, reuse = "brownian", 3
    prior = MappingProxyType(
        {"H": stats.uniform(0, 1), "sigma": stats.uniform(0.5, 3.5)}
    )
    wording = Wording(
        descriptions={
            "H": "Drift exponent of the Brownian field",
            "sigma": "Standard deviation of the natural logarithm of its density",
        },
        symbols={"H": "Drift exponent $H$", "sigma": r"Contrast $\sigma$"},
    )

    def simulate(self, n: int, rng: np.random.Generator, **parameters: Any) -> Floats:
        """Draw `qplus.models.brownian`, in projection."""
        smoothing = log_uniform(_SMOOTHING, rng)
        return brownian_points(
            n, parameters["H"], parameters["sigma"], smoothing, 2, rng
        )


class Clumps(Family):
    """The elliptical clumps of Kuhn et al. (2014)."""

    name = "clumps"
    prior = MappingProxyType({"n_clumps": stats.randint(2, 11)})
    wording = Wording(
        descriptions={"n_clumps": "Number of clumps, in the field or beyond it"},
        symbols={"n_clumps": "Number of clumps"},
    )

    def simulate(self, n: int, rng: np.random.Generator, **parameters: Any) -> Floats:
        """Draw `qplus.models.clumps`."""
        return clump_points(n, parameters["n_clumps"], rng)


class Smooth(Family):
    """One core, with the profile of Elson, Fall & Freeman (1987)."""

    name, length_parameters = "smooth", ("core",)
    prior = MappingProxyType(
        {"core": stats.loguniform(0.01, 1), "gamma": stats.uniform(1, 4)}
    )
    wording = Wording(
        descriptions={
            "core": "Core radius over the outer radius",
            "core_pc": "Core radius: the geometric mean of its two axes",
            "gamma": "Slope of the surface density outside the core",
        },
        labels={"core_pc": "core radius"},
        symbols={
            "core": "Core radius / outer radius",
            "core_pc": "Core radius (pc)",
            "gamma": r"Slope $\gamma$",
        },
    )

    def simulate(self, n: int, rng: np.random.Generator, **parameters: Any) -> Floats:
        """Draw `qplus.models.smooth`."""
        return elson_points(n, parameters["core"], parameters["gamma"], rng)
