"""From posterior draws to HIV indicators by area, sex and age."""

from fastnaomi.naomi.indicators.attendance import art_attendance
from fastnaomi.naomi.indicators.tables import exceedance, indicator_draws, indicators

__all__ = ["art_attendance", "exceedance", "indicator_draws", "indicators"]
