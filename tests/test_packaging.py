"""The files that repeat the package's version and requirements must agree with pyproject.toml."""

import re
import tomllib
from pathlib import Path

import yaml

import fastnaomi

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def read_yaml(name):
    return yaml.safe_load((ROOT / name).read_bytes())


def in_conda_terms(requirements):
    """PyPI's requirements, without their markers and under conda-forge's names."""
    bare = {text.partition(";")[0].removeprefix("cmeel-") for text in requirements}
    return {text.replace("matplotlib", "matplotlib-base") for text in bare}


def bounded(requirements):
    return {text.replace(" ", "") for text in requirements if ">" in text}


def test_one_version():
    versions = {
        fastnaomi.__version__,
        read_yaml("CITATION.cff")["version"],
        read_yaml("conda/recipe.yaml")["package"]["version"],
    }
    assert versions == {PYPROJECT["project"]["version"]}


def test_conda_asks_for_what_pip_does():
    recipe = read_yaml("conda/recipe.yaml")["requirements"]
    building = in_conda_terms(PYPROJECT["build-system"]["requires"])
    assert bounded(recipe["run"]) == in_conda_terms(PYPROJECT["project"]["dependencies"])
    assert bounded(recipe["host"]) == building
    assert bounded(read_yaml("environment.yml")["dependencies"]) >= building


def test_cmake_has_the_same_bounds():
    text = (ROOT / "cmake/Headers.cmake").read_text(encoding="utf-8")
    checks = re.findall(r"^require_version\((\w+) .* (\S+) (\S+)\)$", text, re.MULTILINE)
    bounds = {f"{name.lower()}>={lowest},<{beyond}" for name, lowest, beyond in checks}
    assert len(bounds) == 2
    assert bounds <= in_conda_terms(PYPROJECT["build-system"]["requires"])
