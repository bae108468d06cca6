"""Substructure and fractal parameters of star clusters, by the Q+ method."""

import importlib
import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any

# The public names are listed in __init__.pyi (Scientific Python's SPEC 1). Each is
# imported when it is first used, so that a command loads only what it needs.
_STUB = Path(__file__).with_name("__init__.pyi").read_text(encoding="utf-8")
_MODULES = {
    name: module for module, name in re.findall(r"from (qplus\S*) import (\w+)", _STUB)
}

__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if (module := _MODULES.get(name, "qplus")) != "qplus":
        value = getattr(importlib.import_module(module), name)
        return globals().setdefault(name, value)
    if name.isidentifier() and name[0] != "_" and find_spec(f"qplus.{name}"):
        return importlib.import_module(f"qplus.{name}")
    raise AttributeError(f"module 'qplus' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
