"""Telling apart plugins that have one name and different options.

A function's options can be in its defaults, its closure, its module's variables or the
functions that it calls, and an object's in its attributes or its class's. A fingerprint
covers all of those, and is the same in another process. Counting too much only keeps a
checkpoint from resuming; counting too little would return stale results.
"""

import contextlib
import functools
import hashlib
import os
import reprlib
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping, Set
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType, NoneType
from typing import Any

import astropy.units as u
import numpy as np

from qplus.core.plugins import UNREGISTERED, Plugin, without_addresses

_SCALARS = {str, bytes, int, float, bool, NoneType}
_PICKLING = ("__reduce__", "__reduce_ex__", "__getstate__")
# Code in these folders goes by its name. It changes only with its version.
_INSTALLED = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    f"{Path(__file__).parents[1]}{os.sep}",
    "<frozen ",
)
# Unlike repr, this cuts long values short and sorts sets.
_BRIEF = reprlib.Repr()
_BRIEF.maxother = _BRIEF.maxstring = 200


def fingerprint(plugins: Iterable[Plugin]) -> str:
    """Return a short hash of the plugins' options, however those were given."""
    parts = []
    for plugin in plugins:
        target = plugin.target
        # A distribution's version stands for its code.
        is_known = plugin.source != UNREGISTERED and isinstance(target, FunctionType)
        parts.append([plugin.name, plugin.options, None if is_known else target])
    return fingerprint_of(parts)


def fingerprint_of(*items: Any) -> str:
    """Return a short hash of some objects and all that they hold."""
    total = hashlib.sha256()
    for word in _words(items, {}):
        total.update(word.encode(errors="backslashreplace") + b"\0")
    return total.hexdigest()[:12]


def described(item: Any) -> str:
    """Return an object's repr, or one made of its attributes if it defines none."""
    if repr(item) == object.__repr__(item):
        options = (f"{k}={_BRIEF.repr(v)}" for k, v in _attributes(item).items())
        return without_addresses(f"{type(item).__name__}({', '.join(options)})")
    return without_addresses(repr(item))


def _words(item: Any, seen: dict[int, Any]) -> Iterator[str]:
    """Spell out an object. One that resists counts as its type, and stops nothing."""
    yield type(item).__name__
    if id(item) in seen:
        yield "again"
        return
    try:
        parts = _parts(item)
        if isinstance(parts, str):
            yield parts
        elif isinstance(item, Set):
            yield from sorted(" ".join(_words(part, dict(seen))) for part in parts)
        else:
            # Whether equal tuples are one object is an accident, and none is a cycle.
            if not isinstance(item, tuple):
                seen[id(item)] = item
            yield str(len(parts))
            for part in parts:
                yield from _words(part, seen)
    except Exception as error:
        yield type(error).__name__


def _parts(item: Any) -> list[Any] | str:
    """Return what an object is made of, or text that says all that is known of it."""
    match item:
        case str() | bytes() | int() | float() | np.generic() | u.UnitBase() | None:
            return repr(item)
        case ModuleType():
            return item.__name__
        case type():
            return _class_parts(item)
        case np.ndarray():
            return _array_parts(item)
        case Set():
            return list(item)
        case list() | tuple():
            return repr(item) if set(map(type, item)) <= _SCALARS else list(item)
        case Mapping():
            return list(item.items())
        case np.random.Generator():
            return [item.bit_generator.state]
        case np.random.RandomState() | Iterator():
            return ""  # SciPy's distributions hold the global one, which is never alike
        case functools.partial():
            return [item.func, item.args, item.keywords]
        case MethodType():
            return [item.__func__, item.__self__]
        case CodeType():
            return [item.co_code, item.co_consts, item.co_names]
        case FunctionType():
            return _function_parts(item)
    return _object_parts(item)


def _array_parts(array: Any) -> list[Any] | str:
    values = np.asarray(getattr(array, "unmasked", array))
    if values.dtype.hasobject:
        return [values.shape, values.ravel().tolist()]
    total = hashlib.sha256(values.tobytes())
    total.update(np.asarray(getattr(array, "mask", ())).tobytes())
    unit = getattr(array, "unit", "")
    return f"{values.dtype} {values.shape} {unit} {total.hexdigest()}"


def _function_parts(function: FunctionType) -> list[Any]:
    parts: list[Any] = [function.__defaults__, function.__kwdefaults__]
    for cell in function.__closure__ or ():
        try:
            parts.append(cell.cell_contents)
        except ValueError:  # not assigned yet
            parts.append(None)
    if not function.__code__.co_filename.startswith(_INSTALLED):
        names = _names_in(function.__code__)
        parts += [function.__code__, *map(function.__globals__.get, names)]
    return [function.__name__, *parts]


def _class_parts(kind: type) -> list[Any] | str:
    """Return a class's name, and unless it is installed, what it defines."""
    file = getattr(sys.modules.get(kind.__module__), "__file__", None) or ""
    if kind.__module__ in sys.builtin_module_names or file.startswith(_INSTALLED):
        return kind.__name__
    own = {
        name: getattr(value, "fget", None) or getattr(value, "__func__", value)
        for name, value in vars(kind).items()
        if isinstance(value, FunctionType) or not name.startswith(("__", "_abc_"))
    }
    return [kind.__name__, kind.__bases__, own]


def _object_parts(item: Any) -> list[Any] | str:
    kind: Any = type(item)
    # A class that says how to pickle it may keep its state out of sight.
    if any(getattr(kind, name) is not getattr(object, name) for name in _PICKLING):
        with contextlib.suppress(TypeError):
            reduced = item.__reduce_ex__(4)
            return reduced if isinstance(reduced, str) else [kind, *reduced[1:3]]
    return [kind, _attributes(item) or without_addresses(repr(item))]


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
