"""Doubts about the projection and the calibration, in the user's words."""

from collections.abc import Sequence

import numpy as np

from fastnaomi.arrays import Bools, Floats
from fastnaomi.inference.posterior import Finding
from fastnaomi.io.tables import listing
from fastnaomi.naomi.calibration.record import Period
from fastnaomi.naomi.calibration.rooms import COUNTS
from fastnaomi.naomi.calibration.settings import has_r_tables, rule
from fastnaomi.naomi.calibration.targets import targets
from fastnaomi.naomi.frame import Frame
from fastnaomi.translation import mark, message

ABOUT_PROJECTION = "projected_prevalence"  # the one kind that holds for uncalibrated estimates too

_PEOPLE = {
    "plhiv": mark("people with HIV"),
    "art": mark("people on ART"),
    "infections": mark("new infections"),
    "unaware": mark("people unaware of their HIV"),
}
_FEWEST_PEOPLE = 1.0
_LEAST_SHARE = 1e-3  # of a stratum's target; the bounds on the logistic shift can cost less
_LEAST_DRAWS = 0.01  # fewer cannot set a 95% interval's end, or move a mean by one point
_HIGH_COVERAGE = 0.97
_LEAST_FALL = 1e-3


def about_projection(frame: Frame, saturated: Floats) -> list[Finding]:
    """`saturated` is time points x districts: the share of draws with a prevalence of 100%."""
    reached = saturated[1:] >= _LEAST_DRAWS
    if not reached.any():
        return []
    text = message(
        "Projected HIV prevalence reaches 100% for some sex and age group, in some draws, in "
        "{areas}, at {quarters}. Check how the population of those areas changes over time, and "
        "consider the option adjust_area_growth.",
        **_where_and_when(frame, reached),
    )
    return [Finding(kind=ABOUT_PROJECTION, level="caution", message=text)]


def projection_notes(frame: Frame, saturated: Floats) -> list[str]:
    """Names the places where too few draws reach 100% for `about_projection` to warn."""
    rare = (saturated[1:] > 0) & (saturated[1:] < _LEAST_DRAWS)
    if not rare.any():
        return []
    text = message(
        "In under {share:.0%} of the draws, projected HIV prevalence reaches 100% for some sex and "
        "age group in {areas}, at {quarters}. Those draws are kept, and are too few to matter.",
        share=_LEAST_DRAWS,
        **_where_and_when(frame, rare),
    )
    return [text]


def _where_and_when(frame: Frame, chosen: Bools) -> dict[str, str]:
    """`chosen` is the time points after T1 x districts."""
    labels = frame.area_labels
    areas = [labels[frame.districts[district]] for district in np.flatnonzero(chosen.any(axis=0))]
    quarters = [frame.quarters[1 + step] for step in np.flatnonzero(chosen.any(axis=1))]
    return {"areas": listing(areas, 30), "quarters": ", ".join(quarters)}


def about_targets(frame: Frame, periods: Sequence[Period]) -> list[Finding]:
    found = [_missed(frame, periods, name) for name in COUNTS]
    if not has_r_tables(frame):
        found.append(_lowered_coverage(frame, periods))
    return [finding for finding in found if finding]


def _missed(frame: Frame, periods: Sequence[Period], name: str) -> Finding | None:
    """With the level "none", each cell's target is its own uncalibrated mean."""
    how = rule(frame, name)
    misses = []
    for time, period in enumerate(periods, start=1):
        if name not in period.calibrated:
            continue
        wanted, found = period.raw[name], period.calibrated[name]
        if how.level != "none":
            goal = targets(frame, time, name, how)
            wanted, found = goal.totals, goal.sums(found)
        gap = found - wanted
        gap = gap[np.abs(gap) > _LEAST_SHARE * wanted]
        for people in (gap[gap < 0].sum(), gap[gap > 0].sum()):
            if abs(people) >= _FEWEST_PEOPLE:
                misses.append(f"{people:+.0f} ({frame.quarters[time - 1]})")
    if not misses:
        return None
    text = message(
        "Calibration misses its target for the number of {people!t} by {misses}. In some sex and "
        "age groups the target is more than the group can hold, or is too far from the model's "
        "estimate. Check the Spectrum file, and calibrate every count by the logistic method, or "
        "in coarser groups.",
        people=_PEOPLE[name],
        misses=", ".join(misses),
    )
    return Finding(kind="calibration_missed", level="caution", message=text)


def _lowered_coverage(frame: Frame, periods: Sequence[Period]) -> Finding | None:
    how = rule(frame, "art")
    if how.level == "none":
        return None
    quarters = []
    for time, period in enumerate(periods, start=1):
        goal = targets(frame, time, "art", how)
        with np.errstate(divide="ignore", invalid="ignore"):
            before, after = (
                goal.sums(means["art"]) / goal.sums(means["plhiv"])
                for means in (period.raw, period.calibrated)
            )
        if ((before > _HIGH_COVERAGE) & (after < before - _LEAST_FALL)).any():
            quarters.append(frame.quarters[time - 1])
    if not quarters:
        return None
    text = message(
        "Calibration lowers ART coverage from above {coverage:.0%} in some sex and age groups, at "
        "{quarters}. The intervals for coverage there, and its chances of passing a threshold, "
        "depend on the method of calibration as much as on the data. Check whether the ART counts "
        "are higher than Spectrum's.",
        coverage=_HIGH_COVERAGE,
        quarters=", ".join(quarters),
    )
    return Finding(kind="calibration_high_coverage", level="caution", message=text)
