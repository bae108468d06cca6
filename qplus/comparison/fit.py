"""How one candidate fares."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import astropy.units as u
from astropy.table import Table

from qplus.estimators.base import Estimate
from qplus.geometry import Floats, Mask

#: The customary level, under which a candidate fits poorly.
POOR_FIT = 0.05
#: The names of the statistics that are not the distance in one kind of summary.
TOGETHER, RIVAL_ODDS = "all together", "rival odds"


class Statistic(NamedTuple):
    """A statistic of the test of fit. Above the limit, the candidate fits poorly."""

    name: str
    catalog: float
    twins: Floats
    limit: float


class Envelope(NamedTuple):
    """The logarithm of the catalog's curves over those of the twins most like it."""

    residuals: Floats
    #: Of the band about 0 that a true model leaves, anywhere, in 5% of cases.
    half_widths: Floats


class Likeness(NamedTuple):
    """What a figure needs, to set a candidate beside the catalog."""

    #: The catalog's systems as they were compared, and those of a few twins like it.
    catalog: Floats
    examples: list[Any]
    statistic: Statistic
    envelope: Envelope
    #: For a grid, what each of those twins is a view of.
    captions: Sequence[str] = ()
    #: The length that is 1 for the catalog; and for the twins, if size was compared.
    unit: u.Quantity | None = None


class GridReport(NamedTuple):
    """What became of a grid's snapshots, and what it can tell at all."""

    #: Each parameter's values, for the snapshots that could be used.
    ranges: dict[str, Floats]
    #: Which of those had enough stars in the field.
    gave_twins: Mask
    #: The file of each other snapshot, and why it could not be used.
    errors: list[tuple[str, str]]
    #: For each parameter of some held-out twins, as in `Posterior.trials`.
    trials: dict[str, Floats]
    #: How many parameters differ between runs, and not along one.
    n_of_runs: int
    #: How many runs have a snapshot that could be used.
    n_runs: int
    #: The stars in the catalog before any cut, and in a rich snapshot.
    counts: tuple[int, int] = (0, 0)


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
        unless it is constant or its posterior spans many decades. A length is also
        given in pc if the catalog has a size, as the smooth family's ``core_pc`` is.
        A family's value is the posterior's mean. A grid's is its median, in the unit of
        the table, with ``flags`` if it is ``unconstrained`` or at the ``grid_edge``.
    samples : `~astropy.table.Table` or None
        4,000 equally likely draws from the joint posterior, with a column for each
        parameter, and units. A snapshot has none.
    details : dict
        For a simulation: its ``half_radius``, the median projected distance of a star
        from the center, and its ``time`` if the file gives one. For a grid: the
        ``n_runs`` and ``n_snapshots`` that gave twins, the ``n_sparse`` with too few
        stars in the field, and the ``n_unusable``.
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
    samples: Table | None = field(default=None, repr=False)
    _likeness: Likeness | None = field(default=None, repr=False)
    _units: Mapping[str, u.UnitBase] = field(default_factory=dict, repr=False)
    _n_twins: int = field(default=0, repr=False)
    #: The kinds of summary in its own test and parameters; and in the probabilities.
    _compared: Sequence[str] = field(default=(), repr=False)
    _in_common: Sequence[str] = field(default=(), repr=False)
    _grid: GridReport | None = field(default=None, repr=False)


def likeness_of(fit: Fit) -> Likeness:
    """Return what to draw of a candidate that could be used."""
    assert fit._likeness is not None
    return fit._likeness
