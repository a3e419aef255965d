"""Reading a map as GeoJSON: its features, and the polygons of each."""

import hashlib
import json
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from fastnaomi.io import gis
from fastnaomi.io.tables import Problems, files, listing
from fastnaomi.io.tables.encoding import describe_encoding
from fastnaomi.io.tables.problems import refuse
from fastnaomi.translation import mark, message

_LARGEST_COORDINATE = 1e9
_UNREADABLE = (LookupError, TypeError, ValueError, OverflowError, shapely.errors.ShapelyError)

Feature = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class FeatureCollection:
    """A map's features, each of which has properties."""

    features: list[Feature]
    label: str  # what messages call the map
    path: str  # empty unless it came from a file
    sha256: str


def read_features(source: Any, *, name: str, problems: Problems) -> FeatureCollection:
    """Read the path of any map that `gis` knows, a GeoJSON dict, or a `__geo_interface__`.

    `name` is what the caller's user knows this input as. Raises ProblemsError.
    """
    source = getattr(source, "__geo_interface__", source)
    if isinstance(source, str | os.PathLike):
        path = os.fspath(source)
        label = path
        data = files.read_bytes(Path(path))
        content = _parse(Path(path), data, label, problems)
    elif isinstance(source, Mapping):
        path = ""
        label = message("the {name} GeoJSON", name=name)
        data = json.dumps(source, default=str, skipkeys=True).encode()
        content = source
    else:
        raise refuse(
            name,
            message("expected a path or a GeoJSON dict, not {kind}", kind=type(source).__name__),
        )
    return FeatureCollection(
        features=_in_degrees(_features(content, label), content.get("crs"), label, problems),
        label=label,
        path=path,
        sha256=hashlib.sha256(data).hexdigest(),
    )


def property_names(features: Iterable[Feature]) -> list[str]:
    return list(dict.fromkeys(str(key) for feature in features for key in feature["properties"]))


def layers_of(features: Iterable[Feature]) -> list[list[Feature]]:
    """A GeoPackage, a TopoJSON file or a zip may hold several maps."""
    layers: dict[str, list[Feature]] = {}
    for feature in features:
        layers.setdefault(feature.get(gis.LAYER, ""), []).append(feature)
    return list(layers.values())


def read_polygons(
    geometries: Mapping[str, Any], *, required: Collection[str], label: str, problems: Problems
) -> dict[str, BaseGeometry]:
    """A valid Polygon or MultiPolygon for each area whose GeoJSON geometry is readable.

    Invalid polygons are mended, with a note. Raises ProblemsError if a required area has none.
    """
    shapes = {}
    mended = []
    for area, geometry in geometries.items():
        try:
            polygons = _polygons(geometry)
            shape: BaseGeometry = (
                polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
            )
            if not shape.is_valid:
                shape = _mend(polygons)
                mended.append(area)
        except _UNREADABLE:
            continue
        if not shape.is_empty:
            shapes[area] = shape
    if absent := [area for area in required if area not in shapes]:
        raise refuse(
            label,
            message("these areas have no readable polygon: {absent}", absent=listing(absent)),
            remedy=mark("Give each a Polygon or MultiPolygon geometry."),
        )
    if mended:
        problems.note(
            message(
                "{file}: mended the invalid polygons of {mended}.",
                file=label,
                mended=listing(mended),
            )
        )
    return shapes


def _parse(path: Path, data: bytes, label: str, problems: Problems) -> Any:
    datasets = gis.datasets_in(path, data)
    if not datasets:
        content = files.parse_json(data, label)
        describe_encoding(files.gunzip(data, label), label, problems)
        if not isinstance(content, dict) or content.get("type") != "Topology":
            return content
        datasets = [gis.topology(content, label)]
    return {"features": gis.read_datasets(datasets, label, problems)}


def _in_degrees(features: list[Feature], crs: Any, label: str, problems: Problems) -> list[Feature]:
    """GeoJSON from before 2016 may name a projection, and some programs still write it so."""
    details = crs.get("properties") if isinstance(crs, Mapping) else None
    name = str(details.get("name", "")) if isinstance(details, Mapping) else ""
    if not name or name.endswith(("CRS84", ":4326")):
        return features
    shapes = np.array([_shape_or_none(feature) for feature in features], dtype=object)
    if not gis.looks_projected(shapes):
        return features
    if not gis.is_installed():
        problems.warn(
            label,
            mark(
                "the map is not in longitude and latitude, so the maps of the results will be wrong"
            ),
            remedy=mark(
                "Install the libraries that convert it, with `pip install pyogrio pyproj`."
            ),
        )
        return features
    return [
        {**feature, "geometry": None if shape is None else shapely.geometry.mapping(shape)}
        for feature, shape in zip(features, gis.in_degrees(shapes, name, label), strict=True)
    ]


def _shape_or_none(feature: Feature) -> BaseGeometry | None:
    try:
        return shapely.MultiPolygon(_polygons(feature.get("geometry")))
    except _UNREADABLE:
        return None


def _features(content: Any, label: str) -> list[Feature]:
    features = content.get("features") if isinstance(content, Mapping) else None
    if not isinstance(features, list | tuple) or not features:
        raise refuse(
            label,
            mark("this is not a GeoJSON FeatureCollection with features"),
            remedy=mark("Export every level of the map to one GeoJSON file."),
        )
    gis.check_count(len(features), label)
    bare = [
        number
        for number, feature in enumerate(features, 1)
        if not isinstance(feature, Mapping) or not isinstance(feature.get("properties"), Mapping)
    ]
    if bare:
        raise refuse(label, message("features {numbers} have no properties", numbers=listing(bare)))
    return list(features)


def _polygons(geometry: Any) -> list[shapely.Polygon]:
    kind = geometry["type"]
    if kind == "GeometryCollection":
        return [polygon for part in geometry["geometries"] for polygon in _polygons(part)]
    if kind == "MultiPolygon":
        return [_polygon(rings) for rings in geometry["coordinates"]]
    if kind == "Polygon":
        return [_polygon(geometry["coordinates"])]
    return []


def _polygon(coordinates: Any) -> shapely.Polygon:
    rings = [np.array(ring, dtype=np.float64)[:, :2] for ring in coordinates]
    if not all((np.abs(ring) < _LARGEST_COORDINATE).all() for ring in rings):
        raise ValueError("a coordinate is not finite")
    return shapely.Polygon(shell=rings[0], holes=rings[1:])


def _mend(polygons: list[shapely.Polygon]) -> BaseGeometry:
    """Each part is mended alone, because parts that overlap would otherwise cancel."""
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(polygons)))
    return shapely.union_all(parts[shapely.get_dimensions(parts) == 2])
