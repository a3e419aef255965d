"""Forms the draws of every wanted row, an area at a time, and reduces them on several threads."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from fastnaomi.arguments import thread_count
from fastnaomi.arrays import Floats
from fastnaomi.inference.posterior import Posterior
from fastnaomi.naomi.calibration.cache import calibration_of
from fastnaomi.naomi.calibration.rooms import RESIDENTS_OF
from fastnaomi.naomi.calibration.settings import is_full
from fastnaomi.naomi.draws import Counts, mode_and_draws
from fastnaomi.naomi.indicators.area_rows import AreaRows
from fastnaomi.naomi.indicators.catalogue import INDICATORS, Formula
from fastnaomi.naomi.indicators.counts import district_counts, sum_districts
from fastnaomi.naomi.indicators.full_counts import full_counts
from fastnaomi.naomi.indicators.selection import PeriodRows, Selection
from fastnaomi.naomi.process import NaomiProcess
from fastnaomi.naomi.strata import Stratum

# Gives a few numbers for each of an area's rows, as `AreaRows.statistics` does.
Reduce = Callable[[AreaRows, Counts], Floats]

_MOST_THREADS = 8  # each holds an area's draws, and one thread feeds them all


@dataclass(frozen=True)
class KeptDraws:
    """Asks `evaluate` to keep the draws of a few rows as it goes, which saves a second pass.

    The rows' indicators must be among those selected, at every time point.
    """

    rows: dict[str, Stratum]  # by indicator
    draws: dict[tuple[str, int], Floats] = field(default_factory=dict)  # by area and time


def evaluate(
    model: NaomiProcess,
    post: Posterior,
    selection: Selection,
    reduce: Reduce,
    *,
    width: int,
    threads: int | None,
    keep: KeptDraws | None = None,
) -> Floats:
    """`reduce` of every selected row, as rows x `width`."""
    workers = min(thread_count(threads), _MOST_THREADS)
    members = {area: model.frame.members[area] for area in selection.areas["area_id"]}
    districts = np.unique(np.concatenate(list(members.values()))).tolist()
    place = {area: i for i, area in enumerate(members)}
    renamed = {} if model.frame.options.artattend else RESIDENTS_OF
    parameters = mode_and_draws(post)
    calibration = calibration_of(model, post, workers) if selection.calibrated else None

    def formula_of(name: str) -> Formula:
        return INDICATORS[name].formula.renamed(renamed)

    if keep:
        few = [(formula_of(name), [row]) for name, row in keep.rows.items()]
        kept_rows = AreaRows(few, draws=len(post.latent))

    def fill_period(period: PeriodRows, out: Floats) -> None:
        blocks = [(formula_of(name), wanted) for name, wanted in period.strata.items()]
        rows = AreaRows(blocks, draws=len(post.latent))
        source = partial(district_counts, model, parameters)
        if is_full(model.frame):
            constants = calibration.periods[period.time - 1] if calibration else None
            source = partial(full_counts, model, parameters, constants)
        stream = source(
            time=period.time, districts=districts, quantities=set(rows.quantities), threads=workers
        )

        def fill_areas(areas: list[str], counts: Counts) -> None:
            out[[place[area] for area in areas]] = reduce(rows, counts)
            if keep:
                draws = kept_rows.draws(counts)
                keep.draws.update({(area, period.time): draws for area in areas})

        _for_each(sum_districts(stream, members), fill_areas, workers)

    result = np.empty((len(place), selection.rows_per_area, width))
    start = 0
    for period in selection.periods:
        fill_period(period, result[:, start : start + period.size])
        start += period.size
    return result.reshape(-1, width)


def _for_each(
    work: Iterable[tuple[list[str], Counts]],
    task: Callable[[list[str], Counts], None],
    threads: int,
) -> None:
    """Run `task` on each item. Unlike `Executor.map`, this takes only a few items ahead."""
    if threads == 1:
        for areas, counts in work:
            task(areas, counts)
        return
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[None]] = deque()
        for areas, counts in work:
            pending.append(pool.submit(task, areas, counts))
            if len(pending) > 2 * threads:
                pending.popleft().result()
        for future in pending:
            future.result()


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """A share of nobody is NaN."""
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = numerator / denominator
    if not denominator.all():
        shares[np.isinf(shares)] = np.nan
    return shares
