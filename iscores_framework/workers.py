"""Run many independent calls through joblib: on threads, processes or a Dask cluster."""

import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack, suppress
from functools import lru_cache, partial
from itertools import chain
from numbers import Integral
from typing import Any, Self
from weakref import WeakSet

import joblib
from threadpoolctl import ThreadpoolController

from iscores_framework.errors import InputError
from iscores_framework.interrupts import ignore_interrupts, interrupts_held_back, until_stopped

_RETRIES_AFTER_LOST_WORKER = 3

_Results = Generator[Any, None, None]


class Workers:
    """The workers of one run. `n_jobs` is read as joblib reads it: -1 means every core.

    As a context manager, it ends whatever work is unfinished when the block is left.
    """

    def __init__(self, n_jobs: int = 1) -> None:
        if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
            raise InputError(f"n_jobs must be a number of workers, or -1 for all; got {n_jobs!r}.")
        self.n_jobs: int = int(n_jobs)
        self._shipped: dict[int, tuple[Any, Any]] = {}
        self._maps: WeakSet[_Results] = WeakSet()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        # A traceback keeps a half-read map alive, and with it the work, for as long as it is held.
        for results in list(self._maps):
            results.close()

    def map(
        self,
        function: Callable[..., Any],
        items: Sequence[Any],
        *shared: Any,
        threads: bool = False,
    ) -> Iterator[Any]:
        """Yield `function(*shared, item)` for each item, in order.

        Each `shared` object goes to a cluster's workers once. Set `threads` if the function is
        thread-safe and spends its time outside the GIL; otherwise it gets processes.
        """
        if self.n_jobs == 1 or len(items) < 2:
            return (function(*shared, item) for item in items)
        backend, _ = joblib.parallel.get_active_backend(prefer="threads" if threads else None)
        if hasattr(backend, "client"):
            results = self._map_on_cluster(backend.client, function, items, shared)
        elif getattr(backend, "uses_threads", False):
            results = self._map_on_threads(function, items, shared)
        elif not backend.supports_return_generator:
            raise InputError(
                f"joblib's {type(backend).__name__} cannot stream results. Use its default "
                "backend, 'threading' or 'dask'."
            )
        else:
            results = self._map_on_processes(function, items, shared)
        self._maps.add(results)
        return results

    def _map_on_processes(
        self, function: Callable[..., Any], items: Sequence[Any], shared: tuple[Any, ...]
    ) -> _Results:
        calls = [(function, *shared, item) for item in items]
        # Copy-on-write maps share memory, yet spare numba a second compile for read-only arrays.
        options = {"mmap_mode": "c", "initializer": ignore_interrupts}
        with ExitStack() as ending:
            with interrupts_held_back():
                results = _parallel(self.n_jobs, _with_one_blas_thread, calls, **options)
                ending.callback(_abort, results)
            yield from chain(results)  # chain does not pass a close on, which is _abort's job

    def _map_on_threads(
        self, function: Callable[..., Any], items: Sequence[Any], shared: tuple[Any, ...]
    ) -> _Results:
        stop = threading.Event()
        calls = [(stop, function, *shared, item) for item in items]
        with ExitStack() as ending:
            ending.callback(stop.set)
            results = _parallel(
                self.n_jobs, until_stopped, calls, prefer="threads", pre_dispatch="all"
            )
            ending.callback(_abort, results)
            yield from chain(results)

    def _map_on_cluster(
        self,
        client: Any,
        function: Callable[..., Any],
        items: Sequence[Any],
        shared: tuple[Any, ...],
    ) -> _Results:
        from distributed import KilledWorker

        done = 0
        for retries_left in reversed(range(_RETRIES_AFTER_LOST_WORKER + 1)):
            futures = []
            try:
                handles = [self._ship(client, value) for value in shared]
                # Not through joblib.Parallel: with one worker left it would run the calls in
                # this process, where the handles are not resolved.
                calls = (partial(_on_shipped, function, item) for item in items[done:])
                futures = [client.submit(call, *handles, pure=False) for call in calls]
                for future in futures:
                    result = future.result()
                    done += 1
                    yield result
                return
            except (CancelledError, KilledWorker):
                # Dask cannot rebuild shipped data that died with a worker: send it again.
                if not retries_left:
                    raise
                self._shipped.clear()
            finally:
                client.cancel(futures)

    def _ship(self, client: Any, value: Any) -> Any:
        if value is None:
            return None
        if id(value) not in self._shipped:
            [handle] = client.scatter([value], broadcast=True, hash=False)
            self._shipped[id(value)] = value, handle  # holding the value keeps its id unique
        return self._shipped[id(value)][1]


def _parallel(
    n_jobs: int, function: Callable[..., Any], calls: list[tuple[Any, ...]], **options: Any
) -> _Results:
    parallel = joblib.Parallel(n_jobs, return_as="generator", batch_size=1, **options)
    return parallel(joblib.delayed(function)(*arguments) for arguments in calls)


def _abort(results: _Results) -> None:
    """End joblib's work. Closing would too, but with a warning on the tasks that were left."""
    with suppress(CancelledError):
        results.throw(CancelledError)


def _on_shipped(function: Callable[..., Any], item: Any, *shared: Any) -> Any:
    return _with_one_blas_thread(function, *shared, item)


def _with_one_blas_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    with one_blas_thread():
        return function(*arguments)


def one_blas_thread() -> AbstractContextManager[Any]:
    """The workers fill the cores already, and sums must not depend on a number of threads."""
    return _thread_pools(len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _thread_pools(_n_modules: int) -> ThreadpoolController:
    """Finding the libraries takes milliseconds, and only an import can add one."""
    return ThreadpoolController()
