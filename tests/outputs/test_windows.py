"""What Windows does differently, imitated: held files, quoting, encodings and waiting."""

import builtins
import errno
import json
import os
import subprocess
import sys
from concurrent.futures import Future
from pathlib import Path

import pytest

import fastnaomi
from fastnaomi import InputError, batch, waiting
from fastnaomi.cli import main
from fastnaomi.io import atomic, shell

NAMES = ("a.csv", "b.csv", "info/c.csv")


class Excel:
    """Holds files as on Windows: they can be read, but not written, replaced or removed."""

    def __init__(self, monkeypatch):
        self.held = set()
        self.shares_writing = False  # then the probe passes, and only the rename fails
        replace, unlink, usual_open = os.replace, os.unlink, builtins.open

        def replacing(source, target):
            self.refuse(target)
            replace(source, target)

        def unlinking(path, **options):
            self.refuse(path)
            unlink(path, **options)

        def opening(path, mode):
            if not self.shares_writing:
                self.refuse(path)
            return usual_open(path, mode)

        monkeypatch.setattr(os, "replace", replacing)
        monkeypatch.setattr(os, "unlink", unlinking)
        monkeypatch.setattr(atomic, "open", opening, raising=False)
        monkeypatch.setattr(atomic, "_WINDOWS", True)
        monkeypatch.setattr(atomic, "_RETRY_SECONDS", (0, 0))

    def refuse(self, path):
        if Path(path) in self.held:
            raise PermissionError(errno.EACCES, "Permission denied", str(path))


@pytest.fixture
def excel(monkeypatch):
    return Excel(monkeypatch)


def write_all(folder, text, names=NAMES, **options):
    with atomic.new_files(folder, overwrite=True, **options) as staging:
        (staging / "info").mkdir()
        for name in names:
            (staging / name).write_text(text)


def texts(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_a_held_file_is_refused_beforehand(tmp_path, excel):
    write_all(tmp_path, "old")
    excel.held.add(tmp_path / "b.csv")
    atomic.check_free(tmp_path / "a.csv", overwrite=True)
    with pytest.raises(InputError, match=r"b\.csv is open in another program"):
        atomic.check_free(tmp_path / "b.csv", overwrite=True)


@pytest.mark.parametrize("shares_writing", [False, True])
@pytest.mark.parametrize("held", [*NAMES, "stale"])
def test_both_sets_of_files_outlive_a_held_one(tmp_path, excel, held, shares_writing):
    write_all(tmp_path, "old", names=(*NAMES, "stale"))
    excel.held.add(tmp_path / held)
    excel.shares_writing = shares_writing
    with pytest.raises(PermissionError, match=f"{held} could not be replaced") as caught:
        write_all(tmp_path, "new", remove=["stale"])
    (spare,) = tmp_path.glob("new-*")
    assert str(spare) in str(caught.value)
    old = dict.fromkeys((*NAMES, "stale"), "old")
    assert texts(tmp_path) == old | {f"{spare.name}/{name}": "new" for name in NAMES}


def test_a_single_file_that_is_opened_during_the_write(tmp_path, excel):
    path = tmp_path / "pack.xlsx"
    path.write_text("old")
    with pytest.raises(PermissionError), atomic.new_file(path, overwrite=True) as stream:
        stream.write(b"new")
        excel.held.add(path)
    (spare,) = tmp_path.glob("pack-new-*.xlsx")
    assert texts(tmp_path) == {"pack.xlsx": "old", spare.name: "new"}


def test_a_brief_hold_is_waited_out(tmp_path, excel, monkeypatch):
    excel.held.add(tmp_path / "x")
    excel.shares_writing = True
    monkeypatch.setattr(atomic.time, "sleep", lambda seconds: excel.held.clear())
    atomic.write_text(tmp_path / "x", "new")
    assert texts(tmp_path) == {"x": "new"}


def test_results_opened_during_a_fit_do_not_cost_it(tmp_path, excel, monkeypatch, capsys):
    options = fastnaomi.simulate_country(tmp_path / "country", districts=3)
    out = tmp_path / "out"
    out.mkdir()
    (out / "indicators.csv").write_text("old")

    def fit_then_open(*arguments, **keywords):
        excel.held.add(out / "indicators.csv")
        return fastnaomi.fit(*arguments, **keywords)

    monkeypatch.setattr(batch, "fit", fit_then_open)
    command = ["fit", str(options), "--out", str(out), "--overwrite", "--no-report"]
    assert main([*command, "--method", "eb", "--draws", "50", "--language", "fr"]) == 5
    (spare,) = out.glob("new-*")
    assert f"la nouvelle version se trouve dans {spare}" in capsys.readouterr().err
    assert len(fastnaomi.load(spare / "fit.npz").latent) == 50
    assert (out / "indicators.csv").read_text() == "old"
    assert main(command) == 2


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"C:\Users\Zoé\out", r"C:\Users\Zoé\out"),
        (r"C:\Côte d'Ivoire\options.json", '"C:\\Côte d\'Ivoire\\options.json"'),
        ("M&E", '"M&E"'),
        ("my results\\", '"my results\\\\"'),
        ("", '""'),
    ],
)
def test_quoting(monkeypatch, word, typed):
    monkeypatch.setattr(shell, "_WINDOWS", True)
    assert shell.quote(word) == typed


def test_no_wait_for_a_task_is_endless(monkeypatch):
    tasks = [Future(), Future()]
    usual_wait = waiting.wait

    def wait_then_finish_one(pending, timeout, when):
        assert 0 < timeout < 1
        outcome = usual_wait(pending, 0, when)
        if outcome.not_done:
            next(iter(outcome.not_done)).set_result(None)
        return outcome

    monkeypatch.setattr(waiting, "wait", wait_then_finish_one)
    assert sorted(waiting.as_completed(tasks), key=id) == sorted(tasks, key=id)


def test_the_demo_relies_on_no_default_encoding(tmp_path):
    """Python can warn wherever text is opened without one. The console here cannot show Ł."""
    out = tmp_path / "Łódź résultats"
    python = [sys.executable, "-X", "warn_default_encoding", "-m", "fastnaomi"]
    flags = ["--districts", "3", "--draws", "50", "--language", "pt", "--out", out]
    done = subprocess.run(
        [*python, "demo", *flags],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        encoding="cp1252",
    )
    assert done.returncode in (0, 4), done.stderr
    package = str(Path(fastnaomi.__file__).parent)
    assert not [line for line in done.stderr.splitlines() if line.startswith(package)]
    assert "résultats" in done.stdout
    assert json.loads((out / "info/run.json").read_bytes())
