"""Learned summaries: a few more, which a neural network makes of the rest.

A comparison has time for a few thousand twins, too few to learn how best to combine
some 250 summaries. This network has seen far more twins of the built-in families, and
gives its guess at the family and the parameters. Those are only summaries: what they
mean for a catalog is learned from its own twins, whatever the candidates (Fearnhead &
Prangle 2012).

The file is a NumPy .npz of ``format_version``, ``center``, ``scale``, and ``weight_0``
and on. It works only with the summaries that it was trained on.
"""

import functools
import math
from pathlib import Path

import numpy as np

from qplus.inference.network import Float32, Network
from qplus.models.twins import Observation

FORMAT_VERSION = 1
SHIPPED = Path(__file__).parents[1] / "data/learned_summaries.npz"


def learned_summaries(summaries: Float32, observation: Observation) -> Float32:
    """Return a row of the network's outputs for each row of summaries."""
    inputs = with_context(summaries, observation)
    return _network().outputs(inputs, np.empty((len(inputs), 0), np.float32))


def with_context(summaries: Float32, observation: Observation) -> Float32:
    """Add columns for what is known of the catalog."""
    threshold, chance = observation.pruning or (0, None)
    context = [
        math.log(observation.count),
        observation.shares is not None,
        *observation.contamination,
        observation.companions[1],
        math.log1p(threshold / 0.001),
        chance == "none",
    ]
    return np.hstack(
        [summaries, np.tile(context, (len(summaries), 1))], dtype=np.float32
    )


@functools.cache
def _network() -> Network:
    with np.load(SHIPPED, allow_pickle=False) as arrays:
        return Network.unpacked(arrays)
