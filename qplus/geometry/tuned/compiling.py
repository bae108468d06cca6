"""Compiling kernels with numba, and keeping their machine code between runs.

numba's cache needs two guards. It renews a kernel only when the kernel's own file
changes, though the code also holds helpers and constants from other files. And it runs
whatever it finds, so damaged code could crash or give wrong numbers.
"""

import functools
import hashlib
import itertools
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from qplus.geometry import kernels, notice

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Round numbers, not fitted: enough work to outweigh handing it to a thread, and enough
# chunks to keep a workstation's cores busy.
_LEAST_PER_CHUNK = 1000
_MOST_CHUNKS = 64

# An option that is left out would be inherited from whichever kernel calls it first.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": False,
    "forceinline": False,
    "no_cfunc_wrapper": True,
}
# Every kernel, and every constant that one imports, is somewhere in geometry/.
_SOURCE_HASH = hashlib.sha256(
    b"".join(map(Path.read_bytes, sorted(Path(__file__).parents[1].rglob("[!.]*.py"))))
).hexdigest()[:16]


def compiled(function: _Function, **options: Any) -> _Function:
    """Compile on first use, and keep the code on disk if any cache is writable.

    Prefer loops in a kernel. Each NumPy function that it calls is compiled too, and
    assigning one array to a slice of another costs seconds.

    One that fails to compile runs as Python. If that would be too slow, mark what calls
    it with `qplus.geometry.kernels.falling_back_to`.
    """
    if not kernels.can_compile():
        return function
    from numba.extending import overload

    _listen_for_compilations()
    options = _OPTIONS | options

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        return kernel(*arguments, **keywords)

    kernel = _Kernel(function, options)
    # This lets other kernels call it. Unlike a jitted function, an overload is not
    # compiled again for each constant that is passed to it.
    overload(call, jit_options=options, strict=False)(lambda *_, **__: function)
    return cast(_Function, call)


def inlined(function: _Function) -> _Function:
    """Compile into each caller, which must be a kernel."""
    return compiled(function, forceinline=True)


def reordering(function: _Function) -> _Function:
    """Compile with leave to add in any order, so that sums use vector instructions."""
    # Unless it is inlined, a caller that is fresh from the compiler and one from the
    # cache run different copies of it, which round differently.
    return compiled(function, fastmath={"reassoc", "nnan", "nsz"}, forceinline=True)


def chunks(n: int) -> list[slice]:
    """Split ``n`` items of work in a way that does not depend on the threads."""
    count = min(n // _LEAST_PER_CHUNK + 1, _MOST_CHUNKS)
    ends = [n * i // count for i in range(count + 1)]
    return list(itertools.starmap(slice, itertools.pairwise(ends)))


class _Kernel:
    """A function as Python calls it: with the cache, or else without, or uncompiled."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        import numba

        # numba names the cache's files after this, so other source has other files.
        function.__qualname__ = f"{function.__name__}.{_SOURCE_HASH}"
        self._function, self._jit = function, functools.partial(numba.njit, **options)
        self._signatures_kept = 0

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        while kernels.can_compile():
            jitted = self._jitted
            try:
                result = jitted(*arguments, **keywords)
            except Exception as error:
                if not _is_from_numba(error):
                    raise
                if jitted.stats.cache_path:
                    self._jitted = self._jit(self._function)
                else:
                    kernels.stop_compiling(error)
            else:
                if len(jitted.signatures) > self._signatures_kept:
                    self._record_checksums(jitted)
                return result
        kernels.leave_for_plain()
        return self._function(*arguments, **keywords)

    @functools.cached_property
    def _jitted(self) -> Any:
        """The jitted function, with any cache rid of stale or damaged files."""
        try:
            jitted = self._jit(self._function, cache=True)
            for file in self._files(jitted):
                record = _record_of(file)
                is_current = _SOURCE_HASH in file.name and record.exists()
                if not (is_current and record.read_bytes() == _checksum(file)):
                    file.unlink(missing_ok=True)
                    record.unlink(missing_ok=True)
        except (OSError, RuntimeError):  # the second if no folder is writable
            return self._jit(self._function)
        return jitted

    def _record_checksums(self, jitted: Any) -> None:
        self._signatures_kept = len(jitted.signatures)
        if jitted.stats.cache_path and jitted.stats.cache_misses:
            with suppress(OSError):
                for file in self._files(jitted):
                    _record_of(file).write_bytes(_checksum(file))

    def _files(self, jitted: Any) -> list[Path]:
        module = Path(self._function.__code__.co_filename).stem
        pattern = f"{module}.{self._function.__name__}[.-]*.nb[ci]"
        return list(Path(jitted.stats.cache_path).glob(pattern))


def _record_of(file: Path) -> Path:
    return file.with_name(f"{file.name}.sha256")


def _checksum(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).hexdigest().encode()


def _is_from_numba(error: Exception) -> bool:
    """Tell whether it arose in loading or compiling a kernel, and not in running it."""
    frames = traceback.walk_tb(error.__traceback__)
    return any(f.f_globals.get("__name__", "").startswith("numba.") for f, _ in frames)


@functools.cache
def _listen_for_compilations() -> None:
    from numba.core import event

    class Announcer(event.Listener):
        """Hears of everyone's compilations, but not of code from a cache."""

        def on_start(self, event: Any) -> None:
            if event.data["dispatcher"].py_func.__qualname__.endswith(_SOURCE_HASH):
                notice.announce()

        def on_end(self, event: Any) -> None:
            """Do nothing: the next kernel may be about to start."""

    event.register("numba:compile", Announcer())
