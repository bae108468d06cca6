"""Running calls on the workers of a Dask scheduler."""

import itertools
import pickle
import threading
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from qplus.core.errors import QPlusError, optional
from qplus.parallel.calls import FATAL, Call
from qplus.parallel.parcels import REFUSALS, packed, refusal
from qplus.parallel.progress import say

# A third of Dask's default, by choice: a mistyped address should not take so long.
_CONNECT_SECONDS = 10
# By choice: soon enough for a person, and no load on a scheduler.
_POLL_SECONDS = 2
# By choice: enough to keep every worker busy, without holding a whole survey on the
# scheduler.
_QUEUED_PER_THREAD = 8


def on_dask(
    calls: Mapping[Any, Call], scheduler: Any
) -> Generator[tuple[Any, Any], None, None]:
    """Yield each key and its result, or FATAL."""
    distributed = optional("distributed", "dask", "A scheduler")
    with _client(distributed, scheduler) as client:
        try:
            _check_workers(client, next(iter(calls.values())))
            with _Watch(client) as watch:
                suspects = []
                for key, result in _run(distributed, client, calls, watch):
                    if result is FATAL:
                        suspects.append(key)
                    else:
                        yield key, result
                # Dask also blames the calls that were waiting on a worker that died.
                for key in suspects:
                    yield from _run(distributed, client, {key: calls[key]}, watch)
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
    distributed: Any, client: Any, calls: Mapping[Any, Call], watch: _Watch
) -> Iterator[tuple[Any, Any]]:
    """Yield each key and its result, or FATAL if Dask gave up on it."""
    waiting = iter(calls)
    keys: dict[Any, Any] = {}
    running = distributed.as_completed(loop=client.loop)

    def top_up() -> None:
        room = _QUEUED_PER_THREAD * max(watch.threads, 1) - len(keys)
        for key in itertools.islice(waiting, max(room, 0)):
            future = client.submit(pickle.loads, packed(calls[key]), pure=False)
            keys[future] = key
            running.add(future)

    try:
        top_up()
        for future in running:
            try:
                result = future.result()
            except distributed.KilledWorker:
                result = FATAL
            except REFUSALS as error:
                # It joined late. If it is still there, this gives its address.
                _check_workers(client, calls[keys[future]])
                raise refusal("A Dask worker", error) from None
            key = keys.pop(future)
            top_up()
            yield key, result
    finally:
        # A caller's client lives on, and its workers should drop what is unwanted.
        for future in keys:
            future.release()


def _check_workers(client: Any, call: Call) -> None:
    parcel = packed(call, check_only=True)
    for address, reply in client.run(pickle.loads, parcel, on_error="return").items():
        if isinstance(reply, REFUSALS):
            raise refusal(f"The Dask worker at {address}", reply) from None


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
