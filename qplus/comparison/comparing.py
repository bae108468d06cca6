"""The Python interface to comparisons."""

from typing import Any

import astropy.units as u

from qplus.cluster.derived import as_cluster
from qplus.cluster.pruning import DEFAULT_THRESHOLD
from qplus.comparison.comparison import Comparison
from qplus.comparison.contest import Contest
from qplus.comparison.snapshots import load_simulations
from qplus.comparison.summary import warn_of_unusable
from qplus.core.arguments import Seed
from qplus.geometry.pruning import Chance
from qplus.parallel.engine import Engine
from qplus.selection.selection import Selection


def compare(
    data: Any,
    *,
    distance: u.Quantity | str | None = None,
    selection: Selection | None = None,
    families: Any = None,
    simulations: Any = None,
    contamination: float | tuple[float, float] | None = None,
    twins: int | None = None,
    prune: bool = True,
    threshold: u.Quantity | str = DEFAULT_THRESHOLD,
    chance: Chance = "formula",
    jobs: int = 1,
    scheduler: Any = None,
    seed: Seed = 0,
) -> Comparison:
    """Find which family of models, or which simulation, a cluster is most like.

    Each candidate is observed many times as the cluster was. From those *twins*, qplus
    learns to tell the candidates apart, and to read their parameters. Size plays no
    part. See :doc:`/comparing`.

    Parameters
    ----------
    data : Cluster, or anything that `Cluster` takes
        The stars: 20 or more systems. Positions in space are seen along z. Of more than
        2,000 stars, a fixed sample of that size is compared.
    distance, selection, prune, threshold, chance : optional
        As in `analyze`. The twins are selected and pruned likewise.
    families : iterable of str or Family, optional
        By default ``"box"``, ``"brownian"``, ``"clumps"`` and ``"smooth"``; or none, if
        there are simulations.
    simulations : iterable or mapping, optional
        Paths of snapshots, which can be patterns such as ``"run/snap_*.hdf5"``. Or a
        mapping from a name to a path or to anything that `Cluster` takes; a list of
        those is pooled as one candidate.
    contamination : float or two floats, optional
        The share of the catalog that is field stars, or its range; by default 0 to 0.5.
    twins : int, optional
        How many to make of each candidate: by default 600 for four, and fewer for more.
    jobs, scheduler : optional
        As in `analyze_many`. No result depends on them.
    seed : int or `numpy.random.Generator`, optional
        For the twins and the pruning.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import qplus
    >>> stars = qplus.models.clumps(300, n_clumps=4, seed=1)
    >>> qplus.compare(stars, prune=False, twins=120).best
    'clumps'
    """
    contest = Contest.checked(
        families=families,
        simulations=[] if simulations is None else load_simulations(simulations),
        contamination=contamination,
        twins=twins,
        prune=prune,
        threshold=threshold,
        chance=chance,
        seed=seed,
        selection=selection,
    )
    engine = Engine.checked(jobs, scheduler)
    cluster = as_cluster(data, distance, selection=selection)
    comparison = contest.run(cluster, engine, progress=None)
    warn_of_unusable(comparison)
    return comparison
