"""Simulated clusters, as ``(N, 3)`` positions that `qplus.analyze` accepts."""

from qplus.models.box_fractal import expected_count, fractal, thinned_fractal
from qplus.models.observation import add_binaries, observe, place_on_sky
from qplus.models.radial import plummer, power_law

__all__ = [
    "add_binaries",
    "expected_count",
    "fractal",
    "observe",
    "place_on_sky",
    "plummer",
    "power_law",
    "thinned_fractal",
]
