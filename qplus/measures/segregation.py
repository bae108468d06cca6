"""Mass segregation: whether the most massive systems are closer or more crowded."""

from collections.abc import Callable

import astropy.units as u
import numpy as np
from scipy.spatial import KDTree

from qplus.cluster.cluster import Cluster, shape_of
from qplus.core.arguments import Seed, as_count, as_generator
from qplus.core.errors import QPlusError
from qplus.geometry import Floats, Indices
from qplus.geometry.small_trees import tree_lengths
from qplus.measures.common import Found, in_parsecs, plotted_table, require, star_table

_CURVE = (2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 30, 40, 50, 70, 100)


def lambda_msr(
    cluster: Cluster, *, n: int = 10, sets: int = 1000, seed: Seed = 0
) -> Found:
    r"""Return the mass segregation ratio of Allison et al. (2009).

    .. math::

        \Lambda_\mathrm{MSR} =
        \frac{\langle l_\mathrm{random} \rangle}{l_\mathrm{massive}}
        \pm \frac{\sigma_\mathrm{random}}{l_\mathrm{massive}}

    *l* is the length of the minimum spanning tree of *n* systems. Random sets are drawn
    from all that have a mass, the most massive included, and their mean and standard
    deviation are used, not their median. Equal masses are ranked at random.

    Parameters
    ----------
    cluster : `~qplus.Cluster`
        With masses or magnitudes.
    n : int, optional
        How many of the most massive systems to take.
    sets : int, optional
        The number of random sets.
    seed : int or `numpy.random.Generator`, optional

    Returns
    -------
    dict
        ``lambda_msr``, which is above 1 for segregation; ``lambda_msr_err``;
        ``lambda_msr_n``; ``lambda_msr_p``, the share of random sets with as short a
        tree, counting the massive set as one; and ``lambda_msr_curve``, a table of
        those against *n*. All are dimensionless. Judge significance by the p-value,
        since the random lengths are skewed.

    Examples
    --------
    >>> import qplus
    >>> from astropy.table import Table
    >>> stars = Table(qplus.models.plummer(200, seed=1).value, names=["x", "y", "z"])
    >>> stars["M"] = 1 / (stars["x"] ** 2 + stars["y"] ** 2)
    >>> found = qplus.measure(stars, "lambda_msr:n=5", mass_column="M")
    >>> found["lambda_msr"] > 5, found["lambda_msr_p"] < 0.01
    (True, True)
    """
    return _tree_ratio(cluster, "lambda_msr", lambda e: e.sum(axis=1), n, sets, seed)


def gamma_msr(
    cluster: Cluster, *, n: int = 10, sets: int = 1000, seed: Seed = 0
) -> Found:
    r"""Return the mass segregation ratio of Olczak et al. (2011).

    .. math::

        \Gamma_\mathrm{MSR} = \frac{\langle \gamma_\mathrm{random} \rangle}
        {\gamma_\mathrm{massive}}, \qquad \gamma = \Big(\prod_k m_k\Big)^{1/(n-1)}

    It is `lambda_msr` with each tree's geometric mean edge, so one far star counts for
    less, and one close pair for more. Over the random sets we take the arithmetic mean
    and standard deviation.

    Parameters
    ----------
    cluster, n, sets, seed
        As in `lambda_msr`.

    Returns
    -------
    dict
        ``gamma_msr``, ``gamma_msr_err``, ``gamma_msr_n``, ``gamma_msr_p`` and
        ``gamma_msr_curve``, all dimensionless.

    Examples
    --------
    >>> import qplus
    >>> from astropy.table import Table
    >>> stars = Table(qplus.models.plummer(200, seed=1).value, names=["x", "y", "z"])
    >>> stars["M"] = 1 / (stars["x"] ** 2 + stars["y"] ** 2)
    >>> qplus.measure(stars, "gamma_msr", mass_column="M")["gamma_msr_p"] < 0.01
    True
    """
    return _tree_ratio(cluster, "gamma_msr", _geometric_means, n, sets, seed)


def sigma_ldr(
    cluster: Cluster, *, n: int = 10, k: int = 10, sets: int = 1000, seed: Seed = 0
) -> Found:
    r"""Return the local density ratio of the most massive systems.

    .. math::

        \Sigma_\mathrm{LDR} = \frac{\mathrm{median}(\Sigma_\mathrm{massive})}
        {\mathrm{median}(\Sigma_\mathrm{all})}, \qquad \Sigma = \frac{k - 1}{\pi r_k^2}

    :math:`r_k` is the distance to the *k*-th neighbor (Casertano & Hut 1985). The
    defaults are those of Parker et al. (2014); Maschberger & Clarke (2011) take *k* =
    6. Every system counts as a neighbor, but only those with a mass enter the medians.

    Parameters
    ----------
    cluster, n, sets, seed
        As in `lambda_msr`. The cluster must be in projection.
    k : int, optional
        The rank of the neighbor, 2 or more.

    Returns
    -------
    dict
        ``sigma_ldr``, dimensionless; ``sigma_ldr_n``; ``sigma_ldr_p``, the share of
        random sets with as high a median, by permutation and not a Kolmogorov-Smirnov
        test; and ``sigma_ldr_stars``, a table of each system's mass and density.

    Examples
    --------
    >>> import qplus
    >>> from astropy.table import Table
    >>> stars = Table(qplus.models.plummer(200, seed=1).value, names=["x", "y", "z"])
    >>> stars["M"] = 1 / (stars["x"] ** 2 + stars["y"] ** 2)
    >>> qplus.measure(stars, "sigma_ldr", mass_column="M")["sigma_ldr"] > 2
    True
    """
    k, n = as_count(k, "k", 2), as_count(n, "n", 1)
    require(cluster, "sigma_ldr", least=k + 1, flat=True)
    chosen = _massive_and_random(cluster, "sigma_ldr", n, n, sets, seed)
    positions, masses = in_parsecs(cluster.positions), u.Quantity(cluster.masses)
    reach = KDTree(positions.value).query(positions.value, [k + 1])[0][:, 0]
    density = (k - 1) / (np.pi * reach**2)
    medians = np.median(density[chosen], axis=1)
    overall = np.median(density[np.isfinite(masses)])
    weight = "flux" if masses.unit == u.mgy else "mass"
    columns = {
        weight: (masses, f"Total {weight} of the system; NaN if unknown"),
        "density": (density / positions.unit**2, "Local surface density"),
    }
    plot = {"x": weight, "y": "density", "style": "points", "log": "xy"}
    return {
        "sigma_ldr": medians[0] / overall,
        "sigma_ldr_p": np.mean(medians >= medians[0] * (1 - 1e-12)),
        "sigma_ldr_n": n,
        "sigma_ldr_stars": star_table(cluster, columns, **plot, level=float(overall)),
    }


def _geometric_means(edges: Floats) -> Floats:
    return np.exp(np.log(edges).mean(axis=1))


def _tree_ratio(
    cluster: Cluster,
    name: str,
    size_of: Callable[[Floats], Floats],
    n: int,
    sets: int,
    seed: Seed,
) -> Found:
    n = as_count(n, "n", 2)
    chosen = _massive_and_random(cluster, name, n, max(n, _CURVE[-1]), sets, seed)
    points, rows = cluster.positions.value[chosen], {}
    for count in sorted({n, *(count for count in _CURVE if count <= chosen.shape[1])}):
        sizes = size_of(tree_lengths(points[:, :count]))
        ratios = sizes[1:] / sizes[0]
        rows[count] = (
            ratios.mean(),
            ratios.std(),
            np.mean(sizes <= sizes[0] * (1 + 1e-12)),
        )
    names = name, f"{name}_err", f"{name}_p"
    described = "Mass segregation ratio", "Its spread over random sets", "Its p-value"
    columns = zip(np.transpose(list(rows.values())), described, strict=True)
    curve = plotted_table(
        {"n": (list(rows), "Number of most massive systems")}
        | dict(zip(names, columns, strict=True)),
        x="n",
        y=name,
        error=f"{name}_err",
        log="x",
        level=1,
    )
    found: Found = dict(zip(names, rows[n], strict=True))
    return found | {f"{name}_n": n, f"{name}_curve": curve}


def _massive_and_random(
    cluster: Cluster, name: str, n: int, most: int, sets: int, seed: Seed
) -> Indices:
    """Return rows of up to ``most`` systems: the most massive, then random sets."""
    if cluster.masses is None:
        raise QPlusError(
            f"{name} needs masses. Name their column with --mass-column, or use "
            f"--magnitude-column (mass_column= or magnitude_column= in Python)."
        )
    masses, order = cluster.masses.value, shape_of(cluster).order
    weighed = order[np.isfinite(masses[order])]
    if len(weighed) <= n:
        raise QPlusError(
            f"{name} needs more than n = {n} systems with a mass, and this cluster has "
            f"{len(weighed)}. Check the mass column, or lower n, as in {name}:n=4."
        )
    if np.ptp(masses[weighed]) == 0:
        raise QPlusError(f"{name} needs masses that differ. Check the mass column.")
    rng, most = as_generator(seed), min(most, len(weighed) - 1)
    # Ranking ties from the center outward would itself look like segregation.
    shuffled = rng.permutation(weighed)
    massive = shuffled[np.argsort(-masses[shuffled], kind="stable")[:most]]
    draws = (rng.choice(weighed, most, False) for _ in range(as_count(sets, "sets", 2)))
    return np.array([massive, *draws])
