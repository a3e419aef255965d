"""The boundaries of the areas in scope, and the scaled ICAR matrix."""

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from shapely.geometry.base import BaseGeometry

from fastnaomi.arrays import Floats, Ints
from fastnaomi.geography.faults import warn_of_gaps, warn_of_overlaps
from fastnaomi.geography.neighbours import find_neighbours
from fastnaomi.geography.pieces import connected_pieces
from fastnaomi.io.geojson import read_polygons
from fastnaomi.io.tables import Problems
from fastnaomi.naomi.frame.scope import Scope
from fastnaomi.translation import mark

_MOST_DENSE = 500  # up to here, a dense inverse takes less time than importing a sparse solver


def boundaries(scope: Scope, problems: Problems) -> dict[str, BaseGeometry]:
    """Each area's boundary. One above the districts that lacks its own takes theirs."""
    label = scope.hierarchy.label
    geometries = {area: scope.hierarchy.shapes[area] for area in scope.members}
    shapes = read_polygons(geometries, required=scope.districts, label=label, problems=problems)
    districts = np.array([shapes[area] for area in scope.districts], dtype=object)
    if (np.abs(shapely.total_bounds(districts)) > (360, 90, 360, 90)).any():
        problems.warn(
            label,
            mark("the coordinates are not longitude and latitude. The fit is unaffected"),
            remedy=mark("Export the map in WGS 84 if other programs are to read the output's."),
        )
    return {
        area: shapes[area] if area in shapes else shapely.union_all(districts[members])
        for area, members in scope.members.items()
    }


def checked_neighbours(scope: Scope, geometry: dict[str, BaseGeometry], problems: Problems) -> Ints:
    label = scope.hierarchy.label
    shapes = {area: geometry[area] for area in scope.districts}
    neighbours = find_neighbours(list(shapes.values()), label)
    warn_of_overlaps(shapes, label, problems)
    warn_of_gaps(shapes, neighbours, label, problems)
    return neighbours


def area_table(scope: Scope, geometry: dict[str, BaseGeometry]) -> pd.DataFrame:
    table = scope.hierarchy.table
    table = table[table["area_id"].isin(scope.members.keys())]
    table = table.sort_values(["area_level", "area_sort_order"], kind="stable", ignore_index=True)
    unplaced = table["center_x"].isna() | table["center_y"].isna()
    if unplaced.any():
        points = shapely.point_on_surface([geometry[area] for area in table["area_id"][unplaced]])
        table.loc[unplaced, ["center_x", "center_y"]] = shapely.get_coordinates(points)
    return table


def scaled_icar(size: int, neighbours: Ints) -> tuple[sparse.csr_array, int]:
    """The structure matrix and its rank.

    Each connected piece of D - W is scaled so that the geometric mean of its variances, given a
    zero sum, is 1. An island has a 1 on the diagonal, and counts towards the rank.
    """
    upper = sparse.csr_array((np.ones(len(neighbours)), tuple(neighbours.T)), shape=(size, size))
    adjacency = upper + upper.T
    degree = adjacency.sum(axis=1)
    structure = sparse.csr_array(sparse.diags_array(np.maximum(degree, 1)) - adjacency)
    piece = connected_pieces(size, *neighbours.T)
    joined = np.flatnonzero(np.bincount(piece) > 1)
    scale = np.ones(size)
    for label in joined:
        nodes = np.flatnonzero(piece == label)
        scale[nodes] = np.exp(np.log(_variances(structure[nodes][:, nodes])).mean())
    scaled = sparse.csr_array(sparse.diags_array(scale) @ structure)
    scaled.sort_indices()
    return scaled, size - len(joined)


def anchor_pieces(icar: sparse.csr_array) -> tuple[sparse.csr_array, int]:
    """Give a level to each piece of the map but the largest. Returns the matrix and its rank.

    The ICAR prior leaves each piece's mean free, and the model's one sum-to-zero term fixes only
    one of them. With any other left free, the hyperparameters' posterior is improper. Adding
    1 / size to a piece's diagonal makes its mean Normal(0, 1), as an island's value is.
    """
    starts, ends = np.array(icar.nonzero(), dtype=np.int64)
    piece = connected_pieces(icar.shape[0], starts, ends)
    sizes = np.bincount(piece)
    ridge = np.where(sizes > 1, 1 / sizes, 0.0)
    ridge[sizes.argmax()] = 0
    anchored = sparse.csr_array(icar + sparse.diags_array(ridge[piece]))
    return anchored, len(piece) - int(sizes.max() > 1)


def _variances(laplacian: sparse.csr_array) -> Floats:
    """The diagonal of a connected graph Laplacian's pseudo-inverse.

    Pin the last node at 0, which leaves an invertible matrix with inverse G. Centring the
    pinned field gives variances G_ii - 2 (G 1)_i / n + 1'G1 / n^2.
    """
    n = laplacian.shape[0]
    diagonal, sums = (np.append(part, 0) for part in _of_inverse(laplacian[:-1, :-1]))
    return diagonal - 2 * sums / n + sums.sum() / n**2


def _of_inverse(matrix: sparse.csr_array) -> tuple[Floats, Floats]:
    """The diagonal and the row sums of a positive definite matrix's inverse."""
    n = matrix.shape[0]
    if n <= _MOST_DENSE:
        inverse = np.linalg.inv(matrix.toarray())
        return inverse.diagonal(), inverse.sum(axis=1)

    from scipy.sparse.linalg import splu

    factor = splu(
        sparse.csc_array(matrix),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    # One column at a time: a block of them sends many tiny products to a threaded BLAS.
    diagonal = np.array([factor.solve(np.eye(1, n, i)[0])[i] for i in range(n)])
    return diagonal, factor.solve(np.ones(n))
