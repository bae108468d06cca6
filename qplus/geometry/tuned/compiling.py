"""Compiling kernels, and running them on threads."""

import itertools
from collections.abc import Callable
from typing import Any, TypeVar

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

_LEAST_PER_CHUNK = 1000
_MOST_CHUNKS = 64


def compiled(function: _Function, **options: Any) -> _Function:
    """Compile on first use, and keep the code on disk if any cache is writable."""
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)


def inlined(function: _Function) -> _Function:
    """Compile into each caller."""
    return compiled(function, forceinline=True)


def reordering(function: _Function) -> _Function:
    """Compile with leave to add in any order, so that sums use vector instructions."""
    return compiled(function, fastmath={"reassoc", "nnan", "nsz"})


def chunks(n: int) -> list[slice]:
    """Split ``n`` items of work in a way that does not depend on the threads."""
    count = min(n // _LEAST_PER_CHUNK + 1, _MOST_CHUNKS)
    ends = [n * i // count for i in range(count + 1)]
    return list(itertools.starmap(slice, itertools.pairwise(ends)))
