"""The (D, L, C) states that a library covers, and drawing clusters from them."""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import astropy.units as u
import numpy as np

from qplus.core.errors import QPlusError
from qplus.models import expected_count, fractal

#: The fewest systems that qplus analyzes, and so the fewest in a library cluster.
MIN_SYSTEMS = 10

# The grid of Jaffa et al. (2017).
PAPER_D = tuple(math.log2(fertile) for fertile in (2, 3, 4, 5))
PAPER_L = (3, 4, 5, 6, 7, 8)
PAPER_C = (1.0, 2.0, 3.0, math.inf)
PAPER_COUNTS = (20, 10_000)
# Only a guard against a loop that never ends.
_MOST_DRAWS = 1000


class State(NamedTuple):
    """The parameters of a fractal."""

    D: float
    L: int
    C: float

    def __str__(self) -> str:
        return f"D = {self.D:.3g}, L = {self.L}, C = {self.C:g}"


def state_grid(
    D: Iterable[float] = PAPER_D,
    L: Iterable[int] = PAPER_L,
    C: Iterable[float] = PAPER_C,
    counts: tuple[float, float] = PAPER_COUNTS,
) -> list[State]:
    """Return the combinations whose expected count is in range: the paper's 65."""
    states = itertools.starmap(State, itertools.product(D, L, C))
    return [s for s in states if counts[0] <= expected_count(*s) <= counts[1]]


def draw(state: State, rng: np.random.Generator) -> u.Quantity:
    """Draw a fractal, again if the cut to a sphere leaves too few stars."""
    for _ in range(_MOST_DRAWS):
        stars = fractal(*state, seed=rng)
        if len(stars) >= MIN_SYSTEMS:
            return stars
    raise QPlusError(
        f"The state {state} hardly ever has {MIN_SYSTEMS} stars (it averages "
        f"{expected_count(*state):.1f}). Leave it out, or raise D or L."
    )
