"""The axis of one of a grid's parameters."""

import math
from dataclasses import dataclass
from functools import cached_property

import astropy.units as u
import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator, NullLocator

from qplus.comparison.fit import Fit
from qplus.geometry import Floats
from qplus.plotting import style

#: The axis runs on past each of the grid's edges by this share of its range.
MARGIN = 0.05
_MOST_TICKS = 4
# Over less than this factor, a logarithmic axis would only be harder to read.
_LEAST_FACTOR = 4


@dataclass(frozen=True, eq=False)
class ParameterAxis:
    """A parameter's name and unit, and its distinct values in the grid, in order."""

    name: str
    unit: u.UnitBase | None
    values: Floats

    @cached_property
    def is_log(self) -> bool:
        """Whether the values are more evenly spaced in their logarithm."""
        if not 0 < _LEAST_FACTOR * self.values[0] <= self.values[-1]:
            return False
        linear, log = (
            abs(own - np.linspace(own[0], own[-1], len(own))).max() / np.ptp(own)
            for own in (self.values, np.log(self.values))
        )
        return bool(log + 1e-6 < linear)

    def even(self, values: Floats) -> Floats:
        """Return the values, or on a logarithmic axis their logarithms."""
        return np.log10(values) if self.is_log else values

    def place_of(self, values: Floats) -> Floats:
        """Return where values lie on the page, from 0 to 1 between the grid's edges."""
        low, high = self.even(self.values[[0, -1]])
        return (self.even(values) - low) / (high - low)

    def value_at(self, places: Floats) -> Floats:
        """Return the inverse of `place_of`."""
        low, high = self.even(self.values[[0, -1]])
        even = low + places * (high - low)
        return 10**even if self.is_log else even

    def apply(self, axis: Axis) -> None:
        """Set the scale, the limits and the ticks."""
        limits = self.value_at(np.array([-MARGIN, 1 + MARGIN]))
        scale, key = "log" if self.is_log else "linear", axis.axis_name
        axis.axes.set(**{f"{key}scale": scale, f"{key}lim": limits})
        ticks = self._ticks()
        axis.set_ticks(ticks, [*map(style.number, ticks)])
        axis.set_minor_locator(NullLocator())

    def _ticks(self) -> Floats:
        """Return a few round values, which a short logarithmic axis would not get."""
        low, high = self.values[[0, -1]]
        choices = [MaxNLocator(_MOST_TICKS, steps=[1, 2, 5, 10]).tick_values(low, high)]
        if self.is_log:
            decades = 10.0 ** np.arange(math.floor(np.log10(low)), np.log10(high) + 1)
            steps = [1, 2, 3, 4, 6], [1, 2, 5], [1, 3], [1]
            choices = [np.outer(decades, each).ravel() for each in steps]
        reach = self.value_at(np.array([-0.001, 1.001]))
        inside = [each[(each > reach[0]) & (each < reach[1])] for each in choices]
        ticks = next((each for each in inside if len(each) <= _MOST_TICKS), inside[-1])
        return ticks[:: math.ceil(len(ticks) / _MOST_TICKS)]


def axes_of(fit: Fit) -> list[ParameterAxis]:
    """Return an axis for each parameter of a grid."""
    assert fit._grid is not None
    return [
        ParameterAxis(name, fit._units.get(name), np.unique(values))
        for name, values in fit._grid.ranges.items()
    ]
