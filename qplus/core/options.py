"""A measure's options: its keywords, given as text or through functools.partial."""

import contextlib
import functools
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import astropy.units as u

from qplus.core.errors import QPlusError, listed, suggestion
from qplus.core.plugins import Plugin, resolve

_WORDS = {"true": True, "false": False, "none": None}


def resolve_measure(wanted: Any) -> Plugin:
    """Load a measure given as an object, a name, or 'name:option=value,...'."""
    options: dict[str, Any] = {}
    if isinstance(wanted, str):
        wanted, _, text = wanted.partition(":")
        options = dict(map(_parse_option, text.split(","))) if text else {}
    elif isinstance(wanted, functools.partial) and not wanted.args:
        wanted, options = wanted.func, wanted.keywords
    plugin = resolve("measure", wanted)
    if not callable(plugin.target):
        raise QPlusError(f"The {plugin} must be a function of one Cluster.")
    if not options:
        return plugin
    known = options_of(plugin.target)
    for name in options:
        if name not in known and ... not in known.values():
            raise QPlusError(
                f"The {plugin} has no option {name!r}.{suggestion(name, known)} It "
                f"takes {listed(known) or 'none'}."
            )
    return replace(plugin, options=options)


def options_of(function: Callable[..., Any]) -> dict[str, Any]:
    """Return the defaults of the keywords after the cluster; Ellipsis for ``**``."""
    try:
        parameters = list(inspect.signature(function).parameters.values())[1:]
    except (TypeError, ValueError):
        return {}
    return {p.name: ... if p.kind is p.VAR_KEYWORD else p.default for p in parameters}


def _parse_option(text: str) -> tuple[str, Any]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise QPlusError(
            f"Write a measure's options as in lambda_msr:n=20,sets=500; got {text!r}."
        )
    if value.lower() in _WORDS:
        return name, _WORDS[value.lower()]
    for kind in (int, float, u.Quantity):
        with contextlib.suppress(TypeError, ValueError):
            return name, kind(value)
    return name, value
