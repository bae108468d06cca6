"""The choice between the plain kernels and the compiled ones.

The plain ones are the reference, and start at once. The compiled ones must first be
loaded, or on first use compiled, which only pays for many stars.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal, TypeAlias, TypeVar

Choice: TypeAlias = Literal["by size", "plain", "tuned"]

_Result = TypeVar("_Result")

#: From this many points, one cluster is worth the compiled kernels.
LARGE = 30_000
# And this many among small clusters. Both are round figures for repaying the loading.
_MANY_STARS = 500_000
#: Up to this many points, a kernel that visits every pair was at worst half as fast as
#: one that searches a tree, and it compiles far sooner.
FEW = 3000
# Debuggers and coverage tools turn numba off, and some kernels cannot run without it.
_CAN_COMPILE = os.environ.get("NUMBA_DISABLE_JIT", "0") in ("", "0")

_choice: ContextVar[Choice] = ContextVar("choice", default="by size")
_threads: ContextVar[int | None] = ContextVar("threads", default=None)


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
    return _CAN_COMPILE and (n >= LARGE if choice == "by size" else choice == "tuned")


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
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))
