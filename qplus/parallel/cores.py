"""Running calls in worker processes on this machine."""

import faulthandler
import itertools
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager, suppress
from pickle import PicklingError
from typing import Any

from joblib import Parallel, delayed

# joblib prints a traceback if it is stopped before its own thread has taken the first
# calls. That needs a few milliseconds; this is a margin that no one will notice.
_SETTLE_SECONDS = 0.2


class _AbandonedError(Exception):
    """Stops joblib, which would warn of unused results if it were merely closed."""


def on_cores(
    calls: Mapping[Any, Callable[[], Any]], jobs: int, if_fatal: Callable[[Any], Any]
) -> Generator[tuple[Any, Any], None, None]:
    """Yield each key and its result, or that of ``if_fatal`` if it kills its worker."""
    left = dict(calls)
    while left:
        if (yield from _try(list(left), left, jobs)):
            continue
        # One death ends every worker, and does not say whose it was. Calls start in
        # order, so it was among the first that are left.
        for key in list(itertools.islice(left, jobs)):
            if not (yield from _try([key], left, jobs)):
                del left[key]
                yield key, if_fatal(key)
                break


def _try(
    keys: list[Any], left: dict[Any, Callable[[], Any]], jobs: int
) -> Generator[tuple[Any, Any], None, bool]:
    """Take calls from those left as they finish, and tell if every worker lived."""
    # One at a time, so that no finished piece waits unsaved for the rest of a batch.
    parallel = Parallel(jobs, return_as="generator_unordered", batch_size=1)
    tasks = [delayed(_serve)(key, left[key], os.getpid()) for key in keys]
    results = None
    try:
        # Python's and joblib's helper processes unblock SIGINT when they are started,
        # so that must be over before the workers start.
        with _interrupts_held(), Parallel(jobs):
            _start_tracker()
        with _interrupts_held():
            results = parallel(tasks)
        for key, result in results:
            del left[key]
            yield key, result
    except (BrokenExecutor, PicklingError) as error:
        if isinstance(error, BrokenExecutor) and error.__cause__ is None:
            return False
        # The cause is the text of a traceback, in quotes.
        cause = str(error.__cause__ or error).strip('"\n').splitlines()[-1]
        raise PicklingError(cause) from error
    finally:
        if results is not None:
            with suppress(_AbandonedError):
                results.throw(_AbandonedError())
    return True


def _serve(key: Any, call: Callable[[], Any], parent: int) -> tuple[Any, Any]:
    # joblib has a worker print its stack when it crashes. We name the piece instead.
    if os.getpid() != parent and "PYTHONFAULTHANDLER" not in os.environ:
        faulthandler.disable()
    return key, call()


def _start_tracker() -> None:
    if os.name == "posix":
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C until after a block, and hide it from processes started there.

    A terminal sends it to the workers too, and each would print a traceback. They
    inherit the blocked signal from their first instant, and this process stops them.
    """
    held: list[int] = []
    with ExitStack() as restore:
        # Another thread can take the signal, and Python would still raise it here.
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and callable(signal.getsignal(signal.SIGINT)):
            handler = signal.signal(signal.SIGINT, lambda got, _: held.append(got))
            restore.callback(signal.signal, signal.SIGINT, handler)
        if os.name == "posix":
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            restore.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield
    if held:
        time.sleep(_SETTLE_SECONDS)
        signal.raise_signal(signal.SIGINT)
