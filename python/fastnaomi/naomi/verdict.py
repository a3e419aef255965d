"""Naomi's part of a fit's verdict: its inputs, its agreement with them, and its estimates."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fastnaomi.inference.posterior import Posterior
from fastnaomi.inference.verdict import Reason, reasons_from
from fastnaomi.naomi import strata
from fastnaomi.naomi.calibration.cache import calibration_of, remember
from fastnaomi.naomi.calibration.settings import is_full
from fastnaomi.naomi.indicators.plausibility import CEILINGS, implausible
from fastnaomi.naomi.indicators.selection import select
from fastnaomi.naomi.indicators.tables import statistics_table
from fastnaomi.naomi.predictive import COUNT_KINDS, checked_observations, for_checking
from fastnaomi.naomi.wording import KINDS
from fastnaomi.translation import mark, message

if TYPE_CHECKING:
    from fastnaomi.naomi.model import Naomi

_MOST_OUTSIDE = 0.15  # three times the share that chance puts outside a 95% range
_FEWEST_OUTSIDE = 3  # among a handful of rows, one or two outside is luck
_MOST_BLAMED = 3
_LEAST_BLAMED_DEVIATION = 4  # in standard deviations


def reasons(model: Naomi, post: Posterior) -> list[Reason]:
    of_inputs = [Reason("caution", text) for text in model.frame.warnings]
    few = for_checking(post)
    if not (np.isfinite(few.latent).all() and np.isfinite(few.hyper).all()):
        return of_inputs
    if not (post.chains or post.convergence.ok):
        # The estimates of a failed search would only add complaints that follow from it.
        return [*_most_at_fault(model, post), *of_inputs]
    return [
        *of_inputs,
        *reasons_from(model.calibration_findings(post)),
        *_projection_notes(model, post),
        *_agreement(post),
        *_plausibility(model, post, few),
    ]


def _most_at_fault(model: Naomi, post: Posterior) -> list[Reason]:
    """The areas and kinds of data that lie furthest from the model where its search ended."""
    rows = model.frame.observations
    mean, variance = model.observation_moments(post.latent_mode[None], post.hyper_mode[None])
    count = rows["kind"].isin(COUNT_KINDS)
    expected = np.where(count, mean[:, 0], rows["m"] * mean[:, 0])
    spread = np.where(count, variance[:, 0], expected * (1 - mean[:, 0]))
    # One person more in the variance keeps a single case in a tiny sample from standing out.
    deviation = (rows["y"] - expected).abs() / np.sqrt(np.abs(spread) + 1)
    furthest = deviation.groupby([rows["kind"], rows["area_id"]]).max().nlargest(_MOST_BLAMED)
    named = model.frame.area_labels
    blame = mark("{kind!t} in {area} is among the data furthest from the model. Check it first.")
    return [
        Reason("caution", message(blame, kind=KINDS[kind], area=named[area]))
        for kind, area in furthest.index[furthest > _LEAST_BLAMED_DEVIATION]
    ]


def _projection_notes(model: Naomi, post: Posterior) -> list[Reason]:
    notes = calibration_of(model, post).notes if is_full(model.frame) else ()
    return [Reason("sound", text) for text in notes]


def _agreement(post: Posterior) -> list[Reason]:
    checked = checked_observations(post)
    found = []
    for kind, outside in checked.groupby("kind", observed=True)["outside"]:
        if outside.mean() > _MOST_OUTSIDE and outside.sum() >= _FEWEST_OUTSIDE:
            text = message(
                "{kind!t}: {outside:,} of {total:,} observations are outside the range that the "
                "model expects. The data sources may disagree.",
                kind=KINDS[str(kind)],
                outside=outside.sum(),
                total=len(outside),
            )
            found.append(Reason("caution", text))
    inside = message(
        "{inside:,} of {total:,} observations are inside the range that the model expects. That "
        "cannot show that they are right, since the model was fitted to them.",
        inside=(~checked["outside"]).sum(),
        total=len(checked),
    )
    return found or [Reason("sound", inside)]


def _plausibility(model: Naomi, post: Posterior, few: Posterior) -> list[Reason]:
    """Looks at single cells, since no larger group can be above all of its cells."""
    frame = model.frame
    if is_full(frame):
        remember(frame, few, calibration_of(model, post))
    cells = select(
        frame,
        indicators=list(CEILINGS),
        areas=frame.districts,
        sexes=strata.SEXES,
        age_groups=strata.FIVE_YEAR_GROUPS,
    )
    table = statistics_table(model, few, cells, threads=1)
    return [Reason("caution", text) for text in implausible(table)]
