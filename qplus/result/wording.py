"""Gathering the plugins' words for what they found."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from qplus.core.plugins import Plugin
from qplus.core.wording import Line, Wording, in_words, is_p_value, lines_of, merged
from qplus.estimators import parameters
from qplus.estimators.running import Inference
from qplus.measures.running import Measured
from qplus.models.box_fractal import WORDING
from qplus.posterior.model_checking import WORDING as FIT_WORDING
from qplus.verdict.substructure import Verdict


def names_of(plugins: Sequence[Plugin]) -> Wording:
    """Return what these plugins call their outputs."""
    estimators = (plugin.target for plugin in plugins if plugin.kind == "estimator")
    provided = [name for estimator in estimators for name in estimator.provides]
    plain = Wording(labels={k: k for k in (*parameters.PARAMETERS, *provided)})
    return merged([plain, WORDING, FIT_WORDING, *(each.wording for each in plugins)])


def applies(parameter: str, verdict: Verdict) -> bool:
    """Tell whether a parameter means anything for a cluster with this verdict."""
    return verdict != "smooth" or parameter not in parameters.PARAMETERS


def with_lines(
    names: Wording,
    measured: Measured,
    inference: Inference,
    of_fit: Mapping[str, Any],
    verdict: Verdict,
) -> Wording:
    """Return the wording with the lines of the test of fit and of each plugin."""
    lines = (
        lines_of(FIT_WORDING, of_fit)
        if applies(parameters.PARAMETERS[0], verdict)
        else []
    )
    for plugin, details in _shown(inference, verdict):
        own = {name: inference.estimates[name] for name in plugin.target.provides}
        lines += _lines(plugin, own | details)
    for plugin, values in measured.by_plugin:
        is_plain = plugin.wording.lines is None
        lines += _plain_lines(values) if is_plain else _lines(plugin, values)
    by_label: dict[str, str] = {}
    for label, text in lines:
        by_label[label] = f"{by_label[label]}; {text}" if label in by_label else text
    return replace(names, lines=by_label)


def reported(
    measured: Measured, inference: Inference, verdict: Verdict
) -> list[Plugin]:
    """Return the plugins whose numbers are in the result."""
    return [plugin for plugin, _ in (*_shown(inference, verdict), *measured.by_plugin)]


def _shown(
    inference: Inference, verdict: Verdict
) -> Iterator[tuple[Plugin, dict[str, Any]]]:
    for plugin, details in inference.by_plugin:
        provides = plugin.target.provides
        if not provides or any(applies(name, verdict) for name in provides):
            yield plugin, details


def _lines(plugin: Plugin, outputs: Mapping[str, Any]) -> list[Line]:
    with plugin.blamed():
        return lines_of(plugin.wording, outputs)


def _plain_lines(values: Mapping[str, Any]) -> Iterator[Line]:
    """Yield a line for each value, with those that are named after it."""
    left = list(values)
    while left:
        name, *left = left
        parts = [k for k in left if k.startswith(f"{name}_")]
        left = [k for k in left if k not in parts]
        asides = ", ".join(
            ("" if is_p_value(k, values) else f"{k.removeprefix(f'{name}_')}: ")
            + in_words(k, values)
            for k in parts
            if not k.endswith("_err")
            and not math.isnan(getattr(values[k], "value", values[k]))
        )
        yield name, in_words(name, values) + (f"  ({asides})" if asides else "")
