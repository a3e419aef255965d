"""Files that go to the disk as they are written, so that little is left to do at the end."""

import io
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Self

_BYTES_BETWEEN_SYNCS = 8 << 20
_WAITING_THREADS = 2  # which only wait for the disk


class _SyncingWriter(io.BufferedWriter):
    def __init__(self, path: Path, sync: Callable[[int], Future[None]]) -> None:
        super().__init__(io.FileIO(path, "w"))
        self._sync = sync
        self._latest: Future[None] | None = None
        self._unsynced = 0

    def write(self, data: Any, /) -> int:
        written = super().write(data)
        self._unsynced += written
        is_idle = self._latest is None or self._latest.done()
        if self._unsynced >= _BYTES_BETWEEN_SYNCS and is_idle:
            self._unsynced = 0
            self._latest = self._sync(self.fileno())
        return written


class SyncedFiles:
    """Makes new files, for any thread. All are on the disk when its `with` block ends."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(_WAITING_THREADS)
        self._syncs: list[Future[None]] = []

    @contextmanager
    def open(self, path: Path) -> Iterator[IO[bytes]]:
        with _SyncingWriter(path, self._start_sync) as stream:
            yield stream
            stream.flush()
            self._start_sync(stream.fileno())

    def _start_sync(self, handle: int) -> Future[None]:
        sync = self._pool.submit(_sync_and_close, os.dup(handle))
        self._syncs.append(sync)
        return sync

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *error: object) -> None:
        self._pool.shutdown()
        if error_type is None:
            for sync in self._syncs:
                sync.result()  # the system reports a failed write only once


def _sync_and_close(handle: int) -> None:
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
