"""Telling apart plugins that have one name and different options.

A function's options can be in its defaults, its closure or its module's constants, and
an object's in its attributes or its class's. A fingerprint covers all of those, and is
the same in another process. Counting too much only keeps a checkpoint from resuming;
counting too little would return stale results.
"""

import functools
import hashlib
import reprlib
from collections.abc import Iterable, Iterator, Mapping, Set
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import astropy.units as u
import numpy as np

from qplus.core.plugins import UNREGISTERED, Plugin, without_addresses

_CONSTANTS = (str, int, float, tuple, list, dict, np.ndarray, np.generic)
# Unlike repr, this cuts long values short and sorts sets.
_BRIEF = reprlib.Repr()
_BRIEF.maxother = _BRIEF.maxstring = 200


def fingerprint(plugins: Iterable[Plugin]) -> str:
    """Return a short hash of the plugins' options, however those were given."""
    total = hashlib.sha256()
    for plugin in plugins:
        target = plugin.target
        if plugin.source == UNREGISTERED:
            parts = [target, *map(_own_attributes, type(target).__mro__)]
        else:  # its distribution's version stands for its code
            parts = [None if isinstance(target, FunctionType) else target]
        for word in _words([plugin.name, plugin.options, *parts], {}):
            total.update(word.encode(errors="backslashreplace") + b"\0")
    return total.hexdigest()[:12]


def described(item: Any) -> str:
    """Return an object's repr, or one made of its attributes if it defines none."""
    if repr(item) == object.__repr__(item):
        options = (f"{k}={_BRIEF.repr(v)}" for k, v in _attributes(item).items())
        return without_addresses(f"{type(item).__name__}({', '.join(options)})")
    return without_addresses(repr(item))


def _words(item: Any, seen: dict[int, Any]) -> Iterator[str]:
    """Spell out an object and all that it holds."""
    yield type(item).__name__
    if isinstance(item, type | ModuleType):
        yield item.__name__
    elif isinstance(item, u.UnitBase):
        yield str(item)
    elif isinstance(item, np.ndarray) and not item.dtype.hasobject:
        yield f"{item.dtype} {item.shape} {getattr(item, 'unit', '')}"
        yield hashlib.sha256(np.ma.filled(item).view(np.ndarray).tobytes()).hexdigest()
    elif isinstance(item, Set):
        yield from sorted(" ".join(_words(part, dict(seen))) for part in item)
    elif id(item) in seen:
        yield "again"
    elif (parts := _parts(item)) is None:
        yield without_addresses(repr(item))
    else:
        # Whether equal tuples are one object is an accident, and they hold no cycle.
        if not isinstance(item, tuple):
            seen[id(item)] = item
        yield str(len(parts))
        for part in parts:
            yield from _words(part, seen)


def _parts(item: Any) -> list[Any] | None:
    """Return what an object is made of, or None if its repr says all that is known."""
    match item:
        case str() | bytes() | int() | float():
            return None
        case Mapping():
            return list(item.items())
        case list() | tuple():
            return list(item)
        case np.ndarray():
            return item.ravel().tolist()
        case np.random.Generator():
            return [item.bit_generator.state]
        case functools.partial():
            return [item.func, item.args, item.keywords]
        case MethodType():
            return [item.__func__, item.__self__]
        case CodeType():
            return [item.co_code, item.co_consts, item.co_names]
        case FunctionType():
            defaults = item.__defaults__, item.__kwdefaults__
            return [item.__code__, defaults, *_outer_values(item)]
    return list(_attributes(item).items()) or None


def _outer_values(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # not assigned yet
            yield None
    for name in _names_in(function.__code__):
        if isinstance(value := function.__globals__.get(name), _CONSTANTS):
            yield value


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)


def _attributes(item: Any) -> dict[str, Any]:
    kind = type(item)
    slots = (name for base in kind.__mro__ for name in vars(base).get("__slots__", ()))
    found = {k: getattr(item, k, None) for k in slots if not k.startswith("__")}
    return {
        name: value
        for name, value in (found | getattr(item, "__dict__", {})).items()
        if not isinstance(getattr(kind, name, None), functools.cached_property)
    }


def _own_attributes(kind: type) -> dict[str, Any]:
    """Return a class's constants and methods, but for Python's bookkeeping."""
    return {
        name: value
        for name, value in vars(kind).items()
        if isinstance(value, FunctionType)
        or (isinstance(value, _CONSTANTS) and not name.startswith("__"))
    }
