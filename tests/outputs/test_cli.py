import dataclasses
import errno
import inspect
import json
import os
import shlex
import shutil
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import fastnaomi
from fastnaomi import batch
from fastnaomi.cli import exits, flags
from fastnaomi.cli.fit import _places
from fastnaomi.cli.program import _parser, main
from fastnaomi.inference.fit import METHODS
from fastnaomi.inference.posterior import Chains, Grid

QUICK = ["--method", "eb", "--draws", "10", "--no-report", "--threads", "1"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and gives its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        code = main([str(word) for word in words])
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def variant(options, tmp_path):
    """Copies the simulated country into a folder, with some options changed."""

    def variant(name, **changes):
        path = shutil.copytree(options.parent, tmp_path / name) / "options.json"
        path.write_text(json.dumps(json.loads(path.read_text()) | changes))
        return path

    return variant


def fail_fits(monkeypatch, error):
    def fit(*args, **keywords):
        raise error

    monkeypatch.setattr(batch, "fit", fit)


def test_version_and_help_need_no_numerical_library():
    code = "import sys; from fastnaomi.cli import main; main(['fit', '-h']); main(['--version'])"
    done = subprocess.run(
        [sys.executable, "-c", f"{code}; sys.exit('numpy' in sys.modules)"], capture_output=True
    )
    assert done.returncode == 0
    assert done.stdout.decode().endswith(f"fastnaomi {fastnaomi.__version__}\n")


def test_a_quick_fit_loads_no_library_that_it_does_not_use(options, tmp_path):
    unused = ["scipy.optimize", "scipy.stats", "matplotlib", "babel", "arviz_stats", "openpyxl"]
    code = f"""if True:
        import sys
        from fastnaomi.cli import main
        assert main() == 0
        assert not sys.modules.keys() & {{"numpy.f2py.rules", *{unused}}}
        import numpy.testing
        numpy.testing.assert_equal(1, 1)  # what was put off is there when it is wanted
    """
    words = ["fit", options, *QUICK, "--out", tmp_path]
    done = subprocess.run([sys.executable, "-c", code, *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("command", ["demo", "init", "check", "fit", "export", "keypop"])
def test_each_command_has_help(run, command):
    code, out, _ = run(command, "--help")
    assert code == 0 and f"usage: fastnaomi {command}" in out


def test_every_keyword_and_method_of_fit_has_a_flag():
    keywords = set(inspect.signature(fastnaomi.fit).parameters) - {"model", "method", "executor"}
    assert {name for group in flags._GROUPS.values() for name in group} == keywords
    assert set(flags._METHODS) == set(METHODS)


def test_fit_writes_what_the_library_gives(run, options, post):
    code, out, _ = run("fit", options, "--method", "eb", "--draws", 60, "--no-report")
    assert code == 0 and "Wrote the results to results" in out
    written = pd.read_csv("results/indicators.csv")
    pd.testing.assert_frame_equal(written, post.indicators(), rtol=1e-12, atol=0)


def test_the_recorded_command_repeats_the_run(run, variant, tmp_path, monkeypatch):
    variant("country", omega=0.6)
    given = "--levels 3,2 --draws 10 --seed 9 --fixed log_betaT=-0.5 --start OmegaT_raw=0.1"
    assert run("fit", "country/options.json", "--no-report", *given.split())[0] == 0
    monkeypatch.chdir(tmp_path / "results")
    command = json.loads((tmp_path / "results/info/run.json").read_text())["command"]
    assert run(*shlex.split(command)[1:], "--no-report")[0] == 0
    first, again = (tmp_path / "results" / part / "indicators.csv" for part in (".", "repeat"))
    assert first.read_bytes() == again.read_bytes()
    assert fastnaomi.load("repeat/fit.npz").method == "pca-aghq"


def test_the_files_settings_apply_unless_a_flag_overrides(run, variant):
    path = variant("country", no_of_samples=12, rng_seed=0, max_iterations=99)
    for given, expected in (([], (12, 0, 99)), (["--draws", 7, "--seed", 5], (7, 5, 99))):
        assert run("fit", path, "--method", "eb", "--no-report", "--overwrite", *given)[0] == 0
        settings = fastnaomi.load("results/fit.npz").settings
        assert (settings["draws"], settings["seed"], settings["max_iterations"]) == expected


@pytest.mark.parametrize("out", ["out", "out.zip"])
def test_earlier_results_are_noticed_before_the_fit(run, options, monkeypatch, out):
    assert run("fit", options, *QUICK, "--out", out)[0] == 0
    assert os.path.isdir(out) == (out == "out")
    fail_fits(monkeypatch, KeyboardInterrupt)
    code, _, err = run("fit", options, *QUICK, "--out", out)
    assert code == exits.BAD_INPUT and "--overwrite" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "usage"),
        (["fitt"], "invalid choice"),
        (["fit", "absent.json"], "absent.json"),
        (["fit", "."], "folder"),
        (["fit", "OPTIONS", "--method", "mcmc"], "invalid choice"),
        (["fit", "OPTIONS", "--draws", "0"], "draws must be"),
        (["fit", "OPTIONS", "--threads", "-1"], "threads must be"),
        (["fit", "OPTIONS", "--method", "eb", "--s", "2"], "not to eb"),
        (["fit", "OPTIONS", "--method", "aghq"], "nodes"),
        (["fit", "OPTIONS", "--levels", "a"], "5,3,3"),
        (["fit", "OPTIONS", "--fixed", "log_betaT"], "NAME=NUMBER"),
        (["fit", "OPTIONS", "--fixed", "log_beta=0"], "log_betaT"),
        (["fit", "OPTIONS", "--out", ""], "folder or a zip"),
        (["fit", "OPTIONS", "--out", "OPTIONS"], "not a folder"),
        (["fit", "OPTIONS", "OPTIONS"], "given twice"),
        (["fit", "OPTIONS", "other.json", "--out", "a.zip"], "must be a folder"),
        (["fit", "OPTIONS", "--scheduler", ""], "--scheduler is empty"),
        (["demo", "--districts", "0"], "districts must be"),
        (["demo", "--out", "a.zip"], "must be a folder"),
        (["init"], "no input file"),
    ],
)
def test_a_mistake_gets_a_message_and_writes_nothing(run, options, words, message):
    code, _, err = run(*(options if word == "OPTIONS" else word for word in words))
    assert code == exits.BAD_INPUT and message in err
    assert not os.listdir()


@pytest.mark.parametrize(
    ("error", "expected", "message"),
    [
        (fastnaomi.FitError("no mode"), 3, "error: no mode"),
        (MemoryError(), 3, "not enough memory"),
        (KeyboardInterrupt(), 130, "Interrupted"),
    ],
)
def test_a_fit_that_stops_has_its_own_code(run, options, monkeypatch, error, expected, message):
    fail_fits(monkeypatch, error)
    code, _, err = run("fit", options)
    assert code == expected and message in err
    assert not os.listdir()


def test_a_full_disk_has_its_own_code(run, options, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    code, _, err = run("fit", options, *QUICK)
    assert code == 5 and "could not write the results: No space left" in err
    assert not os.listdir()


def test_a_plain_kill_while_writing_leaves_nothing(run, options, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: signal.raise_signal(signal.SIGTERM))
    assert run("fit", options, *QUICK)[0] == 130
    assert not os.listdir()


def test_a_doubtful_fit_keeps_its_results(run, options):
    code, _, err = run("fit", options, *QUICK, "--max-iterations", 1)
    assert code == 4 and "this fit is doubtful" in err and "The search for" in err
    assert not fastnaomi.load("results/fit.npz").convergence.converged


def test_a_sampler_out_of_time_is_doubtful_and_its_command_parses(run, options, tmp_path):
    given = "--method exact --chains 2 --warmup 20 --time-budget 0.01 --no-report"
    code, _, err = run("fit", options, *given.split())
    assert code == 4 and "this fit is doubtful" in err and "The sampler" in err
    post = fastnaomi.load("results/fit.npz")
    assert (post.chains.count, post.chains.stopped) == (2, "time")
    words = shlex.split(json.loads((tmp_path / "results/info/run.json").read_text())["command"])
    repeated = flags.fit_keywords(_parser("fit").parse_args(words[1:]))
    assert repeated == {name: value for name, value in post.settings.items() if value != {}}


def test_unmixed_chains_and_lost_grid_weight_are_doubts(post):
    def chains(rhat, ess):
        values = np.array([np.nan, rhat]), np.array([np.nan, ess])  # the first is constant
        return dataclasses.replace(post, chains=Chains(2, "time", *values, values[1], 0))

    def grid(lost):
        weights, failed = np.array([lost, 1 - lost]), np.array([True, False])
        return dataclasses.replace(post, grid=Grid(None, None, weights, None, failed, *[None] * 3))

    assert all(one.verdict.level != "doubtful" for one in [post, chains(1.0, 500), grid(0.001)])
    unsound = [chains(1.1, 500), chains(1.0, 50), chains(np.nan, np.nan), grid(0.2)]
    assert all(one.verdict.level == "doubtful" for one in unsound)


def test_one_countrys_failure_does_not_lose_the_others(run, variant, monkeypatch):
    paths = [variant("typo", artatend=True), variant("crash", omega=0.5), variant("good")]

    def fit(model, method, **keywords):
        assert model.frame.options.omega != 0.5, "a bug"
        return fastnaomi.fit(model, method, **keywords)

    monkeypatch.setattr(batch, "fit", fit)
    code, out, err = run("fit", *paths, *QUICK)
    assert code == exits.FAILED_FIT
    assert os.listdir("results") == ["good"] and os.path.exists("results/good/indicators.csv")
    assert "Did you mean 'artattend'" in err and "a bug" in err
    outcomes = [line.rpartition(": ")[2] for line in out.splitlines()[-3:]]
    assert outcomes == ["bad input", "the fit failed", "fitted"]


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        (["a/options.json", "b/options.json"], ["a", "b"]),
        (["x/mwi.json", "x/zmb.json"], ["mwi", "zmb"]),
        (["a/2021/options.json", "b/2021/options.json"], ["a-2021", "b-2021"]),
        (["a/run.json", "b/RUN.json"], ["a-run", "b-RUN"]),
    ],
)
def test_each_country_gets_a_folder_of_its_own(paths, names):
    assert list(_places(paths, "out").values()) == [os.path.join("out", name) for name in names]


def test_check_lists_every_problem(run, options, variant):
    code, out, _ = run("check", options)
    assert code == 0 and "Would be fitted" in out
    code, out, _ = run("check", variant("bad", artatend=True, deff_prev=-1), options)
    assert code == 2 and "artattend" in out and "deff_prev" in out and "ready to fit" in out


def test_init_writes_options_that_pass_the_check(run, variant):
    path = variant("country")
    assert run("init", "country")[0] == exits.BAD_INPUT
    path.unlink()
    assert run("init", "country")[0] == 0
    assert run("check", path)[0] == 0


def test_demo_writes_everything_and_compares_with_the_truth(run, tmp_path):
    code, out, _ = run("demo", "--districts", 3, "--draws", 50)
    folder = tmp_path / "fastnaomi-demo"
    assert code == 0 and (folder / "report.html").read_text("utf-8").startswith("<!DOCTYPE html>")
    adults = pd.read_csv(folder / "inputs/truth.csv").query("'Y015' < age_group < 'Y050'")
    truth = np.average(adults["prevalence"], weights=adults["population"])
    estimate = pd.read_csv(folder / "indicators.csv").query("indicator == 'prevalence'").iloc[0]
    (line,) = (line.split() for line in out.splitlines() if line.startswith("Prevalence"))
    assert line[1:3] == [f"{truth:.1%}", f"{estimate['mean']:.1%}"]


def test_demo_replaces_an_earlier_demo_but_not_the_users_changes(run, tmp_path):
    for districts in (2, 3):
        assert run("demo", "--districts", districts, *QUICK)[0] == 0
    edited = tmp_path / "fastnaomi-demo/inputs/options.json"
    edited.write_text("my work")
    code, _, err = run("demo", "--districts", 3, *QUICK)
    assert code == exits.BAD_INPUT and "options.json" in err and edited.read_text() == "my work"
    assert run("demo", "--districts", 3, *QUICK, "--overwrite")[0] == 0
