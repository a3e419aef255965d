"""The last lines of a command that fits: the headline figures, the verdict and the exit code."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial
from typing import TYPE_CHECKING

from fastnaomi.cli import exits, printing
from fastnaomi.translation import mark, message, translate

if TYPE_CHECKING:
    import pandas as pd

    from fastnaomi.inference.posterior import Posterior
    from fastnaomi.naomi.frame import Frame

_LEVELS = {
    "sound": mark("Verdict: sound."),
    "caution": mark("Verdict: caution."),
    "doubtful": mark("Verdict: doubtful."),
}
_MOST_REASONS = 3
# Each indicator's ages, and the format of its values.
_HEADLINE = {
    "prevalence": ("Y015_049", ".2%"),
    "plhiv": ("Y015_999", ",.0f"),
    "art_coverage": ("Y015_999", ".1%"),
    "incidence": ("Y015_049", ".3%"),
}


def say_headline(
    frame: Frame, indicators: pd.DataFrame, about: str = "", *, language: str = "en"
) -> None:
    """The main estimates for the largest area of a Naomi fit, from its table of indicators."""
    from fastnaomi.naomi import caveats
    from fastnaomi.naomi.wording import top_areas, usual_time

    table = indicators[indicators["area_id"] == top_areas(frame)[0]]
    table = table[
        (table["calendar_quarter"] == frame.quarters[usual_time(frame.quarters) - 1])
        & (table["sex"] == "both")
        & table["indicator"].isin(_HEADLINE)
    ].reset_index(drop=True)
    rows = {(row["indicator"], row["age_group"]): row for row in table.to_dict("records")}
    say = partial(translate, language=language)
    place = f"{table['area_name'][0]}, {say(table['quarter_label'][0])}"
    heading = say(mark("with 95% intervals:"))
    printing.say(f"\n{about and about + ': '}{place}, {heading}")
    remarks = caveats.by_indicator(frame)
    for indicator, (ages, style) in _HEADLINE.items():
        row = rows[indicator, ages]
        mean, lower, upper = (format(row[name], style) for name in ("mean", "lower", "upper"))
        line = message(
            "{label!t}, ages {ages}: {mean} ({lower} to {upper})",
            label=row["indicator_label"],
            ages=row["age_group_label"],
            mean=mean,
            lower=lower,
            upper=upper,
        )
        printing.say(f"  {say(line)}")
        if indicator in remarks:
            printing.say(f"    {say(remarks[indicator])}")


def conclude(
    post: Posterior, about: str = "", *, said: Collection[str] = (), language: str = "en"
) -> int:
    """Print the verdict, and return its exit code. `said` has the warnings already printed."""
    say = partial(translate, language=language)
    verdict = post.verdict
    for text in verdict.concerns:
        if not any(warning.startswith(text) for warning in said):  # an export may add to one
            printing.warn(text, about, language)
    if verdict.level == "doubtful":
        text = mark("this fit is doubtful. Its results were written, but do not rely on them.")
        printing.warn(text, about, language)
    level = say(_LEVELS[verdict.level])
    printing.say(f"\n{about and about + ': '}{level} {say(verdict.heading)}.")
    reasons = verdict.concerns or verdict.reasons
    for text in reasons[:_MOST_REASONS]:
        printing.say(f"- {say(text)}")
    if len(verdict.concerns) > _MOST_REASONS:
        rest = message("The warnings above have {count} more.", count=len(reasons) - _MOST_REASONS)
        printing.say(f"- {say(rest)}")
    if post.chains and post.chains.stopped == "interrupted":
        return exits.INTERRUPTED
    return exits.DOUBTFUL_FIT if verdict.level == "doubtful" else exits.SUCCESS
