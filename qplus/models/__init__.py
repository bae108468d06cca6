"""Simulated clusters, as positions that `qplus.analyze` accepts."""

from qplus.models.box_fractal import expected_count, fractal, thinned_fractal
from qplus.models.brownian_field import brownian
from qplus.models.clumpy import clumps
from qplus.models.observation import add_binaries, observe
from qplus.models.on_sky import place_on_sky
from qplus.models.radial import plummer, power_law, smooth

__all__ = [
    "add_binaries",
    "brownian",
    "clumps",
    "expected_count",
    "fractal",
    "observe",
    "place_on_sky",
    "plummer",
    "power_law",
    "smooth",
    "thinned_fractal",
]
