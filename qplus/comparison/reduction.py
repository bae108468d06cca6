"""The one road from stars to summaries, for a catalog and for each of its twins.

Whatever is done to one side and not the other is what a classifier would learn.
"""

from typing import NamedTuple

import numpy as np

from qplus.geometry import Floats, kernels
from qplus.geometry.pruning import prune_points
from qplus.geometry.trimming import is_in_bulk
from qplus.inference.network import Float32
from qplus.inference.summaries import FEWEST, summarize
from qplus.models.stars import Twin
from qplus.models.twins import Observation, rms_radius


class Reduced(NamedTuple):
    """The systems that are compared, and their summaries."""

    points: Floats
    summaries: Float32


def reduced(
    stars: Twin, observation: Observation, rng: np.random.Generator
) -> Reduced | None:
    """Trim, thin to the count, prune and summarize; or give None for too few systems.

    Thinning keeps the first stars, so they must come in a random order.
    """
    points = stars.positions[is_in_bulk(stars.positions)][: observation.count]
    if observation.pruning is not None:
        threshold, chance = observation.pruning
        length, tuned = threshold * rms_radius(points), kernels.is_tuned(len(points))
        points = prune_points(points, length, chance, rng, tuned=tuned)[0].points
    return Reduced(points, summarize(points)) if len(points) >= FEWEST else None
