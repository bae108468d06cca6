"""Running estimators, each after those that it depends on."""

import graphlib
import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qplus.core.errors import QPlusError, listed
from qplus.core.options import resolve_with_options
from qplus.core.plugins import Plugin
from qplus.estimators.base import Estimate, Estimator, Evidence
from qplus.estimators.distribution import Distribution
from qplus.estimators.parameters import PARAMETERS
from qplus.measures.running import Value, as_value

DEFAULT_ESTIMATORS = ("pca-grid", "bayes-c")


@dataclass(frozen=True)
class Inference:
    """The estimates, and the other numbers that the estimators reported."""

    estimates: dict[str, Estimate]
    #: Each estimator that ran, with its own other numbers.
    by_plugin: list[tuple[Plugin, dict[str, Value | str]]]

    @property
    def details(self) -> dict[str, Value | str]:
        """The other numbers of all."""
        return {k: v for _, own in self.by_plugin for k, v in own.items()}


def resolve_estimators(estimators: Iterable[Any]) -> list[Plugin]:
    """Load the estimators and put them in an order that meets their needs."""
    plugins = [instantiated(resolve_with_options("estimator", e)) for e in estimators]
    provider: dict[str, int] = {}
    for index, plugin in enumerate(plugins):
        for name in plugin.target.provides:
            if name in provider:
                raise QPlusError(
                    f"Both the {plugins[provider[name]]} and the {plugin} provide "
                    f"{name}. Use only one of them."
                )
            provider[name] = index
    for plugin in plugins:
        needed = [name for name in plugin.target.needs if name in PARAMETERS]
        if unmet := [name for name in needed if name not in provider]:
            raise QPlusError(
                f"The {plugin} needs {listed(unmet)}, which no estimator in use "
                f"provides. Add one that does; pca-grid provides D and L."
            )
    earlier = {
        index: [provider[name] for name in plugin.target.needs if name in provider]
        for index, plugin in enumerate(plugins)
    }
    try:
        return [plugins[i] for i in graphlib.TopologicalSorter(earlier).static_order()]
    except graphlib.CycleError as error:
        names = listed(plugins[index].name for index in error.args[1][1:])
        raise QPlusError(
            f"These estimators need each other's results: {names}. Replace one."
        ) from None


def needed_measures(plugins: Sequence[Plugin]) -> list[str]:
    """Return the needs that no estimator meets, which must be measures."""
    provided = {name for plugin in plugins for name in plugin.target.provides}
    return [name for p in plugins for name in p.target.needs if name not in provided]


def repeats_wanted(first: Inference) -> dict[str, int]:
    """Return how many further prunings to average each parameter over."""
    return {
        name: getattr(plugin.target, "repeats", Estimator.repeats)
        for plugin, _ in first.by_plugin
        for name in plugin.target.provides
        if math.isfinite(first.estimates[name].value)
    }


def are_deterministic(plugins: Sequence[Plugin]) -> bool:
    """Tell whether all promise the same answer to the same evidence."""
    return all(getattr(plugin.target, "is_deterministic", False) for plugin in plugins)


def providing(plugins: Sequence[Plugin], names: Iterable[str]) -> list[Plugin]:
    """Return the estimators of these parameters, with all that those need."""
    wanted, chosen = set(names), []
    for plugin in reversed(plugins):
        if wanted.intersection(plugin.target.provides):
            wanted.update(plugin.target.needs)
            chosen.append(plugin)
    return chosen[::-1]


def run_estimators(plugins: Sequence[Plugin], evidence: Evidence) -> Inference:
    """Return what the estimators find; a parameter that none provides is NaN."""
    estimates: dict[str, Estimate] = {}
    by_plugin: list[tuple[Plugin, dict[str, Value | str]]] = []
    for plugin in plugins:
        # Copies, so that no estimator can change what the next one sees.
        seen = replace(
            evidence, measures=dict(evidence.measures), estimates=dict(estimates)
        )
        with plugin.blamed():
            found = dict(plugin.target.estimate(seen))
            for name in plugin.target.provides:
                estimates[name] = _checked(found.pop(name, None), name, plugin)
        if repeated := found.keys() & {k for _, own in by_plugin for k in own}:
            raise QPlusError(
                f"The {plugin} reports {listed(repeated)}, and so does an earlier "
                f"estimator. Use only one of them."
            )
        own = {
            name: value if isinstance(value, str) else as_value(value, name, plugin)
            for name, value in found.items()
        }
        by_plugin.append((plugin, own))
    return Inference(dict.fromkeys(PARAMETERS, Estimate()) | estimates, by_plugin)


def pooled(estimates: Sequence[Estimate]) -> Estimate:
    """Average the estimates from several equally good prunings of one cluster."""
    first = estimates[0]
    if len(estimates) == 1:
        return first
    found = [e for e in estimates if math.isfinite(e.value)]
    values = [e.value for e in found]
    variance = statistics.mean(e.uncertainty**2 for e in found)
    flags = {
        code: sentence
        for estimate in reversed(found)
        for code, sentence in estimate.flags.items()
        if sum(code in e.flags for e in found) >= len(found) / 2
    }
    limits = [e.lower_limit for e in found if math.isfinite(e.lower_limit)]
    return Estimate(
        statistics.mean(values),
        math.sqrt(variance + statistics.pvariance(values)),
        distribution=_mixture([e.distribution for e in found]),
        lower_limit=min(limits) if len(limits) >= len(found) / 2 else math.nan,
        flags=flags,
        note=first.note,
    )


def _mixture(distributions: list[Distribution | None]) -> Distribution | None:
    given = [each for each in distributions if each is not None]
    if not given:
        return None
    grid = np.array(given[0].values)
    middles = (grid[1:] + grid[:-1]) / 2
    # A plugin's grid may differ from one pruning to the next.
    total = sum(
        np.bincount(middles.searchsorted(d.values), d.probabilities, len(grid))
        for d in given
    )
    return replace(given[0], probabilities=tuple(np.asarray(total)))


def instantiated(plugin: Plugin) -> Plugin:
    """Return the plugin with an instance for a class, having checked its interface."""
    with plugin.blamed():
        is_class = isinstance(plugin.target, type)
        target = plugin.target(**plugin.options) if is_class else plugin.target
    declared = [getattr(target, name, None) for name in ("needs", "provides")]
    if not callable(getattr(target, "estimate", None)) or not all(
        isinstance(names, tuple | list) for names in declared
    ):
        raise QPlusError(
            f"The {plugin} must have the tuples 'needs' and 'provides' and the method "
            f"'estimate'. See qplus.Estimator."
        )
    return replace(plugin, target=target)


def _checked(estimate: Any, name: str, plugin: Plugin) -> Estimate:
    if not isinstance(estimate, Estimate):
        raise QPlusError(
            f"The {plugin} says that it provides {name}, so it must return a "
            f"qplus.Estimate under that name; got {estimate!r}."
        )
    return replace(
        estimate, value=float(estimate.value), uncertainty=float(estimate.uncertainty)
    )
