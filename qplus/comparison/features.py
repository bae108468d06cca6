"""A candidate's summaries and the catalog's, side by side and on a common scale.

An array here has a row for each twin, and then one for the catalog.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from qplus.comparison.learned_summaries import learned_summaries
from qplus.comparison.observing import PHYSICAL
from qplus.comparison.reduction import POSITIONS, Reduced
from qplus.comparison.twins import Twins
from qplus.inference.goodness_of_fit import standard_scores
from qplus.inference.network import Float32
from qplus.models.twins import Observation

# A summary is used if this share of the twins have it. The rest take their median.
_ENOUGH = 0.8
# Chosen on twins. Clipping keeps one wild summary from deciding. Beside some 250 of
# the positions, any other has this weight, and a kind counts for 36 at least.
_MOST_SIGMAS, _WEIGHT, _LEAST_IN_ALL = 6, 2.7, 36
_LEARNED = "learned"


def usable_summaries(
    catalog: Reduced, twins: Twins, observation: Observation
) -> dict[str, Float32]:
    """Return those that both sides have, by name."""
    found = {}
    for name, own in catalog.summaries.items():
        rows = twins.summaries.get(name)
        if rows is None or (is_whole := np.isfinite(rows.sum(axis=1))).mean() < _ENOUGH:
            continue
        if not is_whole.all():
            rows = np.where(is_whole[:, None], rows, np.median(rows[is_whole], axis=0))
        found[name] = np.vstack([rows, own], dtype=np.float32)
    return {_LEARNED: learned_summaries(found[POSITIONS], observation), **found}


def is_measured(name: str) -> bool:
    """Tell whether a summary, or a kind of them, is a measure's."""
    return name not in (_LEARNED, POSITIONS, *PHYSICAL)


class Features(NamedTuple):
    """Some summaries, as the learning takes them."""

    #: For the test of fit: the positions', each physical kind, and each measure's.
    kinds: dict[str, Float32]
    #: Standard scores, weighted so that the many of one kind do not drown the rest.
    scores: Float32
    #: Which columns were made to tell of a model by themselves: learned, or measured.
    is_telling: np.ndarray

    @classmethod
    def of(cls, summaries: Mapping[str, Float32]) -> "Features":
        """Return them, given `usable_summaries`."""
        parts: dict[str, list[Float32]] = {}
        for name, rows in summaries.items():
            if is_measured(name):
                parts.setdefault(name.rpartition("/")[0], []).append(_tamed(rows))
            else:
                parts[name] = [rows]
        kinds = {kind: np.hstack(each) for kind, each in parts.items()}
        scores = [
            standard_scores(rows, rows[:-1]).clip(-_MOST_SIGMAS, _MOST_SIGMAS)
            * _weight(kind, rows.shape[1])
            for kind, rows in kinds.items()
        ]
        is_telling = np.repeat(
            [kind == _LEARNED or is_measured(kind) for kind in kinds],
            [rows.shape[1] for rows in kinds.values()],
        )
        kinds[POSITIONS] = np.hstack([kinds.pop(_LEARNED), kinds[POSITIONS]])
        return cls(kinds, np.hstack(scores, dtype=np.float32), is_telling)


def _tamed(values: Float32) -> Float32:
    """Return a measure's values about their median, with any long tails drawn in."""
    offsets = values - np.median(values[:-1])
    spread = np.median(abs(offsets[:-1])) or abs(offsets).mean() or 1
    return np.arcsinh(offsets / spread)


def _weight(kind: str, width: int) -> float:
    return 1 if kind == POSITIONS else max(_WEIGHT, math.sqrt(_LEAST_IN_ALL / width))
