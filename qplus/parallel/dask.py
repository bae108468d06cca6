"""Running calls on the workers of a Dask scheduler."""

import io
import itertools
import pickle
import threading
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from qplus.core.errors import QPlusError, optional
from qplus.core.plugins import UNREGISTERED, Plugin
from qplus.parallel.progress import say

# A third of Dask's default, by choice: a mistyped address should not take so long.
_CONNECT_SECONDS = 10
# By choice: soon enough for a person, and no load on a scheduler.
_POLL_SECONDS = 2
# By choice: enough to keep every worker busy, without holding a whole survey on the
# scheduler.
_QUEUED_PER_THREAD = 8


def on_dask(
    calls: Mapping[Any, Callable[[], Any]],
    scheduler: Any,
    if_fatal: Callable[[Any], Any],
) -> Generator[tuple[Any, Any], None, None]:
    """Yield each key and its result, or that of ``if_fatal`` if it kills its worker."""
    distributed = optional("distributed", "dask", "A scheduler")
    with _client(distributed, scheduler) as client:
        try:
            with _Watch(client) as watch:
                suspects = yield from _run(distributed, client, calls, watch)
                # Dask also blames the calls that were waiting on a worker that died.
                for key in suspects:
                    if (yield from _run(distributed, client, {key: calls[key]}, watch)):
                        yield key, if_fatal(key)
        except (CancelledError, ConnectionError) as error:
            raise QPlusError(
                "Lost the Dask scheduler. Restart it, and run again."
            ) from error


class _Watch:
    """Counts the workers' threads as they come and go, and says when there are none.

    It has its own thread, since Dask can block in any call while it waits for workers.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._keep_counting, daemon=True)
        self.threads = 1

    def __enter__(self) -> "_Watch":
        self._count()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join(_POLL_SECONDS)

    def _keep_counting(self) -> None:
        while not self._stop.wait(_POLL_SECONDS):
            with suppress(Exception):  # the run itself reports a lost scheduler
                self._count()

    def _count(self) -> None:
        before, self.threads = self.threads, sum(self._client.nthreads().values())
        if before and not self.threads:
            say(
                f"The Dask scheduler has no workers, so qplus is waiting. Start one "
                f"with 'dask worker {self._client.scheduler.address}'."
            )


def _run(
    distributed: Any, client: Any, calls: Mapping[Any, Callable[[], Any]], watch: _Watch
) -> Generator[tuple[Any, Any], None, list[Any]]:
    """Yield each key and its result, and return the keys that Dask gave up on."""
    _, packages = _packed(next(iter(calls.values())))
    checked = _check_versions(client, packages)
    waiting, given_up = iter(calls), []
    keys: dict[Any, Any] = {}
    running = distributed.as_completed(loop=client.loop)

    def top_up() -> None:
        room = _QUEUED_PER_THREAD * max(watch.threads, 1) - len(keys)
        for key in itertools.islice(waiting, max(room, 0)):
            # As bytes, a call passes through a scheduler that lacks qplus.
            future = client.submit(pickle.loads, _packed(calls[key])[0], pure=False)
            keys[future] = key
            running.add(future)

    try:
        top_up()
        for future in running:
            key = keys.pop(future)
            top_up()
            try:
                worker, result = future.result()
            except distributed.KilledWorker:
                given_up.append(key)
                continue
            except (ImportError, AttributeError, QPlusError):
                _check_versions(client, packages)  # it may be why
                raise
            if worker not in checked:  # it joined late
                checked |= _check_versions(client, packages)
            yield key, result
    finally:
        # A caller's client lives on, and its workers should drop what is unwanted.
        for future in keys:
            future.release()
    return given_up


def _check_versions(client: Any, packages: set[str]) -> set[str]:
    """Return the workers' addresses, refusing any with another version of a package.

    Dask's own check would only warn, and a survey must not mix two versions' results.
    """
    versions = client.get_versions(packages=sorted(packages))
    for address, worker in versions["workers"].items():
        for name in sorted(packages):
            ours, theirs = (v["packages"][name] for v in (versions["client"], worker))
            if theirs != ours:
                lack = f"has {name} {theirs}, not" if theirs else f"lacks {name}"
                raise QPlusError(
                    f"The Dask worker at {address} {lack} {ours}. Install that there, "
                    f"restart the worker, and run again."
                )
    return set(versions["workers"])


def _packed(call: Callable[[], Any]) -> tuple[bytes, set[str]]:
    """Return bytes that ``pickle.loads`` runs, and the packages that they need."""
    cloudpickle = optional("cloudpickle", "dask", "A scheduler")
    packages = {"qplus"}

    class Pickler(cloudpickle.Pickler):  # type: ignore[name-defined]
        def reducer_override(self, item: object) -> Any:
            if isinstance(item, Plugin) and item.source != UNREGISTERED:
                packages.add(item.source.rpartition(" ")[0])
            return super().reducer_override(item)

    class Parcel:
        def __reduce__(self) -> Any:
            return _serve, (contents.getvalue(),)

    contents = io.BytesIO()
    try:
        Pickler(contents).dump(call)
    except TypeError as error:
        raise pickle.PicklingError(f"TypeError: {error}") from error
    return pickle.dumps(Parcel()), packages


def _serve(contents: bytes) -> tuple[str, Any]:
    """Return this worker's address, and the result of a call."""
    address = optional("distributed", "dask").get_worker().address
    try:
        call = pickle.loads(contents)
    except Exception as error:
        raise QPlusError(
            f"The Dask worker at {address} cannot load the work ({error!r}). Install "
            f"the same packages there as here, restart the worker, and run again."
        ) from error
    return address, call()


@contextmanager
def _client(distributed: Any, scheduler: Any) -> Iterator[Any]:
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        client = distributed.Client(
            scheduler, timeout=_CONNECT_SECONDS, set_as_default=False
        )
    except (OSError, ValueError) as error:
        raise QPlusError(
            f"Cannot reach a Dask scheduler at {scheduler}. Start one with 'dask "
            f"scheduler', and give the address that it prints."
        ) from error
    with client:
        yield client
