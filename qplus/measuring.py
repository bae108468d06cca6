"""Running measures on a cluster."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import astropy.units as u
import numpy as np

from qplus.arguments import as_tuple
from qplus.cluster import Cluster, as_cluster, in_dimensions
from qplus.errors import QPlusError
from qplus.plugins import Plugin, resolve

Value: TypeAlias = float | u.Quantity
Measure: TypeAlias = str | Callable[[Cluster], Value | Mapping[str, Value]]

#: The measures that the paper's principal components combine, in its order.
PCA_MEASURES = ("log_n", "log_r", "m_bar", "s_bar", "mu_m", "sigma_m")
PAPER_MEASURES = (*PCA_MEASURES, "A")
STANDARD_MEASURES = (*PAPER_MEASURES, "Q")


def measure(
    data: Any,
    measures: Measure | Iterable[Measure] = STANDARD_MEASURES,
    *,
    distance: u.Quantity | str | None = None,
    dimensions: int = 2,
) -> dict[str, Value]:
    """Measure the distinct positions as they are, with no pruning.

    Parameters
    ----------
    data : Cluster, or anything that `Cluster` takes
        The stars.
    measures : iterable of str or callable, optional
        Registered names, or functions of one `Cluster`. By default, the paper's
        seven and *Q*, which `qplus.measures` defines.
    distance : `~astropy.units.Quantity`, optional
        As in `Cluster`. Only measures with a unit depend on it.
    dimensions : {2, 3}, optional
        With 2, positions in space are seen along z.

    Returns
    -------
    dict
        Numbers and quantities by name. A measure that returns a mapping adds each of
        its items.

    Examples
    --------
    >>> import qplus
    >>> uniform_sphere = qplus.models.power_law(1000, alpha=0, seed=1)
    >>> round(qplus.measure(uniform_sphere)["Q"], 1)
    0.8
    """
    plugins = resolve_measures(as_tuple(measures))
    return run_measures(in_dimensions(as_cluster(data, distance), dimensions), plugins)


def resolve_measures(measures: Iterable[Any]) -> list[Plugin]:
    """Load the measures, keeping one of any that is asked for twice."""
    plugins: list[Plugin] = []
    for plugin in (resolve("measure", wanted) for wanted in measures):
        if not callable(plugin.target):
            raise QPlusError(f"The {plugin} must be a function of one Cluster.")
        if not any((p.name, p.target) == (plugin.name, plugin.target) for p in plugins):
            plugins.append(plugin)
    return plugins


def run_measures(
    cluster: Cluster,
    plugins: Iterable[Plugin],
    earlier: Mapping[str, Value] | None = None,
) -> dict[str, Value]:
    """Return the values of the measures, after any earlier ones."""
    values = dict(earlier or {})
    for plugin in plugins:
        with plugin.blamed():
            found = plugin.target(cluster)
        named = found if isinstance(found, Mapping) else {plugin.name: found}
        for name, value in named.items():
            if name in values:
                raise QPlusError(
                    f"The {plugin} gives {name!r}, and so does an earlier measure. "
                    f"Rename one of them."
                )
            values[str(name)] = as_value(value, name, plugin)
    return values


def as_value(value: Any, name: str, plugin: Plugin) -> Value:
    """Return a plugin's output as a Python number, or a Quantity if it has a unit."""
    if value is None or value is np.ma.masked:
        return math.nan
    if not np.isscalar(value) and getattr(value, "shape", None) != ():
        raise QPlusError(
            f"The {plugin} gave a {type(value).__name__} for {name!r}. It must give "
            f"one number or Quantity under each name."
        )
    if isinstance(value, u.Quantity):
        return float(value) if value.unit.is_equivalent(u.one) else value
    if np.asarray(value).dtype.kind not in "biuf":
        raise QPlusError(f"The {plugin} gave {value!r} for {name!r}, not a number.")
    return np.asarray(value).item()
