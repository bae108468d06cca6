"""Running measures on a cluster."""

import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.cluster.cluster import Cluster, motions_read
from qplus.cluster.derived import as_cluster, in_dimensions, with_motions_unread
from qplus.cluster.in_space import in_space
from qplus.core.arguments import Seed, as_seed, as_tuple
from qplus.core.errors import QPlusError, QPlusWarning, TooFewSystemsError
from qplus.core.fingerprints import fingerprint_of
from qplus.core.options import (
    is_same_but_for_options,
    options_of,
    resolve_with_options,
    told_apart,
)
from qplus.core.plugins import Plugin, registered
from qplus.core.wording import Variant
from qplus.selection.selection import Selection

Value: TypeAlias = float | u.Quantity
Measure: TypeAlias = str | Callable[..., Value | Table | Mapping[str, Value | Table]]
_Outputs: TypeAlias = tuple[Plugin, Mapping[str, Any]]

#: The measures that the paper's principal components combine, in its order.
PCA_MEASURES = ("log_n", "log_r", "m_bar", "s_bar", "mu_m", "sigma_m")
PAPER_MEASURES = (*PCA_MEASURES, "A")
STANDARD_MEASURES = (*PAPER_MEASURES, "Q")
#: The measures in every record.
RECORDED_MEASURES = (*STANDARD_MEASURES, "radius", "mean_edge")


class Measured(NamedTuple):
    """The measures' numbers, and their tables."""

    values: dict[str, Value]
    tables: dict[str, Table]
    #: Each measure that ran, with its own numbers.
    by_plugin: list[tuple[Plugin, dict[str, Value]]]


def measure(
    data: Any,
    measures: Measure | Iterable[Measure] = STANDARD_MEASURES,
    *,
    distance: u.Quantity | str | None = None,
    mass_column: str | int | None = None,
    magnitude_column: str | int | None = None,
    radial_velocity: u.Quantity | str | None = None,
    motion_columns: Sequence[str | int] | None = None,
    selection: Selection | None = None,
    dimensions: int = 2,
    seed: Seed = 0,
) -> dict[str, Value | Table]:
    """Measure the distinct positions as they are, with no pruning.

    Parameters
    ----------
    data : Cluster, or anything that `Cluster` takes
        The stars.
    measures : iterable of str or callable, optional
        Registered names, or functions of one `Cluster`. By default, the paper's
        seven and *Q*, which `qplus.measures` defines. Give options as in
        ``"lambda_msr:n=20"``, or with `functools.partial`. ``"all"`` runs every
        registered one that the data allow, with a warning for each of the rest.
    distance : `~astropy.units.Quantity`, optional
        As in `Cluster`. Only measures with a unit depend on it.
    mass_column, magnitude_column : str or int, optional
        As in `Cluster`.
    radial_velocity, motion_columns : optional
        Likewise. What `analyze` would flag about the motions is a warning here.
    selection : Selection, optional
        Likewise. Each measure's page says whether it allows for one.
    dimensions : {2, 3}, optional
        With 2, positions in space are seen along z.
    seed : int or `numpy.random.Generator`, optional
        For each measure that takes one.

    Returns
    -------
    dict
        Numbers, quantities and tables by name. A measure that returns a mapping adds
        each of its items. One that is asked for with two sets of options has them in
        its names, as in ``lambda_msr_n20`` and ``lambda_msr_n20_err``.

    Examples
    --------
    >>> import qplus
    >>> uniform_sphere = qplus.models.power_law(1000, alpha=0, seed=1)
    >>> round(qplus.measure(uniform_sphere)["Q"], 1)
    0.8
    """
    plugins = resolve_measures(as_tuple(measures))
    cluster = as_cluster(
        data,
        distance,
        mass_column=mass_column,
        magnitude_column=magnitude_column,
        radial_velocity=radial_velocity,
        motion_columns=motion_columns,
        selection=selection,
    )
    if dimensions == 3:
        cluster = in_space(cluster)
    cluster = with_motions_unread(in_dimensions(cluster, dimensions))
    found = run_measures(cluster, plugins, as_seed(seed))
    if (motions := motions_read(cluster)) is not None:
        for caveat in motions.flags.values():
            warnings.warn(caveat, QPlusWarning, stacklevel=2)
    return found.values | found.tables


def resolve_measures(
    measures: Iterable[Any], *, after: Sequence[Plugin] = ()
) -> list[Plugin]:
    """Load the measures, but for exact repeats of each other or of ``after``."""
    wanted = list(measures)
    named = [_resolve_measure(each) for each in wanted if each != "all"]
    if len(named) < len(wanted):
        named += _all_but({plugin.name for plugin in (*after, *named)})
    plugins = list(after)
    for plugin in named:
        if not any(_is_repeat(plugin, other) for other in plugins):
            plugins.append(plugin)
    return told_apart(plugins)[len(after) :]


def run_measures(
    cluster: Cluster,
    plugins: Iterable[Plugin],
    seed: int = 0,
    earlier: Measured | None = None,
) -> Measured:
    """Return what the measures find, after anything found earlier.

    One that needs more stars is then skipped, so as not to lose what was found.
    """
    excused = () if earlier is None else (TooFewSystemsError,)
    earlier = earlier or Measured({}, {}, [])
    values, tables = dict(earlier.values), dict(earlier.tables)
    by_plugin = list(earlier.by_plugin)
    found = [(plugin, _outputs(plugin, cluster, seed, excused)) for plugin in plugins]
    for plugin, outputs in _named(found, {*values, *tables}):
        own: dict[str, Value] = {}
        for name, value in outputs.items():
            if name in values or name in tables:
                raise QPlusError(
                    f"The {plugin} gives {name!r}, and so does an earlier measure. "
                    f"Rename one of them, or ask for it only once."
                )
            if isinstance(value, Table):
                tables[str(name)] = value
            else:
                own[str(name)] = as_value(value, name, plugin)
        values |= own
        if own:
            by_plugin.append((plugin, own))
    return Measured(values, tables, by_plugin)


def _is_repeat(plugin: Plugin, other: Plugin) -> bool:
    if not is_same_but_for_options(plugin, other):
        return False
    # Unlike a request, a fingerprint tells long arrays and nameless functions apart.
    options = (sorted(each.options.items()) for each in (plugin, other))
    return len(set(map(fingerprint_of, options))) == 1


def _named(found: list[_Outputs], taken: set[str]) -> Iterator[_Outputs]:
    """Name each variant's outputs after its options, unless the measure does so."""
    for plugin, outputs in found:
        if (variant := plugin.variant) is None:
            yield plugin, outputs
            continue
        uses = [each for p, each in found if is_same_but_for_options(p, plugin)]
        names = [*taken, *(name for each in uses for name in each)]
        if all(uses) and len(set(names)) == len(names):
            yield replace(plugin, variant=None), outputs
        else:
            items = outputs.items()
            yield plugin, {variant.name(str(k)): _titled(v, variant) for k, v in items}


def _titled(output: Any, variant: Variant) -> Any:
    """Return a table with the options in its figure's title, if it has one."""
    if isinstance(output, Table) and "title" in (plot := output.meta.get("plot", {})):
        output = output.copy(copy_data=False)
        titled = {**plot, "title": variant.label(plot["title"])}
        output.meta = {**output.meta, "plot": titled}
    return output


def _resolve_measure(wanted: Any) -> Plugin:
    plugin = resolve_with_options("measure", wanted)
    if not callable(plugin.target):
        raise QPlusError(f"The {plugin} must be a function of one Cluster.")
    return plugin


def _all_but(names: set[str]) -> Iterator[Plugin]:
    others = (
        r.name for r in registered() if r.kind == "measure" and r.name not in names
    )
    for name in sorted(set(others), key=str.lower):
        try:
            yield replace(_resolve_measure(name), is_optional=True)
        except QPlusError as error:
            _warn_skipped(name, error)


def _outputs(
    plugin: Plugin, cluster: Cluster, seed: int, excused: tuple[type, ...]
) -> Mapping[str, Any]:
    seeded = {"seed": seed} if "seed" in options_of(plugin) else {}
    try:
        with plugin.blamed():
            found = plugin.target(cluster, **{**seeded, **plugin.options})
    except QPlusError as error:
        if not (plugin.is_optional or isinstance(error, excused)):
            raise
        _warn_skipped(plugin.request if plugin.variant else plugin.name, error)
        return {}
    return found if isinstance(found, Mapping) else {plugin.name: found}


def _warn_skipped(name: str, error: QPlusError) -> None:
    reason = re.sub(f"^{re.escape(name)} ", "it ", str(error))
    warnings.warn(f"Skipped {name}: {reason}", QPlusWarning, stacklevel=2)


def as_value(value: Any, name: str, plugin: Plugin) -> Value:
    """Return a plugin's output as a Python number, or a Quantity if it has a unit."""
    if type(value) is float:
        return value
    if value is None or value is np.ma.masked:
        return math.nan
    if not np.isscalar(value) and getattr(value, "shape", None) != ():
        raise QPlusError(
            f"The {plugin} gave a {type(value).__name__} for {name!r}. It must give "
            f"one number, Quantity or Table under each name."
        )
    if isinstance(value, u.Quantity):
        return float(value) if value.unit.is_equivalent(u.one) else value
    if np.asarray(value).dtype.kind not in "biuf":
        raise QPlusError(f"The {plugin} gave {value!r} for {name!r}, not a number.")
    return np.asarray(value).item()
