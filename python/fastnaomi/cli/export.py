"""`fastnaomi export`: the package, the coarse package or the Data Pack, from a saved fit."""

import argparse
import warnings
from pathlib import Path

from fastnaomi.cli import closing, exits
from fastnaomi.cli.flags import add_output_flags
from fastnaomi.errors import FastnaomiWarning, InputError
from fastnaomi.translation import mark, message


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals and value.strip()):
        raise argparse.ArgumentTypeError(f"write OPTION=VALUE, not {text!r}")
    return name.strip(), value.strip()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fit", metavar="FIT", help="a fit.npz, or the folder that holds one")
    parser.add_argument(
        "--out",
        required=True,
        metavar="PATH",
        help="a folder or a .zip; for the Data Pack, a .csv or an .xlsx",
    )
    parser.add_argument(
        "--format",
        choices=("package", "coarse", "datapack"),
        default="package",
        help="coarse has only the 12 widest age groups (default: %(default)s)",
    )
    parser.add_argument(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="OPTION=VALUE",
        help="an option of the calibration or the export, such as psnu_level=2; may be repeated",
    )
    parser.add_argument("--threads", type=int, metavar="N", help="default: one for each core")
    add_output_flags(parser)


def run(args: argparse.Namespace) -> int:
    from fastnaomi.cli.results import say_unmet_checks, write_results
    from fastnaomi.naomi.model import Naomi
    from fastnaomi.naomi.output.destination import Destination
    from fastnaomi.naomi.output.export import Export, with_options
    from fastnaomi.storage import load

    warnings.simplefilter("ignore", FastnaomiWarning)  # `write_results` prints them
    options = dict(args.set)
    if len(options) < len(set(args.set)):
        raise InputError(mark("--set gives one option two values"))
    post = load(_saved_fit(Path(args.fit)))
    if not isinstance(post.model, Naomi):
        raise InputError(
            message(
                "{path} is not a fit of the Naomi model, so it has nothing to export", path=args.fit
            )
        )
    export = Export(format=args.format, language=args.language, report=args.report)
    post, export = with_options(post, export, options)
    model = post.model.frame.options.model
    destination = Destination(args.out, model=model, export=export, overwrite=args.overwrite)
    said = write_results(post, destination, args.threads).warnings
    say_unmet_checks(post, destination)
    closing.conclude(post, said=said, language=args.language)
    return exits.DOUBTFUL_FIT if post.verdict.level == "doubtful" else exits.SUCCESS


def _saved_fit(path: Path) -> Path:
    from fastnaomi.naomi.output.export import FIT

    if path.suffix.lower() == ".zip":
        raise InputError(
            message(
                "{path} is a zip. Take {name} out of it, and export from that", path=path, name=FIT
            )
        )
    return path / FIT if path.is_dir() else path
