"""How one candidate fares."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qplus.comparison.observing import Observed
from qplus.estimators.base import Estimate
from qplus.inference.network import Float32


class Likeness(NamedTuple):
    """What a figure needs, to set a candidate beside the catalog."""

    catalog: Observed
    #: The stars of a few twins that are like it.
    examples: list[Float32]
    #: The 5th and 95th percentiles of the summaries of those that are most like it.
    envelope: Float32


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """How well one candidate of a `Comparison` describes the cluster.

    Attributes
    ----------
    probability : float
        That it is the right one, if one of the candidates is and they start equal.
    p_value : float
        The share of its own twins that are as unlike the rest, or as like a rival's, as
        the cluster is. Under 0.05, it fits poorly whatever its probability.
    estimates : dict of str to Estimate
        Its parameters, which mean something only if it fits. Each has a `Distribution`,
        unless it is constant or its posterior spans many decades.
    details : dict
        For a simulation: its ``half_radius``, the median projected distance of a star
        from the center, and its ``time`` if the file gives one.
    n_compared : int
        The number of stars in each twin, and in the cluster's sample, before pruning.
    error : str or None
        Why a simulation could not be used. The numbers are then NaN.

    Examples
    --------
    >>> import qplus
    >>> stars = qplus.models.smooth(200, core=0.1, gamma=3, seed=1)
    >>> found = qplus.compare(stars, families="smooth", contamination=0, prune=False)
    >>> fit = found.fits["smooth"]
    >>> low, high = fit.estimates["gamma"].distribution.interval(0.95)
    >>> fit.p_value > 0.05, low < 3 < high
    (True, True)
    """

    probability: float = math.nan
    p_value: float = math.nan
    estimates: dict[str, Estimate] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)
    n_compared: int = 0
    error: str | None = None
    _likeness: Likeness | None = field(default=None, repr=False)


def likeness_of(fit: Fit) -> Likeness:
    """Return what to draw of a candidate that could be used."""
    assert fit._likeness is not None
    return fit._likeness
