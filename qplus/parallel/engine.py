"""Running independent pieces of work: in this process, on local cores or on Dask."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, Self, TypeVar

from qplus.core.arguments import as_count
from qplus.core.errors import QPlusError, optional
from qplus.geometry import kernels

_Key = TypeVar("_Key")
_Result = TypeVar("_Result")

_CONNECT_SECONDS = 10
# Enough to keep every worker busy, without holding a whole survey on the scheduler.
_QUEUED_PER_THREAD = 8
_WORKER_DIED = "A worker died, perhaps for lack of memory. Run it again, on fewer."


@dataclass(frozen=True)
class Engine:
    """Where work runs. No result depends on it."""

    jobs: int
    #: A Dask scheduler's address, or a Client.
    scheduler: Any

    @classmethod
    def checked(cls, jobs: int, scheduler: Any) -> Self:
        """Return the engine for these arguments."""
        if as_count(jobs, "jobs", 1) > 1 and scheduler is not None:
            raise QPlusError(
                "Give jobs or a scheduler, not both: Dask has its own workers."
            )
        return cls(int(jobs), scheduler)

    def run(
        self,
        function: Callable[[Any], _Result],
        work: Mapping[_Key, Any],
        choice: kernels.Choice,
    ) -> Iterator[tuple[_Key, _Result]]:
        """Yield each piece's key and result as it finishes."""
        is_local = self.scheduler is None and (self.jobs == 1 or len(work) <= 1)
        # Workers already fill the cores, so their kernels keep to one thread.
        threads = None if is_local else 1
        calls = (
            _Call(function, key, piece, choice, threads) for key, piece in work.items()
        )
        if is_local:
            yield from map(_run, calls)
        elif self.scheduler is None:
            yield from _on_cores(calls, self.jobs)
        else:
            yield from _on_dask(calls, self.scheduler)


@dataclass(frozen=True)
class _Call:
    function: Callable[[Any], Any]
    key: Any
    piece: Any
    choice: kernels.Choice
    threads: int | None


def _run(call: _Call) -> tuple[Any, Any]:
    with kernels.using(call.choice, threads=call.threads):
        return call.key, call.function(call.piece)


def _on_cores(calls: Iterator[_Call], jobs: int) -> Iterator[tuple[Any, Any]]:
    from joblib import Parallel, delayed

    # One at a time, so that no finished piece waits unsaved for the rest of a batch.
    parallel = Parallel(
        jobs, return_as="generator_unordered", batch_size=1, pre_dispatch="4*n_jobs"
    )
    try:
        yield from parallel(delayed(_run)(call) for call in calls)
    except BrokenExecutor as error:
        raise QPlusError(_WORKER_DIED) from error


def _on_dask(calls: Iterator[_Call], scheduler: Any) -> Iterator[tuple[Any, Any]]:
    distributed = optional("distributed", "dask", "A scheduler")
    with _client(distributed, scheduler) as client:
        running = distributed.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for call in itertools.islice(calls, max(count, 0)):
                # Dask would walk through a dataclass, looking for more work in it.
                running.add(client.submit(partial(_run, call), pure=False))

        submit(_QUEUED_PER_THREAD)
        try:
            for number, future in enumerate(running):
                # Workers can join and leave while a survey runs.
                if number % 100 == 0:
                    room = _QUEUED_PER_THREAD * max(sum(client.nthreads().values()), 1)
                submit(room - running.count())
                yield future.result()
        except distributed.KilledWorker as error:
            raise QPlusError(_WORKER_DIED) from error
        except (CancelledError, ConnectionError) as error:
            raise QPlusError(
                "Lost the Dask scheduler. Restart it, and run again."
            ) from error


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
