"""A calibration as a section of a saved fit. The names here are in users' files for ever."""

import numpy as np

from fastnaomi.inference.saving import findings_entries, read_findings
from fastnaomi.io import kinds
from fastnaomi.io.sections import Entries, Section
from fastnaomi.naomi import strata
from fastnaomi.naomi.calibration.record import Calibration, Period
from fastnaomi.naomi.calibration.rooms import counts_with_means
from fastnaomi.naomi.calibration.settings import has_r_tables, is_calibrated
from fastnaomi.naomi.draws import Counts
from fastnaomi.naomi.frame import Frame

SECTION = "naomi/calibration"


def calibration_entries(calibration: Calibration) -> Entries:
    entries = dict(findings_entries(calibration.findings))
    if calibration.notes:
        entries["notes"] = list(calibration.notes)
    for time, period in enumerate(calibration.periods, start=1):
        parts = {
            "raw": period.raw,
            "calibrated": period.calibrated,
            "draw_constants": period.draw_constants,
            "mode_constants": period.mode_constants,
        }
        for part, counts in parts.items():
            entries |= {f"t{time}_{part}_{name}": values for name, values in counts.items()}
    return entries


def read_calibration(section: Section, frame: Frame) -> Calibration:
    """Raises ValueError if the section is damaged."""
    times = range(1, len(frame.quarters) + 1)
    return Calibration(
        periods=tuple(_read_period(section, frame, time) for time in times),
        findings=read_findings(section),
        notes=section.optional("notes", kinds.texts) or (),
    )


def _read_period(section: Section, frame: Frame, time: int) -> Period:
    def read(part: str, names: list[str]) -> Counts:
        counts = {name: section.take(f"t{time}_{part}_{name}", kinds.floats) for name in names}
        shape = (len(frame.districts) * strata.STRATA,)
        if any(values.shape != shape for values in counts.values()):
            raise ValueError("its calibration does not match its model")
        return {name: values.astype(np.float64) for name, values in counts.items()}

    means = counts_with_means(frame, time)
    scaled = means if is_calibrated(frame) and not has_r_tables(frame) else []
    return Period(
        raw=read("raw", means),
        calibrated=read("calibrated", means),
        draw_constants=read("draw_constants", scaled),
        mode_constants=read("mode_constants", scaled),
    )
