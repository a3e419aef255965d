"""Building: the cache, compiler errors and missing tools."""

import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import fastnaomi
from fastnaomi.errors import FastnaomiError, InputError
from fastnaomi.templates import toolchain
from fastnaomi.templates.cache import cached
from fastnaomi.templates.messages import summarise_errors
from fastnaomi.templates.sources import Sources


@pytest.fixture
def copied(models, tmp_path):
    return shutil.copytree(models, tmp_path / "my models")


def test_the_cache_goes_by_content_with_headers(one_way, copied, monkeypatch):
    class Compiled(Exception):
        pass

    def run(*_, **__):
        raise Compiled

    monkeypatch.setattr(toolchain.Toolchain, "run", run)
    fastnaomi.compile(copied / "one_way.cpp")
    with (copied / "parts" / "normal.hpp").open("a") as header:
        header.write("// changed\n")
    with pytest.raises(Compiled):
        fastnaomi.compile(copied / "one_way.cpp")


def test_processes_with_an_empty_cache_unpickle_together(one_way, one_way_inputs, tmp_path):
    objective = one_way.objective(*one_way_inputs, random="u")
    laplace = objective.laplace(objective.hyper_start)
    objective.report(laplace.mode, laplace.theta)
    script = (
        "import pickle, sys; o = pickle.load(sys.stdin.buffer);"
        "print(o.laplace(o.hyper_start).value, *o.report(o.latent_start, o.hyper_start))"
    )

    def child(_):
        return subprocess.check_output(
            [sys.executable, "-c", script],
            input=pickle.dumps(objective),
            cwd=tmp_path,
            env=os.environ | {"FASTNAOMI_CACHE": str(tmp_path / "a cache")},
        ).split()

    with ThreadPoolExecutor(2) as pool:
        for value, name in pool.map(child, range(2)):
            assert (float(value), name) == (laplace.value, b"mean")
    assert len(list(tmp_path.glob("a cache/*.so"))) == 1


def test_a_file_is_built_once_and_again_if_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTNAOMI_CACHE", str(tmp_path))
    builds = []

    def build(target):
        builds.append(target)
        target.write_text("whole")

    with ThreadPoolExecutor(8) as pool:
        (file,) = set(pool.map(lambda _: cached("item", build), range(8)))
    assert len(builds) == 1
    file.write_text("wh")
    assert cached("item", build).read_text() == "whole"


def test_a_failed_build_leaves_nothing_to_load(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTNAOMI_CACHE", str(tmp_path))

    def build(target):
        target.write_text("half")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached("item", build)
    assert [file.name for file in tmp_path.iterdir()] == ["item.lock"]


def compiler_errors(path, code):
    path.write_text(code)
    with pytest.raises(InputError) as raised:
        fastnaomi.compile(path)
    assert len(str(raised.value)) < 2500
    return str(raised.value)


def test_errors_are_at_the_users_lines(copied):
    (copied / "parts" / "bad.hpp").write_text("\nint broken = no_such_name;\n")
    message = compiler_errors(
        copied / "bad.cpp",
        """#include <TMB.hpp>
        #include "parts/bad.hpp"
        template <class Type> Type objective_function<Type>::operator()() {
          DATA_VECTOR(y);
          DATA_SCALAR(y);
          autodiff::gradient(y);
          return 0;
        }""",
    )
    for place in ("parts/bad.hpp:2", "bad.cpp:5"):
        assert f"\n{place}: error: " in message
    assert "bad.cpp:6: error: autodiff is outside the subset" in message


def test_errors_that_depend_on_types_are_at_the_users_lines(copied):
    """Clang looks for these only in a template that has none of the errors above."""
    message = compiler_errors(
        copied / "bad.cpp",
        """#include <TMB.hpp>
        template <class Type> Type objective_function<Type>::operator()() {
          DATA_VECTOR(y);
          REPORT(std::string("not a number"));
          y.no_such_method();
          return y * y;
        }""",
    )
    for place in ("bad.cpp:4", "bad.cpp:5"):
        assert f"\n{place}: error: " in message
    assert "y.no_such_method();" in message
    assert "bad.cpp:6: error: The template must return one number" in message


@pytest.mark.parametrize(
    ("code", "error", "expected"),
    [
        (
            "return dnorm(y, a, b);",
            "could not convert 'f()' from 'vector<CppAD::AD<double> >' to 'CppAD::AD<double>'",
            "The template must return one number",
        ),
        (
            "newton::Newton(f, x);",
            "'Newton' is not a member of 'newton'",
            "newton::Newton is outside",
        ),
        ("TMB_BIND_ATOMIC(f, 1, g(x))", "expected constructor", "TMB_BIND_ATOMIC is outside"),
        ("newton::Tag(z);  // no fft", "'z' was not declared", "error: 'z' was not declared"),
    ],
)
def test_some_errors_are_put_in_the_users_terms(code, error, expected):
    sources = Sources((("model.cpp", code.encode()),))
    assert expected in summarise_errors(f"model.cpp:1:1: error: {error}\n", sources)


def test_clangs_notes_lead_to_the_users_line():
    output = (
        "/include/inner.hpp:40:3: error: no member named 'size'\n"
        "/include/outer.hpp:9:1: note: in instantiation of function template requested here\n"
        "./model.cpp:2:7: note: in instantiation of function template requested here\n"
    )
    summary = summarise_errors(output, Sources((("model.cpp", b"first\n  second\n"),)))
    assert summary == "model.cpp:2: error: no member named 'size'\n    second"


def test_a_file_with_no_objective_is_refused(tmp_path):
    (tmp_path / "empty.cpp").write_text("int unrelated;\n")
    with pytest.raises(InputError, match="define objective_function"):
        fastnaomi.compile(tmp_path / "empty.cpp")
    with pytest.raises(InputError, match=r"absent\.cpp: cannot read"):
        fastnaomi.compile(tmp_path / "absent.cpp")


def test_missing_tools_say_how_to_get_them(models, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setenv("CXX", str(tmp_path / "no-compiler"))
        with pytest.raises(FastnaomiError, match=r"(?s)no-compiler.*apt-get install g\+\+"):
            fastnaomi.compile(models / "one_way.cpp")
    with monkeypatch.context() as patch:
        patch.setattr(toolchain, "_include_folders", lambda: [tmp_path])
        with pytest.raises(FastnaomiError, match=r"(?s)Eigen.*fastnaomi\[templates\]"):
            fastnaomi.compile(models / "one_way.cpp")
    (tmp_path / "file").touch()
    monkeypatch.setenv("FASTNAOMI_CACHE", str(tmp_path / "file"))
    with pytest.raises(FastnaomiError, match="FASTNAOMI_CACHE can name another"):
        fastnaomi.compile(models / "one_way.cpp")
