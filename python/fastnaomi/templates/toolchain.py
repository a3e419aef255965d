"""Finds the compiler and the headers that a template is built with."""

from __future__ import annotations

import functools
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from fastnaomi.errors import FastnaomiError

_HOW_TO_GET_HEADERS = """Get them with either of
  pip install "fastnaomi[templates]"
  conda install -c conda-forge "eigen<4" "cppad<20260001\""""

_HOW_TO_GET_COMPILER = """Install one, or name yours in the environment variable CXX:
  Debian, Ubuntu:  sudo apt-get install g++
  macOS:           xcode-select --install
  conda:           conda install -c conda-forge cxx-compiler"""

# Hidden symbols give each library its own copy of CppAD's static state. Without contraction, a
# result does not depend on whether the processor can fuse a multiplication with an addition.
_FLAGS = ("-std=c++17", "-DNDEBUG", "-fPIC", "-fvisibility=hidden", "-ffp-contract=off", "-pthread")


@dataclass(frozen=True)
class Toolchain:
    compiler: tuple[str, ...]  # with the flags that every step shares
    headers: Path  # fastnaomi's own
    fingerprint: str  # changes whenever the same source might build differently

    def run(self, *arguments: str, folder: Path) -> subprocess.CompletedProcess[str]:
        """Run the compiler. All that it says is in `stdout`, untranslated."""
        return subprocess.run(
            [*self.compiler, *arguments],
            cwd=folder,
            env=os.environ | {"LC_ALL": "C"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )


def own_headers() -> Path:
    """The headers in the installed package, or else in the checkout that it runs from."""
    package = Path(__file__).resolve().parents[1]
    for folder in (package / "include", package.parents[1] / "cpp" / "include"):
        if (folder / "TMB.hpp").is_file():
            return folder
    raise FastnaomiError(f"{package / 'include'} has no TMB.hpp: install fastnaomi again")


def _include_folders() -> list[Path]:
    """Where the `templates` extra, conda and the system put headers, in order of preference."""
    prefixes = [Path(entry, "cmeel.prefix").absolute() for entry in sys.path]
    prefixes += [Path(p) for p in (sys.prefix, os.environ.get("CONDA_PREFIX")) if p]
    prefixes += [Path("/usr/local"), Path("/opt/homebrew"), Path("/usr")]
    return [prefix / "include" for prefix in prefixes]


def _find_header(library: str, header: str) -> Path:
    """The include folder that holds a header."""
    for folder in _include_folders():
        if os.path.isfile(folder / header):
            return folder
    raise FastnaomiError(f"templates need the headers of {library}. {_HOW_TO_GET_HEADERS}")


@functools.cache
def _compiler_version(command: tuple[str, ...]) -> bytes:
    return subprocess.run([*command, "--version"], capture_output=True).stdout


def _find_compiler() -> tuple[str, ...]:
    if sys.platform == "win32":
        raise FastnaomiError("templates need Linux or macOS; on Windows, use WSL")
    named = shlex.split(os.environ.get("CXX", ""))
    for name, *options in [named] if named else [["c++"], ["g++"], ["clang++"]]:
        if program := shutil.which(name):
            return (os.path.abspath(program), *options)
    problem = f"CXX names {named[0]!r}, which was not found" if named else "none was found"
    raise FastnaomiError(f"templates need a C++17 compiler, but {problem}. {_HOW_TO_GET_COMPILER}")


def find_toolchain() -> Toolchain:
    compiler = _find_compiler()
    own = own_headers()
    eigen = _find_header("Eigen", "eigen3/Eigen/Core") / "eigen3"
    cppad = _find_header("CppAD", "cppad/cppad.hpp")

    digest = hashlib.sha256(_compiler_version(compiler))
    digest.update(repr((compiler[1:], _FLAGS, platform.machine(), platform.libc_ver())).encode())
    used = ("TMB.hpp", "*/tmb/**/*pp", "*/tape/*.hpp", "*/simd/*.hpp", "*/density/sparse_*.hpp")
    versions = [eigen / "Eigen/src/Core/util/Macros.h", cppad / "cppad/configure.hpp"]
    for file in [file for pattern in used for file in sorted(own.glob(pattern))] + versions:
        digest.update(file.read_bytes())

    includes = ["-I", str(own), "-isystem", str(eigen)]
    if cppad != Path("/usr/include"):  # naming it again would upset the standard headers' order
        includes += ["-isystem", str(cppad)]
    return Toolchain((*compiler, *_FLAGS, *includes), own, digest.hexdigest())
