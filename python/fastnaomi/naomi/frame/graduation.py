"""Splits counts in wide intervals into counts in narrow ones, smoothly and never below zero.

The cumulative count is interpolated by a cubic and then differenced. The cubic's slopes are those
of the spline of Forsythe, Malcolm and Moler, limited by Hyman's filter so that it never falls.
"""

import numpy as np

from fastnaomi.arrays import Floats, Ints


def graduate(counts: Floats, knots: Ints) -> Floats:
    """The count in each unit step from the first knot to the last, along the last axis.

    There must be at least two intervals. Each keeps its total, and a zero gives exact zeros.
    """
    widths = np.diff(knots)
    slopes = _monotone_slopes(counts / widths, widths)
    interval = np.repeat(np.arange(len(widths)), widths)
    width = widths[interval]
    step = np.arange(knots[0], knots[-1]) - knots[interval]
    rise, start, end = _hermite_basis((step + 1) / width) - _hermite_basis(step / width)
    bend = start * slopes[..., interval] + end * slopes[..., interval + 1]
    return np.maximum(rise * counts[..., interval] + width * bend, 0)


def _hermite_basis(t: Floats) -> Floats:
    """The weights, a share t through an interval, of its rise and of its first and last slope."""
    return np.array([t**2 * (3 - 2 * t), t * (1 - t) ** 2, t**2 * (t - 1)])


def _monotone_slopes(density: Floats, widths: Ints) -> Floats:
    """The slope at each knot: at most three times the mean density on either side."""
    padded = np.concatenate([density[..., :1], density, density[..., -1:]], axis=-1)
    steepest = 3 * np.minimum(padded[..., :-1], padded[..., 1:])
    return _spline_slopes(density, widths).clip(0, steepest)


def _spline_slopes(density: Floats, widths: Ints) -> Floats:
    """Solves for a continuous second derivative, and for a given third one at each end."""
    left = widths[:-1]
    right = widths[1:]
    matrix = (
        np.diag([*right, 1], -1) + np.diag([1, *(2 * (left + right)), 1]) + np.diag([1, *left], 1)
    )
    sums = np.empty((*density.shape[:-1], len(widths) + 1))
    sums[..., 0] = _end_slopes(density, widths)
    sums[..., 1:-1] = 3 * (right * density[..., :-1] + left * density[..., 1:])
    sums[..., -1] = _end_slopes(density[..., ::-1], widths[::-1])
    slopes = np.linalg.solve(matrix, sums.reshape(-1, sums.shape[-1]).T)
    return np.reshape(slopes.T, sums.shape)


def _end_slopes(density: Floats, widths: Ints) -> Floats:
    """The sum of the first two slopes that shares its cubic term with the first four knots."""
    if len(widths) < 3:
        return 2 * density[..., 0]
    second_differences = np.diff(density[..., :3]) / (widths[:2] + widths[1:3])
    third_difference = np.diff(second_differences)[..., 0] / widths[:3].sum()
    return 2 * density[..., 0] + widths[0] ** 2 * third_difference
