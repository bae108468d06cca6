"""The interface between an analysis and its estimators."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

from qplus.cluster import Cluster
from qplus.library import Library
from qplus.measuring import Value


@dataclass(frozen=True)
class Estimate:
    """A parameter's value and uncertainty, both NaN if there is no estimate.

    Attributes
    ----------
    value : float
        The best value.
    uncertainty : float
        One standard deviation.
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
    flags: Mapping[str, str] = field(default_factory=dict)
    note: str = ""

    def __str__(self) -> str:
        if math.isnan(self.value):
            return "no estimate"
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
    """

    cluster: Cluster
    measures: Mapping[str, Value]
    estimates: Mapping[str, Estimate]
    library: Library


class Estimator(ABC):
    """Turns a cluster's measures into estimates of its parameters.

    Register a subclass or an instance in the entry-point group ``qplus.estimators``,
    or pass it to `analyze`. Any object with these three attributes will do.

    Attributes
    ----------
    needs : tuple of str
        Registered measures, and parameters that another estimator must provide.
    provides : tuple of str
        The parameters that it estimates, such as ``"D"``, ``"L"`` and ``"inv_C"``.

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

    @abstractmethod
    def estimate(self, evidence: Evidence) -> Mapping[str, Estimate | float]:
        """Return an `Estimate` under each name in ``provides``.

        Plain numbers under other names go to `Result.details` and the record.

        Parameters
        ----------
        evidence : Evidence
        """
