"""Fit the same template files in fastnaomi and in real TMB, and compare results and times.

    python benchmarks/templates.py [--models NAME ...] [--frameworks CppAD TMBad] [--write]

A fit runs on one thread in a new process, from data to 1,000 draws: taping, the outer search, the
outer Hessian and the draws. Compiling and loading are not timed. The exit status is 1 if the
Laplace value or gradient differs by more than 1e-6 and the rounding of the value, if the two
searches end apart, if we use more memory than TMB, or if we are not five times as fast on a sparse
model and twice as fast on any other.

A run of all the models is saved in OUT, where speed.py finds it. With --write, its table also
replaces what lies between the `speed` marks of docs/templates.md.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import template_cases
from arguments import positive
from measure import BenchmarkError, in_own_process, machine, peak_bytes, timed
from results import duration, hardware, memory, ratio, say, table, write_json, write_table
from tmb_session import FRAMEWORKS, TmbSession, compile_template, r_versions

import fastnaomi
from fastnaomi.templates.toolchain import find_toolchain

Record = dict[str, Any]


class Model(NamedTuple):
    title: str
    least_speedup: int


MODELS = {
    "naomi": Model("Naomi", 5),
    "poisson_mixed": Model("Poisson mixed", 5),
    "state_space": Model("State space", 5),
    "spatial_gmrf": Model("Spatial GMRF", 5),
    "spde": Model("SPDE", 5),
    "dense_matern": Model("Dense Matérn", 2),
    "long_regression": Model("Regression on a million rows", 2),
}
PAGE = "docs/templates.md"
TOLERANCE = 1e-6
ROUNDING = 1e-12  # of a value, which matters only in a sum of very many terms
SAME_OPTIMUM = 1e-3  # in the Laplace value
DRAWS = 1000


def source(model: str) -> Path:
    return Path(__file__).with_name("models") / f"{model}.cpp"


def make_case(model: str, options: argparse.Namespace) -> template_cases.Case:
    if model == "spatial_gmrf":
        return template_cases.spatial_gmrf(options.lattice)
    if model != "naomi":
        return getattr(template_cases, model)()
    with tempfile.TemporaryDirectory() as folder:
        return template_cases.naomi(options.naomi or fastnaomi.simulate_country(folder))


def results_path(out: Path) -> Path:
    return out / "templates.json"


def run_fastnaomi(model: str, case: template_cases.Case) -> tuple[Record, list[Any]]:
    """The figures of one fit, and the Laplace approximation at three points."""
    data, parameters, random = case
    template = fastnaomi.compile(source(model))
    fit = fastnaomi.fit

    def whole_fit() -> fastnaomi.Posterior:
        objective = template.objective(data, parameters, random=random)
        return fit(objective, "eb", draws=DRAWS, threads=1, mean_correction=False, progress=False)

    post, seconds = timed(whole_fit)
    peak = peak_bytes()
    objective = post.objective
    best = post.hyper_mode
    nearby = best + np.random.default_rng(1).normal(0, 0.1, best.size)
    laplaces = [objective.laplace(theta) for theta in (objective.hyper_start, best, nearby)]
    figures = {
        "seconds": seconds,
        "memory": peak or np.nan,
        "latent_size": objective.latent_size,
        "hyper_size": best.size,
        "optimum": laplaces[1].value,
    }
    return figures, [(at.theta, at.value, at.gradient) for at in laplaces]


def time_tmb(tmb: TmbSession) -> Record:
    search = tmb.search()
    to_mode = tmb.taping_seconds + search.seconds
    after = tmb.outer_hessian(search.mode, search.theta)[1]
    if search.mode.size:
        after += tmb.time_draws(search.mode, search.theta, DRAWS)
    return {
        "seconds_to_mode": to_mode,
        "seconds": to_mode + after,
        "optimum": search.value,
        "memory": tmb.peak_bytes() or np.nan,
    }


def largest_gaps(tmb: TmbSession, points: list[Any]) -> Record:
    gaps = []
    for theta, value, gradient in points:
        # TMB's inner search stops early by this standard, so it runs again from where it ended.
        theirs = tmb.laplace(theta, tmb.laplace(theta).mode)
        gaps.append((abs(value - theirs.value), np.abs(gradient - theirs.gradient).max()))
    value_gap, gradient_gap = np.max(gaps, axis=0).tolist()
    return {"value_gap": value_gap, "gradient_gap": gradient_gap}


def medians(runs: Sequence[Record]) -> Record:
    return {name: float(np.median([run[name] for run in runs])) for name in runs[0]}


def compare(model: str, options: argparse.Namespace) -> Record:
    case = make_case(model, options)
    ours = [in_own_process(run_fastnaomi, model, case) for _ in range(options.repeats)]
    theirs = {}
    for framework in options.frameworks:
        runs = []
        for repeat in range(options.repeats):
            with TmbSession(source(model), *case, framework=framework) as tmb:
                runs.append(time_tmb(tmb))
                if repeat == 0:
                    gaps = largest_gaps(tmb, ours[0][1])
        theirs[framework] = medians(runs) | gaps
    return {"fastnaomi": medians([figures for figures, _ in ours]), "tmb": theirs}


class Pair(NamedTuple):
    model: Model
    framework: str
    ours: Record
    tmb: Record


def pairs(results: Record) -> list[Pair]:
    return [
        Pair(MODELS[name], framework, sides["fastnaomi"], tmb)
        for name, sides in results["models"].items()
        for framework, tmb in sides["tmb"].items()
    ]


def shortfalls(results: Record) -> list[str]:
    """A sentence for each target that was missed."""
    found = []
    for model, framework, ours, tmb in pairs(results):
        gap = np.max([tmb["value_gap"], tmb["gradient_gap"]])
        speedup = tmb["seconds"] / ours["seconds"]
        checks = {
            "the Laplace value or gradient differs": (
                gap <= TOLERANCE + ROUNDING * abs(tmb["optimum"])
            ),
            f"the searches ended at {ours['optimum']:.5f} and, in TMB, {tmb['optimum']:.5f}": (
                abs(tmb["optimum"] - ours["optimum"]) <= SAME_OPTIMUM
            ),
            f"fastnaomi is only {speedup:.3g} times as fast": speedup >= model.least_speedup,
            "TMB uses less memory": not tmb["memory"] < ours["memory"],
        }
        found += [
            f"{model.title}, against {framework}: {text}."
            for text, met in checks.items()
            if not met
        ]
    return found


def describe(results: Record) -> str:
    rows = [
        {
            "Model": model.title,
            "Latent": f"{ours['latent_size']:,.0f}",
            "Hyper": f"{ours['hyper_size']:,.0f}",
            "Against": framework,
            "Value gap": f"{tmb['value_gap']:.0e}",
            "Gradient gap": f"{tmb['gradient_gap']:.0e}",
            "TMB to its mode": duration(tmb["seconds_to_mode"]),
            "TMB": duration(tmb["seconds"]),
            "fastnaomi": duration(ours["seconds"]),
            "Ratio": ratio(tmb["seconds"], ours["seconds"]),
            "TMB's memory": memory(tmb["memory"]),
            "Our memory": memory(ours["memory"]),
        }
        for model, framework, ours, tmb in pairs(results)
    ]
    repeats = results["repeats"]
    versions = results["versions"]
    lines = [
        table(list(rows[0]), [list(row.values()) for row in rows]),
        "",
        *(shortfalls(results) or ["Every target is met."]),
        f"Each time is {'one run' if repeats == 1 else f'the median of {repeats} runs'}.",
        hardware(results),
        f"The compiler is `{versions['compiler']}`, and R's BLAS is `{versions['BLAS']}`.",
    ]
    return "\n".join(lines)


def compile_all(options: argparse.Namespace) -> None:
    for model in options.models:
        fastnaomi.compile(source(model))
        for framework in options.frameworks:
            compile_template(source(model), framework)


def run(options: argparse.Namespace) -> Record:
    compiler = find_toolchain().run("--version", folder=Path.cwd()).stdout.partition("\n")[0]
    versions = r_versions() | {"compiler": compiler}
    compile_all(options)
    models = {}
    for model in options.models:
        say(f"Fitting {model}")
        models[model] = compare(model, options)
    results = {
        "machine": machine(),
        "versions": versions,
        "repeats": options.repeats,
        "models": models,
    }
    if set(models) == set(MODELS):
        write_json(results_path(options.out), results)
    return results


def parse(flags: Sequence[str] | None = None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--frameworks", nargs="+", choices=FRAMEWORKS, default=FRAMEWORKS)
    parser.add_argument("--naomi", type=Path, help="options.json; by default, a simulated country")
    parser.add_argument("--lattice", type=int, default=30, help="the side of the spatial field")
    parser.add_argument("--repeats", type=positive, default=3, help="the median time is shown")
    parser.add_argument("--compile-only", action="store_true", help="fill both caches, and stop")
    parser.add_argument("--write", action="store_true", help=f"put the table into {PAGE}")
    parser.add_argument("--out", type=Path, default=Path("out"), help="default: out")
    options = parser.parse_args(flags)
    if options.write and set(options.models) != set(MODELS):
        parser.error("--write needs all the models")
    return options


def main() -> int:
    options = parse()
    if options.compile_only:
        compile_all(options)
        return 0
    results = run(options)
    markdown = describe(results)
    print(markdown)
    if options.write:
        write_table(PAGE, "templates", markdown)
    return int(bool(shortfalls(results)))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (BenchmarkError, fastnaomi.FastnaomiError, OSError) as error:
        sys.exit(str(error))
