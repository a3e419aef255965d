import os
import signal
import subprocess
import sys
import time

import pytest

from fastnaomi import InputError
from fastnaomi.io import atomic

NAMES = ("a.csv", "b.csv", "info/c.csv")
WRITER = """
import os, signal, sys
from fastnaomi.io import atomic

def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)
"""


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def visible(folder):
    return {name: text for name, text in contents(folder).items() if not name.startswith(".")}


def write_all(folder, text, names=NAMES, **options):
    with atomic.new_files(folder, **options) as staging:
        (staging / "info").mkdir()
        for name in names:
            (staging / name).write_text(text)


def killed(code, folder):
    return subprocess.run([sys.executable, "-c", WRITER + code, folder]).returncode


def test_nothing_is_overwritten_unless_asked(tmp_path):
    path = tmp_path / "deep" / "file.txt"
    atomic.write_text(path, "old")
    with pytest.raises(InputError, match="already exists"):
        atomic.write_text(path, "new")
    assert contents(tmp_path) == {"deep/file.txt": "old"}
    atomic.write_text(path, "new", overwrite=True)
    assert contents(tmp_path) == {"deep/file.txt": "new"}


def test_a_file_that_appears_during_the_write_is_kept(tmp_path):
    with pytest.raises(InputError, match="already exists"), atomic.new_file(tmp_path / "x"):
        (tmp_path / "x").write_text("theirs")
    assert contents(tmp_path) == {"x": "theirs"}


def test_one_clash_stops_every_file(tmp_path):
    (tmp_path / "b.csv").write_text("old")
    with pytest.raises(InputError, match=r"b\.csv already exists"):
        write_all(tmp_path, "new")
    assert contents(tmp_path) == {"b.csv": "old"}


def test_places_that_cannot_hold_a_file(tmp_path):
    (tmp_path / "file").write_text("")
    os.mkfifo(tmp_path / "pipe")
    for name, message in (
        (".", "is a folder"),
        ("file/x/y", "not a folder"),
        ("pipe", "not an ordinary file"),
        ("x" * 300, "too long"),
    ):
        with pytest.raises(InputError, match=message):
            atomic.check_free(tmp_path / name, overwrite=True)


def test_files_get_the_usual_permissions(tmp_path):
    (tmp_path / "plain").write_text("")
    atomic.write_text(tmp_path / "ours", "")
    assert (tmp_path / "ours").stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.mark.parametrize("hard_links", [True, False])
@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
@pytest.mark.parametrize("step", range(3))
def test_a_failed_rename_puts_the_earlier_files_back(
    tmp_path, monkeypatch, step, failure, hard_links
):
    write_all(tmp_path, "old", names=("b.csv", "info/c.csv", "stale", "notes"))
    before, replace, calls = contents(tmp_path), os.replace, []

    def failing(source, target):
        calls.append(target)
        if len(calls) == step + 1:
            raise failure
        replace(source, target)

    def no_links(source, target):
        raise PermissionError

    monkeypatch.setattr(os, "replace", failing)
    if not hard_links:
        monkeypatch.setattr(os, "link", no_links)
    with pytest.raises(failure):
        write_all(tmp_path, "new", overwrite=True, remove=["stale"])
    assert contents(tmp_path) == before
    write_all(tmp_path, "new", overwrite=True, remove=["stale"])
    assert contents(tmp_path) == {**dict.fromkeys(NAMES, "new"), "notes": "old"}


@pytest.mark.parametrize(
    "code",
    [
        "with atomic.new_file(sys.argv[1] + '/a.csv', overwrite=True) as stream:\n"
        "    stream.write(b'half'); stream.flush(); die()",
        "with atomic.new_files(sys.argv[1], overwrite=True) as staging:\n"
        "    (staging / 'a.csv').write_text('half'); die()",
    ],
)
def test_a_kill_while_writing_leaves_the_earlier_files(tmp_path, code):
    write_all(tmp_path, "old")
    assert killed(code, tmp_path) == -signal.SIGKILL
    assert visible(tmp_path) == dict.fromkeys(NAMES, "old")

    write_all(tmp_path, "new", overwrite=True)
    (left,) = tmp_path.glob(".*")  # it could still belong to a live writer
    os.utime(left, (0, time.time() - 2 * 24 * 3600))
    write_all(tmp_path, "newer", overwrite=True)
    assert contents(tmp_path) == dict.fromkeys(NAMES, "newer")


def test_a_kill_between_renames_leaves_a_whole_copy_of_the_earlier_files(tmp_path):
    write_all(tmp_path, "old")
    code = (
        "replace = os.replace\n"
        "os.replace = lambda *paths: die(replace(*paths))\n"
        "with atomic.new_files(sys.argv[1], overwrite=True) as staging:\n"
        "    for name in ('a.csv', 'b.csv'): (staging / name).write_text('new')"
    )
    assert killed(code, tmp_path) == -signal.SIGKILL
    (earlier,) = tmp_path.glob(".fastnaomi-earlier-*")
    assert contents(earlier) == {"a.csv": "old", "b.csv": "old"}


def test_folders_are_flushed_after_their_renames(tmp_path, monkeypatch):
    flushed = set()
    fsync = os.fsync

    def noting(handle):
        if (tmp_path / "out/info/c.csv").exists():
            flushed.add(os.fstat(handle).st_ino)
        fsync(handle)

    monkeypatch.setattr(os, "fsync", noting)
    write_all(tmp_path / "out", "new")
    assert flushed == {(tmp_path / name).stat().st_ino for name in (".", "out", "out/info")}
