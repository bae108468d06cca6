"""The choice between the plain kernels and the compiled ones.

The plain ones are the reference, and start at once. The compiled ones must first be
loaded, or on first use compiled, which only pays for many stars. If they cannot be
compiled, the plain ones take over for the rest of the process.
"""

import functools
import importlib
import operator
import os
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, Literal, ParamSpec, TypeAlias, TypeVar

from qplus.core.errors import QPlusWarning

Choice: TypeAlias = Literal["by size", "plain", "tuned"]

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

#: From this many points, one cluster is worth the compiled kernels.
LARGE = 30_000
# And this many among small clusters. Both are round figures for repaying the loading.
_MANY_STARS = 500_000
#: Up to this many points, a kernel that visits every pair was at worst half as fast as
#: one that searches a tree, and it compiles far sooner.
FEW = 3000

_choice: ContextVar[Choice] = ContextVar("choice", default="by size")
_threads: ContextVar[int | None] = ContextVar("threads", default=None)
_has_fallback: ContextVar[bool] = ContextVar("has_fallback", default=False)
# The first failure takes this and keeps it, so that only one thread warns.
_failed = threading.Lock()


class _NotCompiledError(Exception):
    """Leaves a function whose kernels do not compile, for its plain counterpart."""


@contextmanager
def using(choice: Choice, *, threads: int | None = None) -> Iterator[None]:
    """Set which kernels run, and on how many threads, inside a block."""
    before = _choice.set(choice), _threads.set(threads)
    try:
        yield
    finally:
        _choice.reset(before[0])
        _threads.reset(before[1])


def for_stars(total: float) -> Choice:
    """Return the choice for many clusters with this many stars between them."""
    is_worthwhile = total >= _MANY_STARS and _choice.get() == "by size"
    return "tuned" if is_worthwhile else _choice.get()


def is_tuned(n: int) -> bool:
    """Tell whether to use the compiled kernels on ``n`` points."""
    choice = _choice.get()
    return (n >= LARGE if choice == "by size" else choice == "tuned") and can_compile()


def can_compile() -> bool:
    """Load numba, and tell whether it has worked so far."""
    _load_numba()
    return not _failed.locked()


@functools.cache
def _load_numba() -> None:
    try:
        if importlib.import_module("numba").config.DISABLE_JIT:
            raise RuntimeError("NUMBA_DISABLE_JIT is set")
        importlib.import_module("qplus.geometry.tuned.lanes")  # it extends numba
    except Exception as error:  # a broken installation can raise anything
        stop_compiling(error)


def stop_compiling(error: Exception) -> None:
    """Use the plain kernels from here on, and say why if this is the first failure."""
    if _failed.acquire(blocking=False):
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        warnings.warn(
            f"Cannot compile kernels with numba ({cause}), so slower ones are used. "
            f"Their pruning may draw other pairs from the same seed. To mend this, "
            f"check numba's settings, or run pip install --upgrade numba.",
            QPlusWarning,
            stacklevel=2,
        )


def falling_back_to(
    plain: Callable[..., _Result],
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Decorate a function, to call ``plain`` in its place if compiling fails.

    Both take the same arguments, which the function must leave as they were.
    """

    def decorate(tuned: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        @functools.wraps(tuned)
        def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
            before = _has_fallback.set(True)
            try:
                if can_compile():
                    return tuned(*arguments, **keywords)
            except _NotCompiledError:
                pass
            finally:
                _has_fallback.reset(before)
            return plain(*arguments, **keywords)

        return call

    return decorate


def leave_for_plain() -> None:
    """Leave any enclosing function that is `falling_back_to` another."""
    if _has_fallback.get():
        raise _NotCompiledError


def thread_count() -> int:
    """Return how many threads a kernel may use. No result depends on it."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    if threads := _threads.get() or (asked.isdecimal() and int(asked)):
        return threads
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def on_threads(
    function: Callable[[Any], _Result], items: Iterable[Any], *, most: int | None = None
) -> list[_Result]:
    """Map in order. Unlike numba's own threads, these are safe inside other threads."""
    items = list(items)
    threads = min(thread_count(), most or len(items), len(items))
    if threads <= 1:
        return list(map(function, items))
    calls = [functools.partial(copy_context().run, function, item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(operator.call, calls))
