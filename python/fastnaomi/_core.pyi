"""fastnaomi's compiled core. Private: use fastnaomi.Objective."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastnaomi._types import Floats, Ints

_Indices = NDArray[np.int32]
_Progress = Callable[[int], object] | None

def uses_avx2() -> bool: ...

class Density:
    @property
    def latent_size(self) -> int: ...
    @property
    def hyper_size(self) -> int: ...
    def fix(self, values: Sequence[float], free: Sequence[int], /) -> Density: ...
    def costs(self) -> dict[str, float]: ...

def adopt_density(address: int, library: object, /) -> Density: ...

class Workspace:
    def __init__(self, density: Density) -> None: ...
    def value(self, x: ArrayLike, theta: ArrayLike, /) -> float: ...
    def gradient(self, x: ArrayLike, theta: ArrayLike, /) -> Floats: ...
    def hessian(self, x: ArrayLike, theta: ArrayLike, /) -> Floats: ...
    def hessian_pattern(self) -> tuple[_Indices, _Indices]: ...
    def laplace(
        self, start: Floats, theta: Floats, with_gradient: bool, follow: bool, /
    ) -> tuple[int, float, Floats, Floats, int, int]: ...

def solve_nodes(
    density: Density,
    thetas: Floats,
    start: Floats,
    run_length: int,
    tolerance: float,
    with_gradients: bool,
    threads: int,
    progress: _Progress,
    /,
) -> tuple[Floats, Floats, Floats, _Indices]: ...
def draw_at_nodes(
    density: Density,
    thetas: Floats,
    modes: Floats,
    nodes: Sequence[int],
    seed: int,
    mean_correction: bool,
    trajectories: int,
    steps: int,
    step: float,
    threads: int,
    progress: _Progress,
    /,
) -> tuple[Floats, Floats, Floats]: ...
def latent_marginals(
    density: Density,
    thetas: Floats,
    modes: Floats,
    indices: Sequence[int],
    points: Floats,
    simplified: bool,
    threads: int,
    progress: _Progress,
    /,
) -> tuple[Floats, Floats]: ...
def hyper_coordinate(kinds: ArrayLike, modes: Floats, theta: Floats, /) -> Floats: ...

class Chains:
    def __init__(self, density: Density, anchor: Floats, thetas: Floats, seed: int, /) -> None: ...
    def nuts(
        self, geometry: object, step: float, max_depth: int, length: int, threads: int, /
    ) -> tuple[Floats, Floats]: ...
    def sweep(
        self,
        geometry: object,
        latent: tuple[float, int],
        joint: tuple[float, int],
        substeps: int,
        length: int,
        threads: int,
        /,
    ) -> tuple[Floats, Floats]: ...

class LogDensity:
    def __init__(self, density: Density, anchor: Sequence[float], /) -> None: ...
    def addresses(self) -> tuple[int, int]: ...
    def locate(self, position: Floats, /) -> Floats: ...

class Naomi:
    def __init__(self, inputs: dict[str, Any], /) -> None: ...
    def fast_density(self) -> Density: ...
    def plain_density(self) -> Density: ...
    def cells(
        self,
        latent: Floats,
        hyper: Floats,
        quantities: Sequence[str],
        districts: Sequence[int],
        threads: int,
        /,
    ) -> Floats: ...
    def attendance(
        self, latent: Floats, hyper: Floats, pairs: Sequence[tuple[int, int]], threads: int, /
    ) -> Floats: ...
    def observations(self, latent: Floats, hyper: Floats, threads: int, /) -> Floats: ...

def summarise_rows(draws: Floats, /) -> Floats: ...
def csv_rows(columns: list[Floats | tuple[Ints, list[bytes]]], /) -> bytes: ...
def joint_car_density(
    locations: int,
    edges: Sequence[Sequence[int]],
    cells: Sequence[tuple[int, int, float, float, Sequence[float]]],
    trend_roots: Sequence[Sequence[Sequence[float]]],
    spatial: bool,
    correlated: bool,
    shared_phi: bool,
    /,
) -> Density: ...
