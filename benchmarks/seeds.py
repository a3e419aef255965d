"""How much one method's accuracy varies with its seed, against a stored exact posterior.

    python benchmarks/seeds.py options.json [--method variational] [--seeds 10] [--no-refine]

The exact posterior's summaries must lie beside the options file, as study.py describes.
"""

from __future__ import annotations

import argparse
import sys
import warnings
from pathlib import Path

import pandas as pd
import study
from arguments import positive

import fastnaomi
from fastnaomi.errors import FastnaomiError


def errors_by_seed(arguments: argparse.Namespace) -> pd.DataFrame:
    model = fastnaomi.Naomi.from_options(arguments.options)
    settings = {"draws": arguments.draws, "refine": arguments.refine, "progress": False}
    exact = None
    rows = {}
    for seed in range(1, arguments.seeds + 1):
        post = fastnaomi.fit(model, arguments.method, seed=seed, **settings)
        exact = exact or study.stored_reference(arguments.options.parent, post)
        found = study.summarise(post)
        rows[seed] = study.accuracy(
            study.side_by_side(found, exact, post.hyper_names), found, exact
        )
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("seed")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("options", type=Path)
    add("--method", default="variational")
    add("--seeds", type=positive, default=10)
    add("--draws", type=positive, default=4000)
    add("--refine", action=argparse.BooleanOptionalAction, help="default: as in fit")
    warnings.simplefilter("ignore", fastnaomi.FastnaomiWarning)
    try:
        errors = errors_by_seed(parser.parse_args())
    except (FastnaomiError, OSError) as error:
        print(f"seeds: {error}", file=sys.stderr)
        return 1
    errors.loc["largest"] = errors.max()
    print(errors.to_string(float_format="{:.4f}".format))
    return 0


if __name__ == "__main__":
    sys.exit(main())
