"""Builds the hierarchy of areas from a map of districts, whose columns name the larger areas."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import shapely
from shapely.ops import orient

from fastnaomi.io.geojson import (
    Feature,
    FeatureCollection,
    layers_of,
    property_names,
    read_polygons,
)
from fastnaomi.io.tables import Problems, listing, suggestion
from fastnaomi.io.tables.columns import clean, fold
from fastnaomi.io.tables.problems import refuse
from fastnaomi.translation import mark, message

_REGION_CODE = "spectrum_region_code"


@dataclass(frozen=True, kw_only=True)
class MapColumns:
    """`levels` run from the largest areas down, each as "ID" or "ID:NAME" for its columns.

    `country` is written likewise, but holds the id and name themselves.
    """

    levels: Sequence[str]
    country: str | None = None
    region_code: str | None = None


@dataclass(kw_only=True)
class _Area:
    name: str
    parent: str | None
    features: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class _Level:
    label: str
    areas: dict[str, _Area]  # by their ids in the map


def build_hierarchy(source: FeatureCollection, columns: MapColumns, problems: Problems) -> str:
    """GeoJSON with every level, as `read_areas` takes it. Raises ProblemsError."""
    label = source.label
    pairs = [[_find(source, name) for name in _id_and_name(level)] for level in columns.levels]
    wanted = [name for pair in pairs for name in pair]
    code_column = _find(source, columns.region_code) if columns.region_code else None
    features = _layer_with(source, [*wanted, *filter(None, [code_column])])
    if code_column is None:
        code_column = next(
            (n for n in property_names(features) if fold(n) == fold(_REGION_CODE)), None
        )
    levels = _levels(features, pairs, columns.country, label)
    geometries = {str(i): feature.get("geometry") for i, feature in enumerate(features, 1)}
    shapes = list(
        read_polygons(geometries, required=geometries, label=label, problems=problems).values()
    )
    if merged := [area for area, own in levels[-1].areas.items() if len(own.features) > 1]:
        problems.note(
            message(
                "{file}: merged the features that share an id: {merged}.",
                file=label,
                merged=listing(merged),
            )
        )
    ids = _unique_ids(levels, label, problems)
    built: list[dict[str, Any]] = []
    for depth, level in enumerate(levels):
        for own_id, area in level.areas.items():
            codes = {features[i]["properties"].get(code_column) for i in area.features}
            parts = [shapes[i] for i in area.features]
            shape = parts[0] if len(parts) == 1 else shapely.union_all(parts)
            properties = {
                "area_id": ids[depth][own_id],
                "area_name": area.name,
                "area_level": depth,
                "area_level_label": level.label,
                "parent_area_id": None if area.parent is None else ids[depth - 1][area.parent],
                _REGION_CODE: codes.pop() if len(codes) == 1 else None,
                "area_sort_order": len(built) + 1,
            }
            geometry = shapely.geometry.mapping(orient(shape))
            built.append({"type": "Feature", "properties": properties, "geometry": geometry})
    return json.dumps({"type": "FeatureCollection", "features": built}, ensure_ascii=False) + "\n"


def _id_and_name(text: str) -> tuple[str, str]:
    identifier, _, name = text.partition(":")
    return identifier.strip(), name.strip() or identifier.strip()


def _find(source: FeatureCollection, name: str) -> str:
    names = property_names(source.features)
    same = [name] if name in names else [known for known in names if fold(known) == fold(name)]
    if not same:
        raise refuse(
            source.label,
            message("there is no property {name!r}", name=name),
            remedy=suggestion(name, names)
            or message("The map has the properties {names}.", names=listing(names, 40)),
        )
    return same[0]


def _layer_with(source: FeatureCollection, names: list[str]) -> list[Feature]:
    """Agencies publish a layer for each level. This is the coarsest that has all the names."""
    layers = layers_of(source.features)
    fitting = [layer for layer in layers if set(names) <= set(property_names(layer))]
    if not fitting:
        raise refuse(
            source.label,
            message(
                "no one layer has all the properties {names}", names=listing(dict.fromkeys(names))
            ),
            remedy=mark("Name columns of the districts' layer."),
        )
    return min(fitting, key=len)


def _texts(features: list[Feature], name: str, label: str) -> list[str]:
    values = [feature["properties"].get(name) for feature in features]
    texts = ["" if value is None else clean(value) for value in values]
    if blank := [number for number, text in enumerate(texts, 1) if not text]:
        raise refuse(
            label,
            message("{name} is empty in the features {blank}", name=name, blank=listing(blank)),
            remedy=mark("Fill it in, or delete those features."),
        )
    return texts


def _levels(
    features: list[Feature], pairs: list[list[str]], country: str | None, label: str
) -> list[_Level]:
    columns = [
        (ids, _texts(features, ids, label), _texts(features, names, label)) for ids, names in pairs
    ]
    _, first_ids, first_names = columns[0]
    top = _id_and_name(country or "Country")
    if len(columns) > 1 and len(set(first_ids)) == 1:  # The first column is the country's.
        del columns[0]
        top = top if country else (first_ids[0], first_names[0])
    columns.insert(0, ("Country", [top[0]] * len(features), [top[1]] * len(features)))
    levels = []
    parents: Sequence[str | None] = [None] * len(features)
    for title, ids, names in columns:
        areas: dict[str, _Area] = {}
        for i, (area, name, parent) in enumerate(zip(ids, names, parents, strict=True)):
            areas.setdefault(area, _Area(name=name, parent=parent)).features.append(i)
        split = [a for a, own in areas.items() if len({parents[i] for i in own.features}) > 1]
        if split:
            raise refuse(
                label,
                message(
                    "these values of {title} are in more than one larger area: {split}",
                    title=title,
                    split=listing(split),
                ),
                remedy=mark(
                    "Name the levels from the largest areas down, each by a column of unique "
                    "codes, as in --level CODE:NAME."
                ),
            )
        levels.append(_Level(title, areas))
        parents = ids
    return levels


def _unique_ids(levels: list[_Level], label: str, problems: Problems) -> list[dict[str, str]]:
    """Each area keeps its id, unless a smaller area has it too."""
    taken: set[str] = set()
    ids: list[dict[str, str]] = []
    for level in reversed(levels):
        own = {area: area for area in level.areas}
        for area in level.areas:
            while own[area] in taken or (own[area] != area and own[area] in level.areas):
                own[area] = f"{level.label}_{own[area]}"
        if changed := [new for area, new in own.items() if new != area]:
            problems.note(
                message(
                    "{file}: these larger areas shared an id with a smaller one, and are now "
                    "{changed}.",
                    file=label,
                    changed=listing(changed),
                )
            )
        taken.update(own.values())
        ids.insert(0, own)
    return ids
