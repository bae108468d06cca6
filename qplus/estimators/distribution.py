"""A parameter's probability distribution."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from qplus.core.errors import QPlusError

# The levels that papers quote.
_QUOTED = (0.68, 0.95)


@dataclass(frozen=True)
class Distribution:
    """Probabilities on a grid of a parameter's values.

    Attributes
    ----------
    values : tuple of float
        Ascending: the centers of equal bins, or the only values if it is discrete.
    probabilities : tuple of float
        The probability of each. They are scaled to add up to 1.
    discrete : bool
        Whether the parameter, like *L*, takes only these values.

    Examples
    --------
    >>> from qplus import Distribution
    >>> Distribution([0.25, 0.75], [1, 1]).interval(0.9)
    (0.05, 0.95)
    >>> Distribution([0.25, 0.75], [9, 1]).interval(0.9)
    (0.0, 0.5)
    >>> Distribution([4, 5, 6], [0.1, 0.8, 0.1], discrete=True).interval(0.68)
    (5.0, 5.0)
    """

    values: tuple[float, ...]
    probabilities: tuple[float, ...]
    _: KW_ONLY
    discrete: bool = False

    def __post_init__(self) -> None:
        values, weights = (
            np.array(self.values, float),
            np.array(self.probabilities, float),
        )
        steps = np.diff(values.ravel())
        is_grid = values.shape == (len(steps) + 1,) and len(steps) and steps.min() > 0
        if not (is_grid and (self.discrete or np.ptp(steps) < 1e-3 * steps[0])):
            raise QPlusError(
                "A Distribution needs two or more ascending values, evenly spaced "
                "unless it is discrete."
            )
        if not (
            weights.shape == values.shape and 0 <= weights.min() <= weights.sum() > 0
        ):
            raise QPlusError("Each value needs a probability of 0 or more, not all 0.")
        object.__setattr__(self, "values", tuple(values.tolist()))
        object.__setattr__(
            self, "probabilities", tuple((weights / weights.sum()).tolist())
        )

    @property
    def mean(self) -> float:
        """The mean."""
        return float(np.dot(self.values, self.probabilities))

    @property
    def std(self) -> float:
        """The standard deviation."""
        # A value spread evenly over a bin adds width^2 / 12.
        variance = np.dot(np.subtract(self.values, self.mean) ** 2, self.probabilities)
        return math.sqrt(variance + self._bin_width**2 / 12)

    def quantile(self, share: float) -> float:
        """Return the least value with this much of the probability at or below it.

        Parameters
        ----------
        share : float
            Above 0 and below 1.
        """
        if not 0 < share < 1:
            raise QPlusError(f"A probability must be between 0 and 1; got {share}.")
        totals = np.cumsum(self.probabilities)
        index = int(totals.searchsorted(share * totals[-1]))
        beyond = float(totals[index] - share) / self.probabilities[index]
        return self.values[index] + (0.5 - beyond) * self._bin_width

    def interval(self, level: float) -> tuple[float, float]:
        """Return a credible interval: the central one, or a shorter one at an end.

        A central interval would always leave out a true value at the end of the range,
        such as 1/*C* = 0. A discrete distribution's is always central. Intervals nest:
        the choice is made at 68% and at 95%, and one that reaches an end stays there.

        Parameters
        ----------
        level : float
            The probability inside it, such as 0.68. A discrete one holds at least that.
        """
        if not 0 < level < 1:
            raise QPlusError(f"The level must be between 0 and 1; got {level}.")
        if self.discrete:
            return self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)
        inner, outer = (self._best_split(quoted) for quoted in _QUOTED)
        below = inner * (1 - level)
        if inner == 0.5 and level > _QUOTED[0]:
            # Beyond the central 68%, it grows toward any end first, so as to nest.
            tail = (1 - _QUOTED[0]) / 2
            below = min(max(outer * (1 - level), 1 - level - tail), tail)
        return self._span(below, level)

    def _best_split(self, level: float) -> float:
        """Return the share of what is left out to put below: a half, none or all."""
        widths = {s: np.ptp(self._span(s * (1 - level), level)) for s in (0.5, 0, 1)}
        shortest = min(widths.values()) + 1e-9 * (self.values[-1] - self.values[0])
        return next(s for s, width in widths.items() if width <= shortest)

    def _span(self, below: float, level: float) -> tuple[float, float]:
        half = self._bin_width / 2
        start, stop = self.values[0] - half, self.values[-1] + half
        decimals = 11 - math.floor(math.log10(stop - start))
        return (
            self.quantile(below) if below > 1e-12 else round(start, decimals) + 0.0,
            self.quantile(top)
            if (top := below + level) < 1 - 1e-12
            else round(stop, decimals),
        )

    @property
    def _bin_width(self) -> float:
        return 0.0 if self.discrete else self.values[1] - self.values[0]
