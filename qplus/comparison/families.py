"""Loading families, and what their parameters are called."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qplus.comparison.records import COLUMNS
from qplus.core.errors import QPlusError, listed
from qplus.core.options import resolve_with_options
from qplus.core.plugins import Plugin
from qplus.core.wording import Wording, merged

DEFAULT_FAMILIES = ("box", "brownian", "clumps", "smooth")

# The fewest twins allowed must still come from a cluster for each fold of the learning.
_MOST_REUSE = 10


def resolve_family(wanted: Any) -> Plugin:
    """Load a family that is given as a name, a class or an object, and check it."""
    plugin = resolve_with_options("family", wanted)
    with plugin.blamed():
        is_class = isinstance(plugin.target, type)
        family = plugin.target(**plugin.options) if is_class else plugin.target
    prior, reuse = getattr(family, "prior", None), getattr(family, "reuse", 1)
    if not (
        callable(getattr(family, "simulate", None))
        and isinstance(prior, Mapping)
        and all(hasattr(each, "rvs") for each in prior.values())
    ):
        raise QPlusError(
            f"The {plugin} must have the method 'simulate', and a 'prior' that maps "
            f"each parameter to a scipy.stats distribution. See qplus.Family."
        )
    if not (isinstance(reuse, numbers.Integral) and 1 <= int(reuse) <= _MOST_REUSE):
        raise QPlusError(
            f"The {plugin} must have a 'reuse' from 1 to {_MOST_REUSE}; got {reuse!r}."
        )
    if unknown := set(getattr(family, "length_parameters", ())).difference(prior):
        raise QPlusError(
            f"The {plugin} has {listed(sorted(unknown))} among its "
            f"'length_parameters', but not in its 'prior'. Give a tuple of names."
        )
    if taken := [name for name in prior if name in COLUMNS]:
        raise QPlusError(
            f"The {plugin} has a parameter named {listed(taken)}, as is a column of "
            f"every comparison's table. Rename the parameter."
        )
    # The name by which it was asked for is the one to look for in the result.
    name = plugin.request if isinstance(wanted, str) else getattr(family, "name", "")
    return replace(plugin, name=str(name or plugin.name), target=family, options={})


def lengths_of(family: Plugin) -> Sequence[str]:
    """Return the names of the parameters that are lengths."""
    return getattr(family.target, "length_parameters", ())


def wording_of(families: Sequence[Plugin]) -> Wording:
    """Return the families' wording, less that of a name that they use differently."""

    def agreed(part: str) -> dict[str, str]:
        return {
            name: text
            for name, text in getattr(merged(f.wording for f in families), part).items()
            if all(
                getattr(each.wording, part).get(name) == text
                for each in families
                if name
                in (
                    getattr(each.target, "prior", None)
                    or getattr(each.target, "parameters", ())
                )
            )
        }

    return Wording(
        descriptions=agreed("descriptions"),
        labels=agreed("labels"),
        symbols=agreed("symbols"),
    )
