"""The interface between an analysis and its estimators."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from astropy.table import Table

from qplus.cluster.cluster import Cluster
from qplus.cluster.pruning import Pruning
from qplus.core.numbers import rounded
from qplus.estimators.distribution import Distribution
from qplus.library import Library
from qplus.measures.running import Value
from qplus.posterior.model_checking import GoodnessOfFit


@dataclass(frozen=True)
class Estimate:
    """A parameter's value and uncertainty, both NaN if there is no estimate.

    Attributes
    ----------
    value : float
        The best value.
    uncertainty : float
        One standard deviation.
    distribution : Distribution or None
        The whole distribution, with its credible intervals, if the estimator gives one.
    lower_limit : float
        NaN, unless the data show only that the parameter is at least this. Then quote
        it in place of the value.
    flags : mapping of str to str
        Reasons to doubt it for this cluster: a short code, and a sentence.
    note : str
        A few words to print beside it, on how to read it in general.

    Examples
    --------
    >>> from qplus import Estimate
    >>> print(Estimate(1.585, 0.17))
    1.58 +/- 0.17
    """

    value: float = math.nan
    uncertainty: float = math.nan
    _: KW_ONLY
    distribution: Distribution | None = field(default=None, repr=False)
    lower_limit: float = math.nan
    flags: Mapping[str, str] = field(default_factory=dict)
    note: str = ""

    def __str__(self) -> str:
        if math.isnan(self.value):
            return "no estimate"
        if math.isfinite(self.lower_limit):
            return f"at least {self.lower_limit:g}"
        if self.distribution is not None and self.distribution.discrete:
            # One that is all but certain would print a long run of zeros.
            return f"{self.value:.2f} +/- {max(self.uncertainty, 0.01):.2f}"
        if self.uncertainty >= 2 or 0 < self.uncertainty < 1e-4:
            return rounded(self.value, self.uncertainty)
        decimals = 2
        if 0 < self.uncertainty < 0.01:
            decimals = -math.floor(math.log10(self.uncertainty))
        return f"{self.value:.{decimals}f} +/- {self.uncertainty:.{decimals}f}"


@dataclass(frozen=True)
class Evidence:
    """What an `Estimator` has to go on.

    Attributes
    ----------
    cluster : Cluster
        The systems, after pruning.
    measures : mapping
        Their measures: the standard ones, the library's, and those it needs.
    estimates : mapping of str to Estimate
        What earlier estimators found, including all that it needs.
    library : Library
        The analysis's library of simulated clusters.
    pruning : Pruning or None
        What pruning did; None if it was off.

    Examples
    --------
    To try an estimator outside an analysis:

    >>> import qplus
    >>> cluster = qplus.Cluster(qplus.models.fractal(2, 5, 3, seed=1)[:, :2])
    >>> library = qplus.Library.default()
    >>> evidence = qplus.Evidence(cluster, qplus.measure(cluster), {}, library)
    >>> round(qplus.estimators.PCAGrid().estimate(evidence)["D"].value)
    2
    """

    cluster: Cluster
    measures: Mapping[str, Value]
    estimates: Mapping[str, Estimate]
    library: Library
    pruning: Pruning | None = None
    # The analysis's test of fit, so that the posterior need not repeat it.
    _fit: GoodnessOfFit | None = field(
        default=None, kw_only=True, repr=False, compare=False
    )


class Estimator(ABC):
    """Turns a cluster's measures into estimates of its parameters.

    Register a subclass or an instance in the entry-point group ``qplus.estimators``,
    or pass it to `analyze`. Any object with ``needs``, ``provides`` and `estimate` will
    do. The keywords of a class are its options, as in ``--estimator NAME:KEY=VALUE``.

    Attributes
    ----------
    needs : tuple of str
        Registered measures, and parameters that another estimator must provide.
    provides : tuple of str
        The parameters that it estimates, such as ``"D"``, ``"L"`` and ``"inv_C"``.
    repeats : int
        The most further prunings to average its answers over.
    is_deterministic : bool
        Set it to True if the same evidence always gives the same answer. A pruning that
        leaves the same systems as an earlier one then reuses that answer, to save time.
    ignores_selection : bool
        True, unless it allows for ``cluster.completeness``. A result then has a flag
        that names it, if the selection cuts into the cluster.
    wording : Wording, optional
        What its parameters and other outputs are called, and its lines in the summary.

    Examples
    --------
    >>> import qplus
    >>> class LevelsFromRange(qplus.Estimator):
    ...     needs = ("log_r",)
    ...     provides = ("L",)
    ...
    ...     def estimate(self, evidence):
    ...         return {"L": qplus.Estimate(evidence.measures["log_r"], 1.0)}
    >>> stars = qplus.models.fractal(1.6, 5, 3, seed=1)
    >>> result = qplus.analyze(stars, estimators=[LevelsFromRange()])
    >>> result.estimates["L"].value == result.measures["log_r"]
    True
    """

    needs: tuple[str, ...] = ()
    provides: tuple[str, ...] = ()
    repeats: int = 16
    is_deterministic: bool = False
    ignores_selection: bool = True

    @abstractmethod
    def estimate(self, evidence: Evidence) -> Mapping[str, Estimate | float | str]:
        """Return an `Estimate` under each name in ``provides``.

        Numbers and text under other names go to `Result.details` and the record.

        Parameters
        ----------
        evidence : Evidence
        """

    def panels(self, result: Any) -> Iterable[Table]:
        """Return tables to draw on a result's page; see `qplus.plotting.table`.

        Parameters
        ----------
        result : Result
        """
        return ()
