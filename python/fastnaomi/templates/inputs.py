"""Lays out x and theta from a user's starting values, and gathers them with the data."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastnaomi.arrays import Bools, Floats, Ints
from fastnaomi.errors import InputError
from fastnaomi.templates.items import Item, Kind, data_item, is_categorical, numbers


@dataclass(frozen=True)
class Inputs:
    items: tuple[Item, ...]
    latent_blocks: dict[str, int]
    hyper_names: tuple[str, ...]
    start: Floats  # (x, theta)
    flag: str | None = None  # the data item that, at 0, stops the template after its prior

    @property
    def latent_size(self) -> int:
        return sum(self.latent_blocks.values())

    def names(self) -> list[str]:
        """Of each value in (x, theta). Tied values go by the name of the first."""
        names: dict[int, str] = {}
        for item in self.items:
            if item.places is not None:
                for place, name in zip(
                    item.places, element_names(item.name, item.shape), strict=True
                ):
                    names.setdefault(int(place), name)
        return [names[place] for place in range(self.start.size)]

    def with_flag(self, flag: str, value: int) -> Inputs:
        others = [item for item in self.items if item.name != flag or item.kind == Kind.PARAMETER]
        return replace(self, items=(*others, data_item(flag, value)), flag=flag)

    def with_latent(self, kept: Bools) -> Inputs:
        """The same, with the other latent values fixed."""
        free = np.concatenate([kept, np.ones(len(self.hyper_names), bool)])
        moved = np.append(np.where(free, np.cumsum(free) - 1, -1), -1)
        items = [
            item if item.places is None else replace(item, places=moved[item.places])
            for item in self.items
        ]
        blocks = {"kept": int(kept.sum())}
        return replace(self, items=tuple(items), latent_blocks=blocks, start=self.start[free])


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """`name` for a scalar; otherwise `name[i]`, `name[i,j]` and so on, column by column."""
    if not shape:
        return [name]
    indices = itertools.product(*(map(str, range(size)) for size in reversed(shape)))
    return [f"{name}[{','.join(index[::-1])}]" for index in indices]


def _start(name: str, value: Any) -> Floats:
    values = numbers(value, f"the parameter {name!r}")
    for position in np.flatnonzero(~np.isfinite(values.ravel("F")))[:1]:
        raise InputError(f"{element_names(name, values.shape)[position]} needs a finite start")
    return values


def _names(given: str | Iterable[str], option: str) -> set[str]:
    if isinstance(given, Mapping):
        raise InputError(f"{option} takes names; the values belong in the parameters")
    return {given} if isinstance(given, str) else set(given)


def _check_mapping(given: Any, title: str) -> None:
    if not hasattr(given, "items") or not all(isinstance(name, str) for name, _ in given.items()):
        raise InputError(f"the {title} must be a mapping from names to values")


def _tie_groups(name: str, shape: tuple[int, ...], labels: Any) -> Ints:
    """Each value's label as a number, in order of first appearance; -1 if it is missing."""
    import pandas as pd

    if is_categorical(labels) or np.ma.isMaskedArray(labels):
        labels = numbers(labels, f"the map of {name!r}")
    try:
        given = np.array(labels, dtype=object)
        groups = pd.factorize(given.ravel("F"))[0].astype(np.int64)
    except (TypeError, ValueError):
        raise InputError(f"the map of {name!r} must hold numbers, strings or None") from None
    if given.size != math.prod(shape) or (given.ndim > 1 and given.shape != shape):
        raise InputError(
            f"the map of {name!r} has shape {given.shape}, but needs one label for each value "
            f"of the parameter, whose shape is {shape}"
        )
    return groups


def _without_fixed(groups: Ints, labels: list[str], held: Bools) -> Ints:
    """The groups that stay free, numbered again from 0."""
    free = ~held & (groups >= 0)
    for position in np.flatnonzero(held & np.isin(groups, groups[free]))[:1]:
        raise InputError(f"{labels[position]} is fixed, but map ties it to a value that is free")
    kept = np.full(groups.size, -1, dtype=np.int64)
    kept[free] = np.unique(groups[free], return_inverse=True)[1]
    return kept


def read_inputs(
    data: Mapping[str, Any],
    parameters: Mapping[str, Any],
    *,
    random: str | Iterable[str],
    fixed: str | Iterable[str],
    ties: Mapping[str, Any],
) -> Inputs:
    _check_mapping(data, "data")
    _check_mapping(parameters, "parameters")
    _check_mapping(ties, "map")
    starts = {name: _start(name, value) for name, value in parameters.items()}
    random = _names(random, "random")
    fixed = _names(fixed, "fixed")
    labels = {name: element_names(name, values.shape) for name, values in starts.items()}
    for option, unknown in (
        ("random", random.difference(starts)),
        ("fixed", fixed.difference(starts, *labels.values())),
        ("map", set(ties).difference(starts)),
    ):
        if unknown:
            raise InputError(
                f"{option} names {min(unknown, key=str)!r}, which is not among the parameters: "
                + ", ".join(starts)
            )

    items = [data_item(name, value) for name, value in data.items()]
    latent_blocks: dict[str, int] = {}
    hyper_names: list[str] = []
    start: list[float] = []
    for name in sorted(starts, key=lambda name: name not in random):
        shape = starts[name].shape
        values = starts[name].ravel("F")
        groups = _tie_groups(name, shape, ties[name]) if name in ties else np.arange(values.size)
        held = np.array([name in fixed or label in fixed for label in labels[name]], bool)
        groups = _without_fixed(groups, labels[name], held)
        free = np.flatnonzero(groups >= 0)
        _, firsts, counts = np.unique(groups[free], return_index=True, return_counts=True)
        places = np.where(groups < 0, -1, len(start) + groups)
        start.extend(np.bincount(groups[free], values[free]) / counts)
        items.append(Item(name, Kind.PARAMETER, shape, values, places=places))
        if name not in random:
            hyper_names += [labels[name][i] for i in free[firsts]]
        elif free.size:
            latent_blocks[name] = len(firsts)
    if not start:
        raise InputError("the model has no parameter that is free to vary")
    return Inputs(tuple(items), latent_blocks, tuple(hyper_names), np.array(start))
