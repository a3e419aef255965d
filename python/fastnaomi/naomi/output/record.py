"""The files that say how a run was made, and how to repeat it."""

import dataclasses
import json
import os
import platform
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd
import scipy
import shapely

from fastnaomi import __version__
from fastnaomi.inference.posterior import Posterior
from fastnaomi.io import shell
from fastnaomi.naomi.calibration.settings import has_r_tables, is_calibrated, is_full
from fastnaomi.naomi.caveats import by_indicator
from fastnaomi.naomi.frame import Frame
from fastnaomi.naomi.output.export import CHECKLIST, DATAPACK, Export
from fastnaomi.naomi.output.sources import locate, md5
from fastnaomi.translation import translate

README_TITLE = "# HIV estimates from fastnaomi"

_R_ROLES = {"spectrum": "pjnz", "areas": "shape"}

_CALIBRATED = """The last two dates are projections. The estimates are calibrated to Spectrum's
totals, as fit/calibration_options.yml says, and their intervals leave out Spectrum's own
uncertainty. The estimates in inputs_outputs.csv are not calibrated."""

_FILES = {
    "report.html": "Start here: a verdict on the fit, maps and charts",
    "indicators.csv": "Each indicator by area, sex and age group; proportions run from 0 to 1",
    "art_attendance.csv": "People on ART by district of residence and district attended",
    "inputs_outputs.csv": "The data beside the estimates",
    "fit/spectrum_calibration.csv": "Spectrum's totals beside ours, before and after calibration",
    DATAPACK: "The estimates for PEPFAR's Data Pack",
    CHECKLIST: "The checklist for the UNAIDS Navigator",
    "fit.npz": "The fit itself, for `fastnaomi export`, or `fastnaomi.load` in Python",
}

_README = """{title}

Estimates for {districts:,} districts in {quarter}, from the {model} Naomi model.
Fitted by fastnaomi {version}, method {method}.

{basis}

| File | Content |
|---|---|
{files}
| boundaries.geojson, meta_*.csv | The areas, age groups, quarters and indicators |
| info/, fit/ | The options, the inputs' checksums, and the versions used |

`mean`, `se` and `median` describe {draws:,} posterior draws, `lower` and `upper` bound the
central 95% of them, and `mode` is the value at the parameters' mode.

## Verdict

{verdict}

## Warnings

{warnings}

## To repeat this run

{repeat}
"""


def readme(post: Posterior, export: Export, warnings: Sequence[str], files: Sequence[str]) -> str:
    frame = post.model.frame
    repeat = f"In this folder:\n\n    {command(post, export)}"
    if again := _export_command(export):
        repeat += f"\n    {again}"
    if in_memory := [name for name, source in frame.sources.items() if not source["path"]]:
        repeat += (
            f"\n\nThese inputs were not given as files: {', '.join(in_memory)}. "
            "Save them, and add their paths to info/options.json first."
        )
    paths = [source["path"] for source in frame.sources.values() if not locate(source)]
    if unlocated := ", ".join(filter(None, paths)):
        repeat += (
            f"\n\nThe fit does not record where these inputs are now: {unlocated}. Copy them into "
            "info/, or put their paths in info/options.json first. info/inputs.csv has the "
            "SHA-256 of each."
        )
    return _README.format(
        title=README_TITLE,
        districts=len(frame.districts),
        quarter=", ".join(frame.quarters),
        version=__version__,
        method=post.method,
        model=frame.options.model,
        basis=_basis(frame),
        files="\n".join(f"| {name} | {text} |" for name, text in _FILES.items() if name in files),
        draws=len(post.latent),
        verdict=_verdict(post, export.language),
        warnings="\n".join(f"    {' '.join(text.split())}\n" for text in warnings).rstrip()
        or "None.",
        repeat=repeat,
    )


def _verdict(post: Posterior, language: str) -> str:
    reasons = (
        f"    {' '.join(translate(text, language).split())}" for text in post.verdict.reasons
    )
    return "\n\n".join([f"{translate(post.verdict.heading, language)}.", *reasons])


def _basis(frame: Frame) -> str:
    """What the estimates take from Spectrum."""
    if not is_full(frame):
        text = "They are not projected, nor calibrated to Spectrum's totals."
    elif is_calibrated(frame):
        text = _CALIBRATED
    else:
        text = "The last two dates are projections. Nothing is calibrated to Spectrum's totals."
    if has_r_tables(frame):
        text += " The statistics are shifted after the means, as in R naomi's tables."
    if caveat := by_indicator(frame).get("incidence"):
        text += f"\n\n**Incidence and new infections.** {caveat}"
    return text


def command(post: Posterior, export: Export) -> str:
    """The command that repeats the fit. Each setting is a keyword of `fit`, and so a flag."""
    words = ["fastnaomi fit info/options.json --out repeat --method", post.method]
    for name, value in post.settings.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        elif isinstance(value, Mapping):
            words += [f"--{flag} {key}={number!r}" for key, number in value.items()]
        elif isinstance(value, list | tuple):
            words.append(f"--{flag} {','.join(map(str, value))}")
        elif value is not None:
            words.append(f"--{flag} {value}")
    if export.language != "en":
        words.append(f"--language {export.language}")
    return " ".join(words)


def _export_command(export: Export) -> str | None:
    """The command to follow the fit, where the export had settings that `fit` does not take."""
    usual = Export(language=export.language, report=export.report)
    if export == usual:
        return None
    settings = {name: os.path.abspath(path) for name, path in export.files.items()}
    settings["round_year"] = str(export.round_year)
    words = ["fastnaomi", "export", "repeat", "--out", "repeat", "--overwrite"]
    words += ["--format", export.format, "--language", export.language]
    for name, value in settings.items():
        words += ["--set", f"{name}={value}"]
    return shell.join(words)


def run_json(post: Posterior, export: Export, warnings: Sequence[str], files: Sequence[str]) -> str:
    frame = post.model.frame
    return _json(
        {
            "version": __version__,
            "written": datetime.now(UTC).isoformat(timespec="seconds"),
            "command": command(post, export),
            "export_command": _export_command(export),
            "method": post.method,
            "settings": post.settings,
            "inputs": _sources(frame),
            "seconds": post.seconds,
            "log_evidence": post.log_evidence,
            "convergence": dataclasses.asdict(post.convergence),
            "verdict": {"level": post.verdict.level, "reasons": post.verdict.reasons},
            "warnings": warnings,
            "notes": frame.notes,
            "caveats": by_indicator(frame),
            "files": files,
        }
    )


def options_json(frame: Frame) -> str:
    """An options file that `fastnaomi fit` takes."""
    paths = {name: source["path"] or None for name, source in _sources(frame).items()}
    return _json({"inputs": paths, **frame.options.to_dict()})


def inputs_table(frame: Frame) -> pd.DataFrame:
    """The full model's has R's roles and columns too."""
    table = pd.DataFrame(
        {"role": name, "filename": os.path.basename(source["path"]), "sha256": source["sha256"]}
        for name, source in frame.sources.items()
    )
    if not is_full(frame):
        return table
    return table.assign(
        role=table["role"].replace(_R_ROLES),
        md5sum=pd.Series([md5(source) for source in frame.sources.values()]),
        resource_url=None,
    )[["role", "filename", "md5sum", "resource_url", "sha256"]]


def packages_table() -> pd.DataFrame:
    versions = {
        "fastnaomi": __version__,
        "python": platform.python_version(),
        **{module.__name__: module.__version__ for module in (np, pd, scipy, shapely)},
    }
    return pd.DataFrame({"name": list(versions), "version": list(versions.values())})


def _sources(frame: Frame) -> dict[str, dict[str, str]]:
    """Paths are made absolute, so that they hold from inside the package."""
    return {
        name: {**source, "path": locate(source) or source["path"]}
        for name, source in frame.sources.items()
    }


def _json(value: Any) -> str:
    """Strict JSON: a number that is not finite becomes null."""
    finite = json.loads(json.dumps(value), parse_constant=lambda _: None)
    return json.dumps(finite, indent=1) + "\n"
