"""Tells which rows of a survey file the options could fit. Faults in the rest stop nothing."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fastnaomi.arrays import Ints
from fastnaomi.io.tables import one_of, suggestion
from fastnaomi.naomi import strata
from fastnaomi.naomi.inputs.hierarchy import Hierarchy
from fastnaomi.naomi.inputs.options import Options
from fastnaomi.naomi.inputs.sexes import parse_sex

_OPTION_OF = {
    "prevalence": "survey_prevalence",
    "art_coverage": "survey_art_coverage",
    "recent_infected": "survey_recently_infected",
    "viral_suppression_plhiv": "survey_viral_suppression",
}
parse_indicator = one_of(
    _OPTION_OF,
    {
        "prev": "prevalence",
        "artcov": "art_coverage",
        "recent": "recent_infected",
        "vls": "viral_suppression_plhiv",
    },
)
_AGE_CODE = re.compile(r"Y\d{3}_\d{3}")


def _distinct(column: pd.Series) -> tuple[Ints, list[str]]:
    """Each cell's place among the distinct texts, or -1 if it is missing."""
    codes, texts = pd.factorize(column.to_numpy())
    return codes, list(texts)


@dataclass(frozen=True)
class SurveyChoice:
    options: Options
    areas: Hierarchy | None

    def could_fit(self, rows: pd.DataFrame) -> pd.Series:
        """`rows` hold text as it was written. A cell that cannot be read rules nothing out."""
        indicator, indicators = _distinct(rows["indicator"])
        survey, surveys = _distinct(rows["survey_id"])
        named = np.zeros((len(indicators) + 1, len(surveys) + 1), dtype=bool)
        for i, text in enumerate(indicators):
            fitted = self._surveys(text)
            named[i, :-1] = [name.casefold() in fitted for name in surveys]
        chosen = named[indicator, survey]
        tests: dict[str, Callable[[str], bool]] = {
            "res_type": lambda text: text.casefold() not in ("urban", "rural"),
            "area_id": self._area_could_fit,
            "sex": self._sex_could_fit,
            "age_group": self._ages_could_fit,
        }
        for name, test in tests.items():
            if name in rows:
                codes, texts = _distinct(rows[name])
                chosen &= np.array([*map(test, texts), True])[codes]
        return pd.Series(chosen, index=rows.index)

    def _surveys(self, indicator: str) -> list[str]:
        """The ids under which an indicator's rows are fitted. A blank id might be any of them."""
        try:
            options = [_OPTION_OF[parse_indicator(indicator)]]
        except ValueError:
            misspelt = not indicator or suggestion(indicator, _OPTION_OF)
            options = list(_OPTION_OF.values()) if misspelt else []
        names = [name.casefold() for option in options for name in getattr(self.options, option)]
        return [*names, ""] if names else []

    def _area_could_fit(self, area: str) -> bool:
        if self.areas is None or area not in self.areas.level:
            return True
        scope = {name.casefold() for name in self.options.area_scope}
        inside = any(above.casefold() in scope for above in self.areas.lineage(area))
        finer_by = self.areas.level[area] - self.options.area_level
        if self.options.use_survey_aggregate and finer_by < 0:
            return True
        return inside and finer_by == 0

    def _sex_could_fit(self, text: str) -> bool:
        try:
            return self.options.use_survey_aggregate or parse_sex(text) != "both"
        except ValueError:
            return True

    def _ages_could_fit(self, text: str) -> bool:
        try:
            code = strata.parse_age_group(text)
        except ValueError:
            # A code whose ages run backwards is in files that R naomi fits, which passes over it.
            return not _AGE_CODE.fullmatch(text)
        return self.options.use_survey_aggregate or code in strata.FIVE_YEAR_GROUPS
