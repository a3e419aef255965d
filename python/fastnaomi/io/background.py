"""Jobs that run beside the calling thread. It pays where one of the two is mostly in C++."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self, TypeVar

from fastnaomi.arguments import thread_count

_T = TypeVar("_T")


class Background:
    """Runs jobs in turn on so many other threads, or at once if `threads` allows only one.

    No job outlives the `with` block: those not yet begun are dropped. So ask each for its result.
    """

    def __init__(self, threads: int | None, *, workers: int = 1) -> None:
        self._pool = ThreadPoolExecutor(workers) if thread_count(threads) > 1 else None

    def start(self, job: Callable[[], _T]) -> Future[_T]:
        if self._pool:
            return self._pool.submit(job)
        done: Future[_T] = Future()
        done.set_result(job())
        return done

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
