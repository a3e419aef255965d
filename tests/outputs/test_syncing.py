"""A file that is synced as it grows holds what was written, and hides no failure of the disk."""

import errno
import os

import pytest

from fastnaomi.io import syncing


@pytest.fixture(autouse=True)
def frequent_syncs(monkeypatch):
    monkeypatch.setattr(syncing, "_BYTES_BETWEEN_SYNCS", 1000)


def test_the_whole_file_is_synced(tmp_path, monkeypatch):
    sizes = []
    monkeypatch.setattr(os, "fsync", lambda handle: sizes.append(os.fstat(handle).st_size))
    parts = [bytes([number]) * 700 for number in range(41)]
    with syncing.SyncedFiles() as files, files.open(tmp_path / "table") as stream:
        for part in parts:
            stream.write(part)
    assert (tmp_path / "table").read_bytes() == b"".join(parts)
    assert len(sizes) > 1 and max(sizes) == 41 * 700


def test_an_early_failure_is_raised_though_the_last_sync_succeeds(tmp_path, monkeypatch):
    failures = [OSError(errno.ENOSPC, "the disk is full")]

    def fail_once(handle):
        if failures:
            raise failures.pop()

    monkeypatch.setattr(os, "fsync", fail_once)
    with (
        pytest.raises(OSError, match="full"),
        syncing.SyncedFiles() as files,
        files.open(tmp_path / "table") as stream,
    ):
        stream.write(bytes(5000))


def test_each_small_file_is_synced_and_no_handle_stays_open(tmp_path, monkeypatch):
    handles = {}
    monkeypatch.setattr(
        os, "fsync", lambda handle: handles.update({os.fstat(handle).st_size: handle})
    )
    with syncing.SyncedFiles() as files:
        for size in (3, 5, 8):
            with files.open(tmp_path / str(size)) as stream:
                stream.write(bytes(size))
    assert sorted(handles) == [3, 5, 8]
    for handle in handles.values():
        with pytest.raises(OSError):
            os.fstat(handle)


def test_the_writers_own_error_is_not_hidden_by_the_disks(tmp_path, monkeypatch):
    def fail(handle):
        raise OSError(errno.ENOSPC, "the disk is full")

    monkeypatch.setattr(os, "fsync", fail)
    with (
        pytest.raises(KeyError),
        syncing.SyncedFiles() as files,
        files.open(tmp_path / "table") as stream,
    ):
        stream.write(bytes(5000))
        raise KeyError
