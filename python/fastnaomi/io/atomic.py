"""Writing files so that a kill or a full disk leaves whatever was there before.

Everything is written under a hidden name, flushed to the disk, and only then renamed into place.

Windows cannot replace a file that another program, such as Excel, has open. That is looked for
beforehand. If it happens all the same, the new files are kept under another name.
"""

import errno
import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from fastnaomi.errors import InputError
from fastnaomi.translation import message

__all__ = ["check_free", "new_file", "new_files", "write_bytes", "write_text"]

PathLike = str | os.PathLike[str]

_PREFIX = ".fastnaomi-"
_ABANDONED_SECONDS = 24 * 3600
_WINDOWS = sys.platform == "win32"
_RETRY_SECONDS = (0.05, 0.2, 0.8)


def check_free(path: PathLike, *, overwrite: bool = False) -> None:
    """Raise InputError unless a file may be written at `path`. Nothing is created."""
    _check_place(path, overwrite)
    if _is_held(Path(path)):
        raise InputError(
            message(
                "{path} is open in another program, or is read-only. Close it, or choose another "
                "place",
                path=path,
            )
        )


def _is_held(path: Path) -> bool:
    if not _WINDOWS:
        return False
    try:
        with open(path, "rb+"):
            return False
    except OSError as error:
        return isinstance(error, PermissionError)


def _check_place(path: PathLike, overwrite: bool) -> None:
    try:
        _check_free(Path(path), overwrite)
    except OSError as error:
        raise InputError(
            message("cannot write {path}: {error}", path=path, error=error.strerror)
        ) from error


def _check_free(path: Path, overwrite: bool) -> None:
    with suppress(FileNotFoundError, NotADirectoryError):
        path.lstat()  # raises if the name is too long, which Python 3.14's is_dir keeps quiet about
    if path.is_dir():
        raise InputError(
            message("{path} is a folder, so a file cannot be written there", path=path)
        )
    if os.path.lexists(path) and not overwrite:
        raise InputError(
            message(
                "{path} already exists. Choose another place, or replace it with --overwrite "
                "(overwrite=True in Python)",
                path=path,
            )
        )
    if path.exists() and not path.is_file():
        raise InputError(
            message("{path} is not an ordinary file, so it cannot be replaced", path=path)
        )
    folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
    if not folder.is_dir():
        raise InputError(
            message("cannot write {path}: {folder} is not a folder", path=path, folder=folder)
        )
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(
            message(
                "cannot write {path}: no permission to write in {folder}", path=path, folder=folder
            )
        )


@contextmanager
def new_file(path: PathLike, *, overwrite: bool = False) -> Iterator[IO[bytes]]:
    """A stream whose bytes appear at `path`, all at once, if the block ends without an error."""
    path = Path(path)
    check_free(path, overwrite=overwrite)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = _hidden(path.parent, "partial")
    try:
        with open(partial, "xb") as stream:
            yield stream
        _flush(partial)
        _check_place(path, overwrite)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise
    with _kept_if_refused(partial, path.with_stem(f"{path.stem}-{_new_label()}"), path):
        _rename(partial, path)
    _flush_folder(path.parent)
    _sweep(path.parent)


def write_bytes(path: PathLike, content: bytes, *, overwrite: bool = False) -> None:
    with new_file(path, overwrite=overwrite) as stream:
        stream.write(content)


def write_text(path: PathLike, text: str, *, overwrite: bool = False) -> None:
    write_bytes(path, text.encode(), overwrite=overwrite)


@contextmanager
def new_files(
    folder: PathLike, *, overwrite: bool = False, remove: Iterable[str] = ()
) -> Iterator[Path]:
    """An empty folder whose files move into `folder` if the block ends without an error.

    Files already in `folder` stay, except those replaced and those named in `remove`.
    """
    folder = Path(folder)
    fresh = not os.path.lexists(folder)
    if not fresh and not folder.is_dir():
        raise InputError(message("{folder} is not a folder", folder=folder))
    home = folder.parent if fresh else folder
    staging = _hidden(home, "partial")
    check_free(staging)
    staging.mkdir(parents=True)
    try:
        yield staging
        names = sorted(file.relative_to(staging) for file in staging.rglob("*") if file.is_file())
        for name in names:
            _flush(staging / name)
            _check_place(folder / name, overwrite)
    except BaseException:
        _discard(staging)
        raise
    with _kept_if_refused(staging, home / _new_label(), folder):
        if os.path.lexists(folder):
            _merge(staging, folder, names, [Path(name) for name in remove])
        else:
            _rename(staging, folder)
    for changed in {home, *((folder / name).parent for name in names)}:
        _flush_folder(changed)
    _sweep(home)


@contextmanager
def _kept_if_refused(staged: Path, spare: Path, target: Path) -> Iterator[None]:
    """Discard `staged` after the block, unless that was refused. Then it becomes `spare`."""
    try:
        yield
    except PermissionError as refusal:
        try:
            _rename(staged, spare)
        except OSError:
            spare = staged
        text = message(
            "{path} could not be replaced; it may be open in another program. Nothing is lost: "
            "the new version is in {spare}",
            path=refusal.filename2 or refusal.filename or target,
            spare=spare,
        )
        raise PermissionError(errno.EACCES, text) from refusal
    except BaseException:
        _discard(staged)
        raise
    _discard(staged)


def _merge(staging: Path, folder: Path, names: list[Path], remove: list[Path]) -> None:
    """Move the files in, or on any failure move them out again and put the earlier ones back.

    No portable call renames several files at once. So the earlier files are first linked into
    a hidden folder, where they outlive even a kill between two of the renames.
    """
    earlier = _hidden(folder, "earlier")
    saved = [name for name in (*names, *remove) if (folder / name).is_file()]
    for name in saved:
        if _is_held(folder / name):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(folder / name))
    try:
        for name in saved:
            (earlier / name).parent.mkdir(parents=True, exist_ok=True)
            try:
                os.link(folder / name, earlier / name)
            except OSError:  # a file system without hard links
                shutil.copy2(folder / name, earlier / name)
        for name in names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
    except BaseException:
        shutil.rmtree(earlier, ignore_errors=True)
        raise

    try:
        for name in remove:
            (folder / name).unlink(missing_ok=True)
        for name in names:
            _rename(staging / name, folder / name)
    except BaseException:
        for name in names:
            if not (staging / name).exists():
                _rename(folder / name, staging / name)
        for name in saved:
            if not (folder / name).exists():
                _rename(earlier / name, folder / name)
        shutil.rmtree(earlier, ignore_errors=True)
        raise
    shutil.rmtree(earlier, ignore_errors=True)


def _hidden(folder: Path, purpose: str) -> Path:
    return folder / f"{_PREFIX}{purpose}-{secrets.token_hex(6)}"


def _new_label() -> str:
    return f"new-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"


def _flush(path: Path) -> None:
    with open(path, "rb+") as stream:
        os.fsync(stream.fileno())


def _flush_folder(folder: Path) -> None:
    """Make the renames in a folder outlast a power cut, where the system can do that."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _rename(source: Path, target: Path) -> None:
    """On Windows this tries again, because a virus scanner holds each new file for a moment."""
    for seconds in _RETRY_SECONDS if _WINDOWS else ():
        with suppress(PermissionError):
            os.replace(source, target)
            return
        time.sleep(seconds)
    os.replace(source, target)


def _discard(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _sweep(folder: Path) -> None:
    """Remove what killed writers left, once it is too old to belong to a live one."""
    for path in folder.glob(f"{_PREFIX}partial-*"):
        with suppress(OSError):
            if time.time() - path.lstat().st_mtime > _ABANDONED_SECONDS:
                _discard(path)
