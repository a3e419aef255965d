"""Shapefiles, GeoPackage and TopoJSON, and maps in any projection, as GeoJSON features.

The libraries are an extra. GDAL, which pyogrio wraps, reads many more formats, some of which name
other files or addresses. So it is only ever given a copy of a file of one of these three kinds.
"""

import importlib.util
import io
import json
import math
import tempfile
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from fastnaomi.io.gis_files import check_geopackage, checked_shapefile, damaged
from fastnaomi.io.tables import Problems, ProblemsError, files, listing
from fastnaomi.io.tables.problems import refuse
from fastnaomi.translation import mark, message

MAX_FEATURES = 100_000
LAYER = "fastnaomi_layer"  # the key under which a feature names its layer
SUFFIXES = (".shp", ".gpkg", ".topojson")

_MARKS = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3\x00"}
_ZIP_MARK = b"PK\x03\x04"
_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg")
_DEGREES = 361
_GEOMETRIES = ("Polygon", "MultiPolygon", "Point", "MultiPoint", "LineString", "MultiLineString")

Geometries = NDArray[np.object_]


@dataclass(frozen=True)
class Dataset:
    """The content of one map's files, by their suffixes. `suffix` is the main file's."""

    name: str
    suffix: str
    parts: dict[str, bytes]


def is_installed() -> bool:
    return all(importlib.util.find_spec(name) for name in ("pyogrio", "pyproj"))


def datasets_in(path: Path, data: bytes) -> list[Dataset]:
    """The shapefiles and GeoPackages that a file is or holds. There are none in a text file."""
    if data.startswith(_ZIP_MARK):
        return _unzip(data, str(path))
    if data.startswith(_MARKS[".gpkg"]):
        _require_closed(path)
        return [Dataset(path.stem, ".gpkg", {".gpkg": data})]
    if not data.startswith(_MARKS[".shp"]):
        is_json = b"{" in data[:16]
        if path.suffix.casefold() in (*_MARKS, ".zip") and not is_json:
            raise damaged(path.suffix, str(path))
        return []
    parts = {
        other.suffix.casefold(): files.read_bytes(other)
        for other in sorted(path.parent.iterdir())
        if other.stem.casefold() == path.stem.casefold()
        and other.suffix.casefold() in (".shp", *_COMPANIONS)
        and other.stat().st_size
    }
    return [Dataset(path.stem, ".shp", {".shp": data} | parts)]


def _require_closed(path: Path) -> None:
    """Until a GeoPackage is closed, its latest edits may be only in a log beside it."""
    log = path.with_name(f"{path.name}-wal")
    if log.is_file() and log.stat().st_size:
        raise refuse(
            str(path),
            message("the GeoPackage's latest changes are still in {log}", log=log.name),
            remedy=mark("Close it in the program that edits it, or open and close it there."),
        )


def _unzip(data: bytes, label: str) -> list[Dataset]:
    by_stem: dict[str, dict[str, bytes]] = {}
    with files.zip_errors(label):
        files.check_whole_zip(data, label)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for member in archive.infolist():
                name = PurePosixPath(member.filename.replace("\\", "/").casefold())
                if name.suffix in (*_MARKS, *_COMPANIONS) and not name.name.startswith("._"):
                    parts = by_stem.setdefault(str(name.with_suffix("")), {})
                    parts[name.suffix] = files.read_member(archive, member)
    found = []
    for stem, parts in by_stem.items():
        # A zip may hold the same map in both formats.
        suffix = next((s for s, head in _MARKS.items() if parts.get(s, b"").startswith(head)), None)
        if suffix:
            found.append(Dataset(stem, suffix, parts))
        elif broken := sorted(parts.keys() & _MARKS.keys()):
            raise damaged(broken[0], label)
    if not found:
        raise refuse(
            label,
            mark("there is no shapefile or GeoPackage in this zip"),
            remedy=mark("Unpack it, and name the map's file."),
        )
    return found


def topology(content: Mapping[str, Any], label: str) -> Dataset:
    """Refuses a feature without a type of geometry, which GDAL would drop without a word."""
    objects = content.get("objects")
    for layer in objects.values() if isinstance(objects, dict) else ():
        parts = layer.get("geometries") if isinstance(layer, dict) else None
        kinds = [isinstance(part, dict) and part.get("type") for part in _listed(parts)]
        if unknown := [number for number, kind in enumerate(kinds, 1) if kind not in _GEOMETRIES]:
            cause = message("features {numbers} have no geometry", numbers=listing(unknown))
            raise refuse(label, cause, remedy=mark("Give each a Polygon or MultiPolygon geometry."))
    text = json.dumps({"type": "Topology", **content})
    return Dataset("", ".topojson", {".topojson": text.encode()})


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def read_datasets(datasets: list[Dataset], label: str, problems: Problems) -> list[dict[str, Any]]:
    """The features of every layer of polygons, in longitude and latitude."""
    if not is_installed():
        raise refuse(
            label,
            mark("shapefiles, GeoPackage and TopoJSON need the libraries pyogrio and pyproj"),
            remedy=mark(
                "Install them with `pip install pyogrio pyproj`, or export the map as GeoJSON."
            ),
        )
    features: list[dict[str, Any]] = []
    for dataset in datasets:
        parts = dataset.parts
        if dataset.suffix == ".shp":
            parts = checked_shapefile(parts, label, problems)
        elif dataset.suffix == ".gpkg":
            check_geopackage(parts[".gpkg"], label)
        with tempfile.TemporaryDirectory() as folder:
            for suffix, content in parts.items():
                Path(folder, f"map{suffix}").write_bytes(content)
            path = Path(folder, f"map{dataset.suffix}")
            try:
                features += _read_layers(path, dataset, label)
            except ProblemsError:
                raise
            except (RuntimeError, ValueError, LookupError, shapely.errors.ShapelyError) as error:
                if "sqlite3_" in str(error):  # the rest is an SQL statement
                    raise damaged(dataset.suffix, label) from None
                cause = " ".join(str(error).replace(str(path), Path(label).name).split())
                raise refuse(
                    label,
                    message("the map cannot be read ({cause!t})", cause=cause),
                    remedy=mark("Copy or download it again."),
                ) from None
        check_count(len(features), label)
    if not features:
        raise refuse(
            label, mark("the map has no polygons"), remedy=mark("Check that it is the right file.")
        )
    return features


def check_count(count: int, label: str) -> None:
    if count > MAX_FEATURES:
        raise refuse(
            label, message("the map has more than the limit of {limit:,} areas", limit=MAX_FEATURES)
        )


def _read_layers(path: Path, dataset: Dataset, label: str) -> Iterator[dict[str, Any]]:
    import pyogrio
    from pyogrio.raw import read

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about heights, and the winding of rings
        for layer, kind in pyogrio.list_layers(path):
            if kind is None or "Point" in kind or "LineString" in kind:
                continue
            meta, _, packed, fields = read(
                path, layer=layer, force_2d=True, max_features=MAX_FEATURES + 1
            )
            shapes = shapely.from_wkb(packed, on_invalid="ignore")
            if not (shapely.get_dimensions(shapes) == 2).any():
                continue
            shapes = in_degrees(shapes, meta["crs"], label)
            columns = [map(_json_value, field.tolist()) for field in fields]
            for shape, *values in zip(shapes, *columns, strict=True):
                yield {
                    "type": "Feature",
                    LAYER: f"{dataset.name}/{layer}",
                    "properties": dict(zip(meta["fields"].tolist(), values, strict=True)),
                    "geometry": None if shape is None else shapely.geometry.mapping(shape),
                }


def _json_value(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def looks_projected(shapes: Geometries) -> bool:
    return bool((np.abs(shapely.get_coordinates(shapes)) > _DEGREES).any())


def in_degrees(shapes: Geometries, crs: str | None, label: str) -> Geometries:
    """The shapes in longitude and latitude. A map that names no projection must already be."""
    import pyproj

    if not crs:
        if looks_projected(shapes):
            raise refuse(
                label,
                mark(
                    "the coordinates are not longitude and latitude, and the map names no "
                    "projection"
                ),
                remedy=mark(
                    "Add the shapefile's .prj file, or export the map with its projection."
                ),
            )
        return shapes
    try:
        transformer = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise refuse(
            label,
            mark("the map's projection is not known"),
            remedy=mark("Export the map in longitude and latitude (WGS 84)."),
        ) from None
    moved = shapely.transform(shapes, lambda xy: np.column_stack(transformer.transform(*xy.T)))
    if looks_projected(moved):
        raise refuse(
            label,
            mark("the coordinates do not fit the projection that the map names"),
            remedy=mark("Export the map in longitude and latitude (WGS 84)."),
        )
    return moved
