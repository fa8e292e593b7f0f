"""Runs the partitions of a portfolio in this process or on a Dask cluster, with results in their order."""

import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from tariffdsl.base.diagnostics import error

Kept = TypeVar("Kept")
Work = TypeVar("Work")
Result = TypeVar("Result")

_PATIENCE_SECONDS = 30
_PARTITIONS_PER_WORKER = 3


def in_order(
    function: Callable[[Work], Result], partitions: Iterable[tuple[Kept, Work]], scheduler: str | None
) -> Iterator[tuple[Kept, Result]]:
    """Each partition has a part that stays here, and the work, which must be picklable."""
    if scheduler is None:
        return ((kept, function(work)) for kept, work in partitions)
    return _on_cluster(function, partitions, scheduler)


def _on_cluster(
    function: Callable[[Work], Result], partitions: Iterable[tuple[Kept, Work]], address: str
) -> Iterator[tuple[Kept, Result]]:
    pending: deque[tuple[Kept, Any]] = deque()
    with _connect(address) as client:
        for kept, work in partitions:
            # Unlike scattered data, a task's own arguments outlive the worker that ran it.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                pending.append((kept, client.submit(_call, _Sealed(function, work), pure=False)))
            if len(pending) > _PARTITIONS_PER_WORKER * max(1, len(client.nthreads())):
                yield _result(*pending.popleft(), client)
        while pending:
            yield _result(*pending.popleft(), client)


class _Sealed:
    """Dask would search tuples and lists for tasks, and rebuild them."""

    def __init__(self, function: Callable[[Any], Any], work: Any) -> None:
        self.function, self.work = function, work


def _call(sealed: _Sealed) -> Any:
    return sealed.function(sealed.work)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise error("--scheduler needs Dask", 'Install the extra: pip install ".[dask]"') from None
    try:
        return Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as problem:
        remedy = "Give the address that 'dask scheduler' prints, such as tcp://127.0.0.1:8786."
        raise error(f"cannot reach the Dask scheduler at {address}: {problem}", remedy) from None


def _result(kept: Kept, future: Any, client: Any) -> tuple[Kept, Any]:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    while True:
        try:
            return kept, future.result(timeout=_PATIENCE_SECONDS)
        except TimeoutError:
            if not client.nthreads():
                raise error("the Dask cluster has no workers", "Start one with 'dask worker'.") from None
        except (KilledWorker, CancelledError, OSError, ImportError) as problem:
            remedy = "Read the logs of the cluster. Each worker needs this version of tariffdsl."
            raise error(f"the Dask cluster failed to calculate a partition: {problem}", remedy) from None
