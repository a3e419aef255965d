"""Measure the speed tables of README.md and the pages in docs, on this machine.

    part              what it runs                                    rough cost on two cores
    simplified        versus_tmb.py on the simplified model           10 min
    full              versus_tmb.py on the full model                 25 min; 15 with `--rows`
    scale-simplified  scale.py, both sides, 32 to 774 districts       an hour
    scale-full        scale.py, our command alone, 116 and 519        20 min
    kernels           kernel_routes.cpp, which CMake builds           3 min, nearly all to compile
    templates         templates.py                                    2 min a repeat, with TMBad
    methods           study.py and marginals.py                       4 min
    keypop            keypop.py's timing and cross-validation         1 min
    report            report.py, which needs Playwright and Chromium  2 min
    writer            csv_writer.py                                   10 s
    builds            builds.py                                       3 min

The costs are estimates. `--rows` with no names leaves only the two sides' fits, and --turns,
--fits, --nodes, --commands, --seeds, --time-budget and --repeats shorten the rest. Compiling TMB's
templates adds a few minutes for each model and framework, once.

Each part saves its results in OUT. The tables are then made from all the results there, which must
be from this machine, so parts can be run at different times. They are printed, and with --write
they also replace what lies between the pages' `speed` marks. `--parts` with no names measures
nothing, which takes up the results of running the scripts by hand.
"""

from __future__ import annotations

import argparse
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import comparison
import scale
import side_tables
import versus_tmb
from arguments import positive
from measure import BenchmarkError, machine
from results import ROOT, earlier_results, hardware, say, table, write_json, write_table

import templates
from fastnaomi.errors import InputError

MODELS = ("simplified", "full")
_IN_PERFORMANCE = (*MODELS, "scale-simplified", "scale-full", "kernels")
PARTS = (*_IN_PERFORMANCE, "templates", *side_tables.PARTS)
PAGES = dict.fromkeys(_IN_PERFORMANCE, "docs/performance.md") | {
    "headline": "README.md",
    "templates": templates.PAGE,
    **side_tables.PAGES,
}
KERNEL_RUNS = 4

_SCALE_RUNS = {
    "scale-simplified": ["--model simplified"],
    "scale-full": [
        "--model full --side command --districts 116 519 --methods eb default",
        "--model full --side command --districts 116 --methods exact --merge",
    ],
}


def time_kernels(build: Path) -> dict[str, Any]:
    """The best of several runs of kernel_routes."""

    def output(*command: str | Path) -> str:
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode != 0:
            raise BenchmarkError(f"{command[0]} failed:\n{(done.stdout + done.stderr)[-2000:]}")
        return done.stdout

    if not (build / "CMakeCache.txt").exists():
        settings = ("-DCMAKE_BUILD_TYPE=Release", f"-DPython_EXECUTABLE={sys.executable}")
        output("cmake", "-S", ROOT, "-B", build, *settings)
    output("cmake", "--build", build, "--target", "kernel_routes")
    printed = "".join(output(build.resolve() / "kernel_routes") for _ in range(KERNEL_RUNS))

    def figures(label: str) -> list[float]:
        return [float(text) for text in re.findall(rf"^{label} +([\d.]+)", printed, flags=re.M)]

    return {
        "machine": machine(),
        "tape_nanoseconds": min(figures("tape passes")),
        "generated_nanoseconds": min(figures("generated code")),
        "peak_gflops": max(figures("peak")),
    }


def describe_kernels(results: dict[str, Any]) -> str:
    routes = {
        "tape": "Replaying CppAD's record of the kernel (its tape), with SIMD vectors as numbers",
        "generated": "Running C++ generated from that tape, which fastnaomi does",
    }
    cells = [(text, f"{results[f'{key}_nanoseconds']:g} ns") for key, text in routes.items()]
    peak = f"One core's peak is {results['peak_gflops']:g} GFLOP/s."
    return "\n".join([table(("Route", "Time for one cell"), cells), "", peak, hardware(results)])


def measure_part(part: str, arguments: argparse.Namespace) -> None:
    if part in MODELS:
        versus_tmb.run(getattr(arguments, part), part, arguments)
    elif part in side_tables.PARTS:
        found = side_tables.PARTS[part](arguments, versus_tmb.chosen_effort(arguments).threads)
        write_json(arguments.out / f"{part}_tables.json", {"machine": machine(), "tables": found})
    elif part == "kernels":
        build = arguments.build or arguments.out / "build"
        write_json(arguments.out / "kernels.json", time_kernels(build))
    elif part == "templates":
        flags = ["--repeats", str(arguments.repeats), "--out", str(arguments.out)]
        flags += ["--frameworks", *versus_tmb.chosen_effort(arguments).frameworks]
        templates.run(templates.parse(flags))
    else:
        effort = versus_tmb.chosen_effort(arguments)
        flags = ["--out", str(arguments.out), "--threads", str(effort.threads)]
        flags += ["--frameworks", *effort.frameworks]
        for own in _SCALE_RUNS[part]:
            scale.run(scale.parse([*own.split(), *flags]))


def tables(out: Path) -> dict[str, str]:
    """The Markdown for each mark whose results are in `out`."""
    found = {}
    comparisons = []
    for model in MODELS:
        if (path := versus_tmb.results_path(out, model)).exists():
            comparisons.append(earlier_results(path))
            found[model] = comparison.describe(comparisons[-1])
        if (path := scale.results_path(out, model)).exists():
            found[f"scale-{model}"] = scale.describe(earlier_results(path))
    if (path := out / "kernels.json").exists():
        found["kernels"] = describe_kernels(earlier_results(path))
    if (path := templates.results_path(out)).exists():
        found["templates"] = templates.describe(earlier_results(path))
    for part in side_tables.PARTS:
        if (path := out / f"{part}_tables.json").exists():
            saved = earlier_results(path)
            found |= {name: f"{text}\n{hardware(saved)}" for name, text in saved["tables"].items()}
    if comparisons:
        found["headline"] = comparison.headline(comparisons)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS, help="default: all")
    parser.add_argument("--write", action="store_true", help="put the tables into the pages")
    for model in MODELS:
        about = f"the data for the {model} model (default: a simulated country)"
        parser.add_argument(f"--{model}", type=Path, metavar="OPTIONS", help=about)
    about = "the key populations' data (default: simulated)"
    parser.add_argument("--keypop", nargs=2, metavar=("COUNTS", "EDGES"), help=about)
    parser.add_argument("--build", type=Path, help="CMake's folder (default: OUT/build)")
    parser.add_argument("--repeats", type=positive, default=3, help="of each template's fit (3)")
    versus_tmb.add_arguments(parser)
    arguments = parser.parse_args()
    for part in dict.fromkeys(arguments.parts):
        say(f"== {part}")
        measure_part(part, arguments)

    found = tables(arguments.out)
    if not found:
        raise BenchmarkError(f"{arguments.out} holds no results")
    for name, markdown in found.items():
        print(f"== {PAGES[name]}: {name}\n\n{markdown}\n")
        if arguments.write:
            write_table(PAGES[name], name, markdown)
    if unmeasured := [name for name in PARTS if name not in found]:
        say(f"{arguments.out} has no results for: {', '.join(unmeasured)}")


if __name__ == "__main__":
    try:
        main()
    except (BenchmarkError, InputError, OSError) as error:
        sys.exit(str(error))
