"""The districts' populations and Spectrum's estimates at every time point, and between them."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fastnaomi.arrays import Bools, Floats, Ints
from fastnaomi.io.tables import Problems, Table, listing
from fastnaomi.naomi.frame.frame import Projection
from fastnaomi.naomi.frame.population import calibrate_population, interpolate_population
from fastnaomi.naomi.frame.projection import district_projection, region_step
from fastnaomi.naomi.frame.scope import Scope
from fastnaomi.naomi.frame.spectrum_rates import SpectrumRates, rates_at
from fastnaomi.naomi.frame.spectrum_years import SpectrumYears, spectrum_years
from fastnaomi.naomi.inputs.options import Options
from fastnaomi.naomi.strata import FIVE_YEAR_GROUPS, SEXES, quarter_id
from fastnaomi.translation import mark, message

_TIMES_WITH_AWARENESS = 3
_FULL_COVERAGE = 0.999
FULL_COVERAGE_OFFSET = 0.95  # stands in for it, as a coverage that the data can still move


@dataclass(frozen=True)
class TimePoint:
    """The populations are districts by sexes by ages."""

    raw_population: Floats
    population: Floats  # scaled to Spectrum's
    rates: dict[int, SpectrumRates]  # by region


@dataclass(frozen=True)
class Demography:
    regions: Ints  # each district's
    years: dict[int, SpectrumYears]  # by region
    times: tuple[TimePoint, ...]

    def district_rates(self, point: TimePoint) -> list[SpectrumRates]:
        return [point.rates[code] for code in self.regions.tolist()]

    def full_coverage(self, point: TimePoint) -> Bools:
        """Districts by sexes by ages: where Spectrum treats everyone."""
        return np.array([rates.coverage >= _FULL_COVERAGE for rates in self.district_rates(point)])


def read_demography(
    scope: Scope,
    tables: Mapping[str, Table],
    regions: Mapping[str, int] | None,
    options: Options,
    problems: Problems,
) -> Demography | None:
    """None if errors were added to `problems`, here or in finding the tables and `regions`."""
    populations = years = None
    if "population" in tables and tables["population"].ok:
        with problems.collecting():
            populations = interpolate_population(
                tables["population"], scope, options.quarters, problems
            )
    if "spectrum" in tables:
        with problems.collecting():
            years = spectrum_years(tables["spectrum"], options)
    if not (populations and regions and years):
        return None
    with problems.collecting():
        times = []
        for quarter, by_area in zip(options.quarters, populations, strict=True):
            time = quarter_id(quarter)
            rates = {code: rates_at(counts, time, options.model) for code, counts in years.items()}
            population = calibrate_population(
                by_area, scope, regions, rates, options, tables["population"].label, problems
            )
            raw = np.array([by_area[area] for area in scope.districts])
            times.append(TimePoint(raw_population=raw, population=population, rates=rates))
        problems.warnings[:] = dict.fromkeys(problems.warnings)  # Time points repeat some.
        codes = np.array([regions[area] for area in scope.districts], dtype=np.int64)
        demography = Demography(regions=codes, years=years, times=tuple(times))
        if options.model == "full" and options.output_aware_plhiv:
            _check_awareness(demography, options, tables["spectrum"].label, problems)
        return demography
    return None


def _check_awareness(
    demography: Demography, options: Options, label: str, problems: Problems
) -> None:
    lacking = [
        quarter
        for quarter, point in zip(
            options.quarters[:_TIMES_WITH_AWARENESS], demography.times, strict=False
        )
        if not all(rates.knows_awareness for rates in demography.district_rates(point))
    ]
    if lacking:
        problems.warn(
            label,
            message(
                "the number unaware of their status is missing around {quarters} for some or all "
                "ages. Everyone of those ages counts as aware, so awareness is too high",
                quarters=listing(lacking),
            ),
            column="unaware",
            remedy=mark("Use the PJNZ file itself, or set output_aware_plhiv to false."),
        )


def projections(demography: Demography, options: Options) -> tuple[Projection, ...]:
    """One for each step from a time point to the next."""
    codes = demography.regions.tolist()
    result = []
    for time, (start, end) in enumerate(itertools.pairwise(map(quarter_id, options.quarters))):
        steps = {
            code: region_step(years, years.projection_dates(options.corrections), start, end)
            for code, years in demography.years.items()
            if code in codes
        }
        projection = district_projection(
            [steps[code] for code in codes],
            before=demography.times[time].population,
            after=demography.times[time + 1].population,
            migration=options.adjust_area_growth,
        )
        result.append(projection)
    return tuple(result)


def spectrum_totals(demography: Demography, names: Mapping[int, str]) -> pd.DataFrame:
    """The targets of calibration, by time, region, sex and age group."""
    sexes, ages = zip(*itertools.product(SEXES, FIVE_YEAR_GROUPS), strict=True)
    parts = [
        pd.DataFrame(
            {
                "time": time,
                "spectrum_region_code": code,
                "spectrum_region_name": names[code],
                "sex": sexes,
                "age_group": ages,
                **{name: counts.ravel() for name, counts in point.rates[code].totals.items()},
                "population_raw": point.raw_population[demography.regions == code].sum(0).ravel(),
            }
        )
        for time, point in enumerate(demography.times, start=1)
        for code in np.unique(demography.regions).tolist()
    ]
    return pd.concat(parts, ignore_index=True)


def infant_shares(demography: Demography) -> pd.DataFrame:
    """By time, district and sex."""
    shares = [r.infant_shares for t in demography.times for r in demography.district_rates(t)]
    return pd.DataFrame({name: np.concatenate([s[name] for s in shares]) for name in shares[0]})
