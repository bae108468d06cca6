"""A plugin's options: its keywords, given as text or through functools.partial."""

import contextlib
import functools
import inspect
import re
from collections.abc import Sequence
from dataclasses import replace
from types import FunctionType
from typing import Any

import astropy.units as u

from qplus.core.errors import QPlusError, listed, suggestion
from qplus.core.plugins import Kind, Plugin, resolve, without_addresses
from qplus.core.wording import Variant

_WORDS = {"true": True, "false": False, "none": None}
# So that names stay within the 68 characters that a FITS column's may have.
_LONGEST_TAG = 30


def resolve_with_options(kind: Kind, wanted: Any) -> Plugin:
    """Load a plugin given as an object, a name, or 'name:option=value,...'."""
    options: dict[str, Any] = {}
    if isinstance(wanted, str):
        wanted, _, text = wanted.partition(":")
        # A comma starts the next option only before a name and an equals sign.
        items = re.split(r",(?=\s*\w*\s*=)", text) if text else []
        options = dict(_parse_option(item, kind) for item in items)
    elif isinstance(wanted, functools.partial) and not wanted.args:
        wanted, options = wanted.func, wanted.keywords
    plugin = resolve(kind, wanted)
    if not options:
        return plugin
    known = options_of(plugin)
    for name in options:
        if name not in known and ... not in known.values():
            raise QPlusError(
                f"The {plugin} has no option {name!r}.{suggestion(name, known)} It "
                f"takes {listed(known) or 'none'}."
            )
    return replace(plugin, options=options)


def told_apart(plugins: Sequence[Plugin]) -> list[Plugin]:
    """Give a `Variant` to each plugin that has options and is there more than once.

    Options that are too long, or are spelled alike, are numbered v1, v2 and so on.
    """
    found = []
    for plugin in plugins:
        uses = [p for p in plugins if is_same_but_for_options(p, plugin)]
        variant = None
        if plugin.options and len(uses) > 1:
            tags, tag = list(map(_tag, uses)), _tag(plugin)
            words = plugin.request.removeprefix(f"{plugin.name}:")
            if len(set(tags)) < len(tags) or max(map(len, tags)) > _LONGEST_TAG:
                tag = words = f"v{[p is plugin for p in uses].index(True) + 1}"
            variant = Variant(plugin.name, tag, words)
        is_changed = variant != plugin.variant
        found.append(replace(plugin, variant=variant) if is_changed else plugin)
    return found


def is_same_but_for_options(one: Plugin, other: Plugin) -> bool:
    """Tell whether two plugins are one function or object."""
    return (one.name, one.target) == (other.name, other.target)


def _tag(plugin: Plugin) -> str:
    """Spell its options in letters and digits: n10, length0p5pc, weighted_true."""
    parts = []
    for name, value in sorted(plugin.options.items()):
        text = without_addresses(str(getattr(value, "__name__", value))).lower()
        text = re.sub(r"\.0\b| ", "", text).replace(".", "p").replace("-", "m")
        parts.append(name.lower() + ("" if re.match(r"m?\d", text) else "_") + text)
    return re.sub("[^a-z0-9]+", "_", "_".join(parts)).strip("_")


def options_of(plugin: Plugin) -> dict[str, Any]:
    """Return the defaults of a measure's keywords, or of a class's; ``**`` is ...."""
    is_function = plugin.kind == "measure"
    if not (is_function or isinstance(plugin.target, type)):
        return {}
    is_hashable = isinstance(plugin.target, FunctionType | type)
    parameters = (_remembered_parameters if is_hashable else _parameters)(plugin.target)
    return {
        p.name: ... if p.kind is p.VAR_KEYWORD else p.default
        for p in parameters[is_function:]  # a measure's first is the cluster
    }


def _parameters(target: Any) -> tuple[inspect.Parameter, ...]:
    try:
        return tuple(inspect.signature(target).parameters.values())
    except (TypeError, ValueError):
        return ()


# Reading a signature takes longer than most measures do on a small cluster.
_remembered_parameters = functools.lru_cache(maxsize=256)(_parameters)


def _parse_option(text: str, kind: Kind) -> tuple[str, Any]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        whose = "an estimator's" if kind == "estimator" else f"a {kind}'s"
        raise QPlusError(
            f"Write {whose} options as NAME:KEY=VALUE,KEY=VALUE; got {text!r}."
        )
    is_several = "," in value or re.fullmatch(r"\{?([\d.]+|inf):[\d.]+\}?", value)
    return name, _parse_several(value) if is_several else _parse_one(value)


def _parse_several(text: str) -> tuple[Any, ...] | dict[Any, Any]:
    """Return '0.6,0.8' as a tuple and '2:1,3:1' as a dict, in brackets or not."""
    items = [item for item in text.strip("(){}").split(",") if item.strip()]
    pairs = [item.split(":") for item in items]
    if all(len(pair) == 2 for pair in pairs):
        return {_parse_one(key): _parse_one(value) for key, value in pairs}
    return tuple(map(_parse_one, items))


def _parse_one(text: str) -> Any:
    text = text.strip()
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    for kind in (int, float, u.Quantity):
        with contextlib.suppress(TypeError, ValueError):
            return kind(text)
    return text
