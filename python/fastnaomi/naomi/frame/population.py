"""Each cell's population at a quarter."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fastnaomi.arrays import Floats, Ints
from fastnaomi.io.tables import Problems, Table, listing
from fastnaomi.io.tables.problems import refuse
from fastnaomi.naomi import strata
from fastnaomi.naomi.frame.scope import Scope
from fastnaomi.naomi.frame.spectrum_rates import SpectrumRates
from fastnaomi.naomi.frame.spectrum_years import between, ratio
from fastnaomi.naomi.inputs.options import Options
from fastnaomi.translation import counted, mark, message

_IN_PLACE_OF_ZERO = 0.1
PLAUSIBLE_FACTOR = 1.5


class _Given(NamedTuple):
    """The file's rows, each with its cell among those of the `areas`."""

    areas: list[str]
    cell: Ints
    quarter_id: Floats
    people: Floats


def _positions(values: pd.Series, order: Sequence[str]) -> np.ndarray:
    return pd.Index(list(order), dtype=object).get_indexer(pd.Index(values, dtype=object))


def _rows_at_level(table: Table, scope: Scope) -> pd.DataFrame:
    """The districts' own rows; for a district with none, sums over the next level that has some."""
    data = table.data
    level = data["area_id"].map(scope.hierarchy.level)
    own = data[level == scope.level]
    finer = data[level > scope.level]
    district = scope.fitted_area(finer["area_id"])
    finer = finer[~district.isin(own["area_id"].unique())]
    if finer.empty:
        return own
    depth = level[finer.index]
    finer = finer[depth == depth.groupby(district[finer.index]).transform("min")]
    sums = scope.sum_to_districts(finer, ["calendar_quarter", "sex", "age_group"], ["population"])
    return pd.concat([own, sums.dropna()], ignore_index=True)


def interpolate_population(
    table: Table, scope: Scope, calendar_quarters: Sequence[str], problems: Problems
) -> list[dict[str, Floats]]:
    """At each quarter, sexes by ages, for each area at the fitted level that has every cell."""
    rows = _rows_at_level(table, scope)
    areas = list(dict.fromkeys([*scope.districts, *rows["area_id"].unique()]))
    codes, quarters = pd.factorize(rows["calendar_quarter"])
    given = _Given(
        areas=areas,
        cell=_positions(rows["area_id"], areas) * strata.STRATA
        + _positions(rows["sex"], strata.SEXES) * strata.AGES
        + _positions(rows["age_group"], strata.FIVE_YEAR_GROUPS),
        quarter_id=np.array([strata.quarter_id(q) for q in quarters], dtype=np.float64)[codes],
        people=rows["population"].to_numpy(),
    )
    return [_at(quarter, given, scope, table.label, problems) for quarter in calendar_quarters]


def _at(
    calendar_quarter: str, given: _Given, scope: Scope, label: str, problems: Problems
) -> dict[str, Floats]:
    areas, cell, quarter_id, counts = given
    lag = quarter_id - strata.quarter_id(calendar_quarter)

    def nearest(side: np.ndarray) -> Floats:
        """For each cell, the distance to its nearest row on one side, and that row's count."""
        found = np.full((2, len(areas) * strata.STRATA), np.nan)
        by_distance = np.flatnonzero(side)[np.argsort(np.abs(lag[side]), kind="stable")]
        cells, first = np.unique(cell[by_distance], return_index=True)
        found[:, cells] = np.abs(lag[by_distance[first]]), counts[by_distance[first]]
        return found

    back, before = nearest(lag <= 0)
    ahead, after = nearest(lag >= 0)
    held = np.isnan(before) != np.isnan(after)
    inside = between(before, after, ratio(back, back + ahead))
    values = np.where(held, np.fmax(before, after), inside).reshape(len(areas), 2, strata.AGES)
    fitted = len(scope.districts)
    _check_complete(values[:fitted], scope, label)
    if count := int(held[: fitted * strata.STRATA].sum()):
        problems.warn(
            label,
            counted(
                "the quarters do not reach {quarter} for {count:,} cell, so the nearest quarter's "
                "population is used",
                "the quarters do not reach {quarter} for {count:,} cells, so the nearest quarter's "
                "population is used",
                count,
                quarter=calendar_quarter,
            ),
        )
    return {a: v for a, v in zip(areas, values, strict=True) if not np.isnan(v).any()}


def _check_complete(values: Floats, scope: Scope, label: str) -> None:
    gaps = []
    for area, absent in zip(scope.districts, np.isnan(values), strict=True):
        if absent.all():
            gaps.append(f"{area} (all rows)")
        else:
            gaps += [
                f"{area} {strata.SEXES[sex]} {strata.FIVE_YEAR_GROUPS[age]}"
                for sex, age in np.argwhere(absent)
            ]
    if gaps:
        raise refuse(
            label,
            message("there is no population for {people}", people=listing(gaps)),
            remedy=message(
                "Give both sexes and all 17 age groups for every area at level {level}, or choose "
                "another area_level.",
                level=scope.level,
            ),
        )


def calibrate_population(
    by_area: Mapping[str, Floats],
    scope: Scope,
    regions: Mapping[str, int],
    rates_by_region: Mapping[int, SpectrumRates],
    options: Options,
    label: str,
    problems: Problems,
) -> Floats:
    """Districts by sexes by ages, scaled to Spectrum's totals and never zero.

    The factors come from whole regions, also when only part of one is fitted.
    """
    population = np.array([by_area[area] for area in scope.districts])
    codes = np.array([regions[area] for area in scope.districts])
    lacking = {area: code for area, code in regions.items() if area not in by_area}
    method = options.spectrum_population_calibration
    groups = {
        "national": [sorted((rates_by_region.keys() - lacking.values()) | set(codes.tolist()))],
        "subnational": [[code] for code in np.unique(codes).tolist()],
        "none": [],
    }[method]
    zero = population == 0
    for group in groups:
        if absent := [area for area, code in lacking.items() if code in group]:
            raise refuse(
                label,
                message(
                    "scaling to Spectrum needs the population of the whole region, but it is "
                    "incomplete for {missing}",
                    missing=listing(absent),
                ),
                remedy=mark('Add those areas, or set spectrum_population_calibration to "none".'),
            )
        total = np.sum([by_area[area] for area, code in regions.items() if code in group], axis=0)
        target = np.sum([rates_by_region[code].totals["population"] for code in group], axis=0)
        population[np.isin(codes, group)] *= ratio(target, total, 1.0)
        if not 1 / PLAUSIBLE_FACTOR <= total.sum() / max(target.sum(), 1) <= PLAUSIBLE_FACTOR:
            problems.warn(
                label,
                message(
                    "the population of {ours:,.0f} was scaled to Spectrum's {theirs:,.0f} (region "
                    "{regions})",
                    ours=total.sum(),
                    theirs=target.sum(),
                    regions=listing(group),
                ),
                remedy=mark("Check the units, and that both files are for the same place."),
            )
    zero |= population == 0
    if zero.any():
        places = listing(np.array(scope.districts)[zero.any(axis=(1, 2))])
        problems.warn(
            label,
            counted(
                "the population is zero in {count:,} cell, and {instead} is used instead: {areas}",
                "the population is zero in {count:,} cells, and {instead} is used instead: {areas}",
                int(zero.sum()),
                instead=_IN_PLACE_OF_ZERO,
                areas=places,
            ),
        )
    return np.where(zero, _IN_PLACE_OF_ZERO, population)
