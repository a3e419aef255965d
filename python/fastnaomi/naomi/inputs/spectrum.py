"""Spectrum's estimates by region, year, sex and single age, and its totals of people on ART."""

import dataclasses
import os
from pathlib import Path

import numpy as np
import pandas as pd

from fastnaomi.io.tables import Column, Problems, Table, TableSource, listing, read_table
from fastnaomi.naomi import strata
from fastnaomi.naomi.inputs.pjnz_table import PjnzTable, is_spectrum_archive
from fastnaomi.naomi.inputs.sexes import sex_column
from fastnaomi.translation import mark, message

_HALF_A_PERSON = 0.5
SINGLE_AGES = 81
COUNTS = ("totpop", "hivpop", "artpop", "artpop_dec31", "infections")
PREGNANCY = ("asfr", "pregprev", "pregartcov")
KEY = ("spectrum_region_code", "year", "sex", "age")
COLUMNS = (
    Column("spectrum_region_code", "integer", minimum=0),
    Column("year", "integer", minimum=1900, maximum=2200),
    Column("quarter", "integer", minimum=1, maximum=4),
    sex_column(both=False),
    Column("age", "integer", minimum=0, maximum=SINGLE_AGES - 1),
    *(Column(name, "number", maximum=1e10) for name in COUNTS),
    *(Column(name, "number", blank=True, minimum=-0.01, maximum=10) for name in PREGNANCY),
    Column("unaware", "number", required=False, blank=True, maximum=1e10),
)
ART_TOTALS = ("art_dec31_reported", "art_dec31_attend", "art_dec31_reside")
ART_KEY = ("spectrum_region_code", "year", "sex", "age_group")


def _art_age_group(text: str) -> str:
    code = strata.parse_age_group(text)
    if code not in ("Y000_014", "Y015_999"):
        raise ValueError(mark("Use Y000_014 for children and Y015_999 for adults."))
    return code


ART_COLUMNS = (
    Column("spectrum_region_code", "integer", minimum=0),
    Column("year", "integer", minimum=1900, maximum=2200),
    sex_column(both=True),
    Column("age_group", parse=_art_age_group),
    *(Column(name, "number", minimum=0, maximum=1e10) for name in ART_TOTALS),
)


def read_spectrum(
    source: TableSource, problems: Problems, *, awareness: bool = True, years: range | None = None
) -> Table | None:
    """A complete table, sorted by KEY. Only `unaware` may be missing or negative.

    Without `awareness`, a PJNZ's `unaware` is left missing, which saves a simulation. `years` are
    those that the fit reads: doubts about other years get no warning.
    """
    table: Table | None = None
    if isinstance(source, str | os.PathLike) and is_spectrum_archive(Path(source)):
        from fastnaomi.naomi.inputs.pjnz import read_pjnz

        with problems.collecting():
            table = read_pjnz(Path(source), problems, awareness=awareness, years=years)
    else:
        table = read_table(source, COLUMNS, name="spectrum", problems=problems)
    if table is None or not table.ok or not table.check_unique(KEY, problems):
        return None
    before = len(problems.errors)
    data = table.data.sort_values(list(KEY))
    _check_complete(data, table.label, problems)
    fitted = data if years is None else data[data["year"].isin(years)]
    _check_negative(fitted, table.label, problems)
    values = [*COUNTS, *PREGNANCY]  # `unaware` is summed over ages before it is clipped, as in R.
    if clipped := int((data[values] < 0).to_numpy().sum()):
        problems.note(
            message(
                "{file}: negative values were set to 0 ({clipped:,} of them).",
                file=table.label,
                clipped=clipped,
            )
        )
        data[values] = data[values].clip(lower=0)
    return dataclasses.replace(table, data=data) if len(problems.errors) == before else None


def read_spectrum_art(
    source: TableSource | None, spectrum: Table | None, problems: Problems
) -> Table | None:
    """The totals on ART, sorted by ART_KEY: from `source`, or else from the PJNZ behind `spectrum`.

    The result is None if neither has them, or if there was an error.
    """
    table = None
    if source is not None:
        table = read_table(source, ART_COLUMNS, name="spectrum_art", problems=problems)
    elif isinstance(spectrum, PjnzTable):
        table = Table(
            data=spectrum.art,
            label=spectrum.label,
            path=spectrum.path,
            sha256=spectrum.sha256,
            present=frozenset(spectrum.art.columns),
            ok=True,
        )
    if table is None or not table.ok or not table.check_unique(ART_KEY, problems):
        return None
    return dataclasses.replace(table, data=table.data.sort_values(list(ART_KEY)))


def _check_negative(data: pd.DataFrame, label: str, problems: Problems) -> None:
    """Spectrum leaves some counts a little under zero. One far under zero is a sign of damage."""
    totals = data.groupby(["spectrum_region_code", "year"])[list(COUNTS)].transform("sum")
    for name in COUNTS:
        small = 1 + np.maximum(1e-3 * data["totpop"].abs(), 0.01 * totals[name])
        damaged = data[name] < -small
        negative = damaged if damaged.any() else data[name] < -_HALF_A_PERSON
        if not negative.any():
            continue
        least = data[name].min()
        years = listing(data["year"][negative].unique())
        rows = data.index[negative] if data.index.name == "row" else ()
        if damaged.any():
            remedy = mark("Open the file in Spectrum, calculate its results again, and save it.")
            cause = message("counts fall to {least:g}, in {years}", least=least, years=years)
            problems.error(label, cause, rows=rows, column=name, remedy=remedy)
        else:
            cause = message(
                "counts fall to {least:g}, in {years}, and were set to 0", least=least, years=years
            )
            problems.warn(label, cause, rows=rows, column=name)


def _check_complete(data: pd.DataFrame, label: str, problems: Problems) -> None:
    years = data.groupby(["spectrum_region_code", "year"])["quarter"].agg(["size", "min", "max"])
    for wrong, cause in (
        (
            years["size"] != 2 * SINGLE_AGES,
            mark("some sexes or ages from 0 to 80 have no row in region {region}: {years}"),
        ),
        (
            years["min"] != years["max"],
            mark("the rows of one year have different quarters in region {region}: {years}"),
        ),
    ):
        for region, own in years[wrong].reset_index().groupby("spectrum_region_code"):
            text = message(cause, region=region, years=listing(own["year"]))
            problems.error(label, text, remedy=mark("Use the PJNZ file itself."))
