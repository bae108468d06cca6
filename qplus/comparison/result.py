"""What a comparison found, with its provenance."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from astropy.table import Table

from qplus.cluster.cluster import Cluster
from qplus.comparison.fit import Fit
from qplus.comparison.records import records_of
from qplus.comparison.summary import Summary
from qplus.core.wording import Wording
from qplus.result.record import Record, as_table
from qplus.result.result import drawn
from qplus.result.summary import in_html, in_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison:
    """What `compare` found. ``print`` it for a summary.

    Attributes
    ----------
    cluster : Cluster
        The stars, in projection.
    fits : dict of str to Fit
        By the candidate's name, from the most probable down.
    meta : dict
        Provenance: ``versions``, ``plugins``, ``seed`` and ``settings``.
    wording : Wording
        What the families call their parameters.

    Examples
    --------
    >>> import numpy as np, qplus
    >>> grid = np.indices((15, 15)).reshape(2, -1).T
    >>> comparison = qplus.compare(grid, prune=False, twins=120)
    >>> "no_fit" in comparison.flags
    True
    """

    cluster: Cluster
    fits: dict[str, Fit]
    meta: dict[str, Any]
    wording: Wording
    _may_be_selected: bool = False
    _n_trimmed: int = 0
    _share_of_snapshot: float = 0
    _offers: frozenset[str] = frozenset()

    def __repr__(self) -> str:
        return f"<Comparison for {self.cluster.name!r}: most like {self.best}>"

    def __str__(self) -> str:
        return in_text(self.cluster.name, summary_of(self).blocks())

    def _repr_html_(self) -> str:
        return in_html(self.cluster.name, summary_of(self).blocks())

    @property
    def best(self) -> str:
        """The name of the most probable candidate, whether or not it fits."""
        return next(iter(self.fits))

    @property
    def flags(self) -> dict[str, str]:
        """Reasons for doubt: a short code, and a sentence."""
        return summary_of(self).flags

    def to_table(self) -> Table:
        """Return a row for each candidate, with units, and provenance in ``meta``."""
        return as_table(rows_of(self), self.meta, self.wording)

    def plot(
        self, path: str | os.PathLike[str] | None = None, *, overwrite: bool = False
    ) -> "Figure":
        """Draw one page: the cluster beside its twins, and how each candidate fares.

        Parameters
        ----------
        path, overwrite : optional
            As in `Result.plot`.

        Returns
        -------
        `~matplotlib.figure.Figure`
        """
        return drawn(self, path, overwrite)


def summary_of(found: Comparison) -> Summary:
    """Return a comparison's words."""
    return Summary(
        found.cluster,
        found.fits,
        found.meta["settings"],
        found.wording,
        found._may_be_selected,
        found._n_trimmed,
        found._share_of_snapshot,
        found._offers,
    )


def rows_of(found: Comparison) -> list[Record]:
    """Return a comparison's records, from the most probable candidate down."""
    return records_of(found.cluster, found.fits, found.flags, found.meta)
