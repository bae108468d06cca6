"""Compiling kernels, and running them on threads."""

import hashlib
import itertools
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba
from numba.core import caching, event, serialize

from qplus.geometry import notice

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Round numbers, not fitted: enough work to outweigh handing it to a thread, and enough
# chunks to keep a workstation's cores busy.
_LEAST_PER_CHUNK = 1000
_MOST_CHUNKS = 64


class _CheckedFiles:
    """A kernel's files on disk, where whatever cannot be read counts as absent."""

    def __init__(self, files: caching.IndexDataCacheFile) -> None:
        self._files = files
        self.flush = files.flush

    def load(self, key: Any) -> Any:
        # Damaged bytes can raise anything as they are unpickled.
        with suppress(Exception):
            digest, code = self._files.load((key, "sha256"))
            # Damaged machine code would crash, or give wrong numbers.
            if hashlib.sha256(code).digest() == digest:
                return pickle.loads(code)
        return None

    def save(self, key: Any, data: Any) -> None:
        code = serialize.dumps(data)
        entry = (key, "sha256"), (hashlib.sha256(code).digest(), code)
        try:
            self._files.save(*entry)
        except Exception:  # the index may be damaged, so start a new one
            self.flush()
            self._files.save(*entry)


class _Cache(caching.FunctionCache):
    """numba's cache, but one that is damaged or unwritable only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


class _Announcer(event.Listener):
    """Hears of each compilation, but not of code that comes from the cache."""

    def on_start(self, event: event.Event) -> None:
        # It hears of everyone's, and a function that exec made may have no module.
        if str(event.data["dispatcher"].py_func.__module__).startswith(__package__):
            notice.announce()

    def on_end(self, event: event.Event) -> None:
        """Do nothing: the next kernel may be about to start."""


event.register("numba:compile", _Announcer())


def compiled(function: _Function, **options: Any) -> _Function:
    """Compile on first use, and keep the code on disk if any cache is writable.

    Prefer loops in a kernel. Each NumPy function that it calls is compiled too, and
    assigning one array to a slice of another costs seconds.
    """
    if numba.config.DISABLE_JIT:
        return function
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    kernel = numba.njit(**options)(function)
    # numba would compile it again for each constant that another kernel passes to it.
    typed = kernel.get_call_template
    kernel.get_call_template = lambda given, named: typed(
        tuple(map(numba.types.unliteral, given)), named
    )
    with suppress(OSError, RuntimeError):
        kernel._cache = _Cache(function)  # as cache=True does with numba's own
    return kernel


def inlined(function: _Function) -> _Function:
    """Compile into each caller, which must be a kernel."""
    return compiled(function, forceinline=True, no_cpython_wrapper=True)


def reordering(function: _Function) -> _Function:
    """Compile with leave to add in any order, so that sums use vector instructions."""
    return compiled(function, fastmath={"reassoc", "nnan", "nsz"})


def chunks(n: int) -> list[slice]:
    """Split ``n`` items of work in a way that does not depend on the threads."""
    count = min(n // _LEAST_PER_CHUNK + 1, _MOST_CHUNKS)
    ends = [n * i // count for i in range(count + 1)]
    return list(itertools.starmap(slice, itertools.pairwise(ends)))
