"""From options and inputs to a Frame, going on past each fault for as long as it can."""

import dataclasses
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fastnaomi.io.tables import Problems, ProblemsError, Table
from fastnaomi.naomi.frame import demography, describe, effects, geography, regions
from fastnaomi.naomi.frame.cells import cell_table
from fastnaomi.naomi.frame.consistency import check_consistency
from fastnaomi.naomi.frame.frame import Frame
from fastnaomi.naomi.frame.observations import choose_observations, without_zero_counts
from fastnaomi.naomi.frame.programme_totals import compare_totals
from fastnaomi.naomi.frame.scope import Scope, choose_scope
from fastnaomi.naomi.frame.supplied import describe_supplied
from fastnaomi.naomi.inputs.areas import read_areas
from fastnaomi.naomi.inputs.hierarchy import Hierarchy
from fastnaomi.naomi.inputs.options import Options
from fastnaomi.naomi.inputs.request import Request, read_request
from fastnaomi.naomi.inputs.tables import read_tables
from fastnaomi.translation import message


@dataclasses.dataclass(frozen=True)
class Draft:
    """A frame that has all that a fit needs, and a function that makes the whole one.

    What is left only adds warnings, notes, and what the results need.
    """

    frame: Frame
    finish: Callable[[], Frame]


def read_frame(options_path: str | os.PathLike[str] | None = None, **keywords: Any) -> Frame:
    """Read an options file and the inputs that it names.

    Keywords are options and inputs (paths, DataFrames, or a GeoJSON dict), and override the file.
    Raises InputError, listing every problem found.
    """
    problems = Problems()
    frame = build_frame(options_path, keywords, problems)
    if frame is None:
        raise ProblemsError(*problems.errors)
    return frame


def read_draft(options_path: str | os.PathLike[str]) -> Draft:
    """Raises InputError, as `read_frame` does."""
    problems = Problems()
    draft = _build_draft(options_path, {}, problems)
    if draft is None:
        raise ProblemsError(*problems.errors)
    return draft


def build_frame(
    options_path: str | os.PathLike[str] | None, keywords: Mapping[str, Any], problems: Problems
) -> Frame | None:
    """The frame, or None if errors were added to `problems`."""
    with problems.collecting():
        draft = _build_draft(options_path, keywords, problems)
        return draft.finish() if draft else None
    return None


def _build_draft(
    options_path: str | os.PathLike[str] | None, keywords: Mapping[str, Any], problems: Problems
) -> Draft | None:
    with problems.collecting():
        request = read_request(options_path, keywords, problems)
        areas = read_areas(request.inputs["areas"], problems) if "areas" in request.inputs else None
        tables = read_tables(request, areas, problems)
        if areas and request.options:
            scope = choose_scope(areas, request.options, request.label, problems)
            return _assemble(scope, tables, request.options, request, problems)
    return None


def _assemble(
    scope: Scope,
    tables: Mapping[str, Table],
    options: Options,
    request: Request,
    problems: Problems,
) -> Draft | None:
    full = options.model == "full"
    codes = None
    if "spectrum" in tables:
        with problems.collecting():
            codes = regions.region_codes(scope, tables["spectrum"])
    left_out = regions.left_out_of_regions(scope, codes) if codes else []
    if full:
        options = regions.with_calibration_levels(options, left_out, request.label, problems)
    people = demography.read_demography(scope, tables, codes, options, problems)
    reported = choose_observations(scope, tables, codes, options, problems)
    observations = None if reported is None else without_zero_counts(reported)
    if observations is not None and not problems.errors:
        effects.check_requested(observations, options, request.label, problems)
    geometry = geography.boundaries(scope, problems)
    neighbours = geography.checked_neighbours(scope, geometry, problems)
    if problems.errors or codes is None or people is None or observations is None:
        return None
    n = len(scope.districts)
    scaled, scaled_rank = geography.scaled_icar(n, neighbours)
    icar, rank = geography.anchor_pieces(scaled)
    if rank > scaled_rank:
        problems.note(
            message(
                "The map is in {pieces} pieces, besides any islands. Districts borrow from "
                "neighbours only within their piece.",
                pieces=rank - scaled_rank + 1,
            )
        )
    levels = effects.age_levels(observations, options)
    age_index = effects.age_indices(levels, options, n)
    blocks = effects.latent_blocks(observations, age_index, options, n)
    describe.describe_islands(scope, np.setdiff1d(np.arange(n), neighbours), problems)
    describe.describe_model(observations, blocks, options, problems)
    # ART totals that come out of the PJNZ are not an input of their own.
    given = {name: table for name, table in tables.items() if name in request.inputs}
    sources: dict[str, Hierarchy | Table] = {"areas": scope.hierarchy, **given}
    frame = Frame(
        options=options,
        districts=scope.districts,
        areas=geography.area_table(scope, geometry),
        members=scope.members,
        geometry=geometry,
        cells=cell_table(scope.districts, people, observations, levels, options),
        observations=observations,
        icar=icar,
        icar_rank=rank,
        neighbours=neighbours,
        latent_blocks=blocks,
        age_index=age_index,
        infant_shares=demography.infant_shares(people),
        warnings=(),
        notes=(),
        sources={name: {"path": s.path, "sha256": s.sha256} for name, s in sources.items()},
        projections=demography.projections(people, options) if full else (),
    )
    assert reported is not None

    def finish() -> Frame:
        if full and not left_out:
            compare_totals(scope, tables, codes, problems)
        names = regions.region_names(scope, codes, tables["spectrum"])
        whole = dataclasses.replace(
            frame,
            notes=tuple(problems.notes),
            spectrum_totals=demography.spectrum_totals(people, names),
            district_regions=people.regions,
            whole_regions=not left_out,
            supplied=describe_supplied(scope, tables, options) if full else None,
        )
        check_consistency(
            whole, reported=reported, demography=people, tables=tables, problems=problems
        )
        return dataclasses.replace(whole, warnings=tuple(map(str, problems.warnings)))

    return Draft(frame, finish)
