"""What the calibration of one posterior comes to."""

from dataclasses import dataclass

from fastnaomi.inference.posterior import Finding
from fastnaomi.naomi.draws import Counts


@dataclass(frozen=True, kw_only=True, eq=False)
class Period:
    """One time point. Each count is a vector over its cells, and population is not among them."""

    raw: Counts  # the means before calibration
    calibrated: Counts  # and after it; the same if every level is "none"
    draw_constants: Counts  # empty if the draws are not calibrated
    mode_constants: Counts


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration:
    periods: tuple[Period, ...]
    findings: tuple[Finding, ...]
    notes: tuple[str, ...] = ()  # what was seen, but is too slight for a finding
