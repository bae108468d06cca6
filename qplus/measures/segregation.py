"""Mass segregation: whether the heaviest stars are closer together or more crowded."""

from collections.abc import Callable

import astropy.units as u
import numpy as np
from astropy.table import Table
from scipy.spatial import KDTree

from qplus.cluster.cluster import Cluster
from qplus.core.arguments import Seed, as_count
from qplus.core.wording import Wording
from qplus.geometry import Floats
from qplus.geometry.shape import tree_lengths
from qplus.measures.common import Found, in_parsecs, plotted_table, require, star_table
from qplus.measures.ranking import rank_by_mass

# Where the curve is drawn, by our choice: about evenly in log n.
_CURVE = (2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 30, 40, 50, 70, 100)
# Sets with the same members must tie, though their sums round differently.
_ROUNDING = 1e-12


def _wording(name: str, description: str, label: str, comparison: str) -> Wording:
    sentence = f"the {{{name}_n}} heaviest stars {comparison} ({{{name}_p}})"
    return Wording(
        descriptions={
            name: description,
            f"{name}_p": f"Chance of so high a {name} if masses are dealt at random",
            f"{name}_n": f"Number of heaviest stars in {name}",
        },
        labels={name: label, f"{name}_p": "p"},
        lines={label: sentence},
    )


@_wording(
    "lambda_msr",
    "Mass segregation ratio (Allison et al. 2009)",
    "Lambda MSR",
    "are {lambda_msr} times as concentrated as others",
)
def lambda_msr(
    cluster: Cluster, *, n: int = 10, sets: int = 1000, seed: Seed = 0
) -> Found:
    r"""Return the mass segregation ratio of Allison et al. (2009).

    .. math::

        \Lambda_\mathrm{MSR} =
        \frac{\langle l_\mathrm{random} \rangle}{l_\mathrm{massive}}
        \pm \frac{\sigma_\mathrm{random}}{l_\mathrm{massive}}

    *l* is the length of the minimum spanning tree of *n* stars. Random sets are drawn
    from all that have a mass, the heaviest included, and their mean and standard
    deviation are used, not their median. Equal masses are ranked at random.

    A star that was merged is at its system's position, and no set takes two stars of
    one system. In the p-value, two of the heaviest also count as one if each is among
    the other's two nearest neighbors, since they may be in a binary or a triple.

    Parameters
    ----------
    cluster : `~qplus.Cluster`
        With masses or magnitudes.
    n : int, optional
        How many of the heaviest stars to take.
    sets : int, optional
        The number of random sets.
    seed : int or `numpy.random.Generator`, optional

    Returns
    -------
    dict
        ``lambda_msr``, which is above 1 for segregation; ``lambda_msr_err``;
        ``lambda_msr_n``; ``lambda_msr_p``, the share of random sets with as short a
        tree, counting the heaviest as one; and ``lambda_msr_curve``, a table of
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


@_wording(
    "gamma_msr",
    "Mass segregation ratio (Olczak et al. 2011)",
    "Gamma MSR",
    "are {gamma_msr} times as closely spaced as others",
)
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


@_wording(
    "sigma_ldr",
    "Local density ratio of the heaviest stars",
    "Sigma LDR",
    "are {sigma_ldr:.1f} times as crowded as others",
)
def sigma_ldr(
    cluster: Cluster, *, n: int = 10, k: int = 10, sets: int = 1000, seed: Seed = 0
) -> Found:
    r"""Return the local density ratio of the heaviest stars.

    .. math::

        \Sigma_\mathrm{LDR} = \frac{\mathrm{median}(\Sigma_\mathrm{massive})}
        {\mathrm{median}(\Sigma_\mathrm{all})}, \qquad \Sigma = \frac{k - 1}{\pi r_k^2}

    :math:`r_k` is the distance to the *k*-th neighbor (Casertano & Hut 1985). The
    defaults are those of Parker et al. (2014); Maschberger & Clarke (2011) take *k* =
    6. Every system counts as a neighbor, and each star with a mass enters the medians
    at its system's density. The sets are made as in `lambda_msr`.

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
        test; and ``sigma_ldr_stars``, a table of each system's total mass, heaviest
        star and density.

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
    ranking = rank_by_mass(cluster, "sigma_ldr", least=n, most=n, sets=sets, seed=seed)
    positions = in_parsecs(cluster.positions)
    r_k = KDTree(positions.value).query(positions.value, [k + 1])[0][:, 0]
    density = (k - 1) / (np.pi * r_k**2)
    overall = float(np.median(density[ranking.of_stars]))
    medians = np.median(density[ranking.sets_to_test(n)], axis=1)
    return {
        "sigma_ldr": np.median(density[ranking.heaviest[:n]]) / overall,
        "sigma_ldr_p": _share_as_small(-medians),
        "sigma_ldr_n": n,
        "sigma_ldr_stars": _densities(cluster, density / positions.unit**2, overall),
    }


def _densities(cluster: Cluster, density: u.Quantity, overall: float) -> Table:
    stars = cluster.stars
    unit = stars["mass"].unit
    heaviest = np.full(len(cluster), np.nan)
    np.fmax.at(heaviest, stars["system"], stars["mass"].value)
    weight = "flux" if unit == u.mgy else "mass"
    columns = {
        weight: (cluster.masses, f"Total {weight} of the system; NaN if unknown"),
        "density": (density, "Local surface density"),
        "heaviest": (heaviest * unit, f"Greatest {weight} of a star in the system"),
    }
    return star_table(
        cluster,
        columns,
        title=f"Crowding against {weight}",
        labels={"heaviest": weight.capitalize(), "density": "Local density"},
        x="heaviest",
        y="density",
        style="points",
        log="xy",
        level=overall,
    )


def _share_as_small(values: Floats) -> float:
    """Return the permutation p-value of the first value, which counts itself."""
    return float(np.mean(values <= values[0] + _ROUNDING * abs(values[0])))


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
    most = max(n, _CURVE[-1])
    ranking = rank_by_mass(cluster, name, least=n, most=most, sets=sets, seed=seed)
    points, rows = cluster.positions.value, {}
    for count in sorted({n, *(c for c in _CURVE if c <= len(ranking.heaviest))}):
        sizes = size_of(tree_lengths(points[ranking.sets(count)]))
        ratios, tested = sizes[1:] / sizes[0], ranking.sets_to_test(count)
        # One multiple system has no tree, and is no evidence.
        has_tree = tested.shape[1] > 1
        p = _share_as_small(size_of(tree_lengths(points[tested]))) if has_tree else 1.0
        rows[count] = ratios.mean(), ratios.std(), p
    names = name, f"{name}_err", f"{name}_p"
    described = "Mass segregation ratio", "Its spread over random sets", "Its p-value"
    columns = zip(np.transpose(list(rows.values())), described, strict=True)
    symbol = name.removesuffix("_msr").capitalize()
    curve = plotted_table(
        {"n": (list(rows), "Number of heaviest stars")}
        | dict(zip(names, columns, strict=True)),
        title=f"Mass segregation ({symbol})",
        labels={"n": "Number of heaviest stars", name: rf"$\{symbol}_\mathrm{{MSR}}$"},
        x="n",
        y=name,
        error=f"{name}_err",
        log="x",
        level=1,
    )
    found: Found = dict(zip(names, rows[n], strict=True))
    return found | {f"{name}_n": n, f"{name}_curve": curve}
