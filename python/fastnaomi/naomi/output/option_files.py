"""A fit's options, in the YAML files where R naomi keeps them."""

from collections.abc import Mapping, Sequence
from typing import Any

from fastnaomi.naomi.calibration.settings import is_calibrated, is_full
from fastnaomi.naomi.frame import Frame
from fastnaomi.naomi.inputs.options import CALIBRATION_OPTIONS
from fastnaomi.naomi.inputs.periods import data_periods
from fastnaomi.naomi.output.fitted import fitted_surveys, fitted_times, survey_quarters

_DATA_OPTION_PREFIXES = (
    "survey_",
    "use_",
    "deff_",
    "include_art_",
    "artnum_",
    "anc_prevalence_year",
    "anc_art_coverage_year",
)
_POPULATION = "spectrum_population_calibration"
_R_MODEL_OPTIONS = (
    "area_scope",
    "area_level",
    *(f"calendar_quarter_t{time}" for time in range(1, 5)),
    "artattend",
    "artattend_t2",
    "anchor_home_district",
    "psnu_level",
)
_R_CALIBRATION_OPTIONS = [name for name in CALIBRATION_OPTIONS if name != "calibration_tables"]


def option_files(frame: Frame) -> dict[str, str]:
    import yaml

    options = frame.options.to_dict()
    parts = _as_r_has_them(frame) if is_full(frame) else _divided(options)
    return {
        name: yaml.safe_dump(values, sort_keys=False, allow_unicode=True)
        for name, values in {"info/options.yml": options, **parts}.items()
    }


def _divided(options: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The simplified model puts each of its options in one of the three files."""
    data = {k: v for k, v in options.items() if k.startswith(_DATA_OPTION_PREFIXES)}
    model = {k: v for k, v in options.items() if k not in data and k != _POPULATION}
    return {
        "fit/model_options.yml": model,
        "fit/data_options.yml": data,
        "fit/calibration_options.yml": {_POPULATION: options[_POPULATION]},
    }


def _as_r_has_them(frame: Frame) -> dict[str, dict[str, Any]]:
    """R needs just these keys to save the package again, or to write its checklist."""
    options = frame.options.to_dict()
    model = {name: options[name] for name in _R_MODEL_OPTIONS}
    calibration = {name: options[name] for name in _R_CALIBRATION_OPTIONS}
    done = calibration if is_calibrated(frame) else {}
    return {
        "fit/model_options.yml": model | {"area_scope": _r_vector(model["area_scope"])},
        "fit/data_options.yml": _survey_options(frame) | _programme_options(frame),
        "fit/calibration_options.yml": {_POPULATION: options[_POPULATION], **done},
        "info/calibration_options.yml": calibration,
    }


def _survey_options(frame: Frame) -> dict[str, Any]:
    in_file = survey_quarters(frame, "prevalence")
    lists = {
        "prev_survey_available": list(in_file),
        "prev_survey_available_quarters": _distinct(list(in_file.values())),
        "artcov_survey_available": list(survey_quarters(frame, "art_coverage")),
    }
    for prefix, indicator in (("prev", "prevalence"), ("artcov", "art_coverage")):
        chosen = fitted_surveys(frame, indicator)
        quarters = survey_quarters(frame, indicator)
        lists[f"{prefix}_survey_ids"] = chosen
        lists[f"{prefix}_survey_quarters"] = _distinct([quarters[survey] for survey in chosen])
    return {name: _r_vector(values) for name, values in lists.items()}


def _programme_options(frame: Frame) -> dict[str, Any]:
    counts: dict[str, str | None] = {}
    antenatal: dict[str, int | None] = {}
    for period in data_periods(frame.options):
        has_counts = period.time in fitted_times(frame, "art_number")
        has_anc = period.time in fitted_times(frame, "anc_prevalence")
        year = period.anc_years["anc_prevalence"]
        counts[f"artnum_calendar_quarter_t{period.time}"] = (
            period.art_quarter if has_counts else None
        )
        antenatal[f"anc_prev_year_t{period.time}"] = year if has_anc else None
    return {**counts, **antenatal}


def _distinct(quarters: Sequence[str | None]) -> list[str]:
    return sorted({quarter for quarter in quarters if quarter})


def _r_vector(values: Sequence[str]) -> str | list[str]:
    """R writes a list of one as a bare value."""
    return values[0] if len(values) == 1 else list(values)
