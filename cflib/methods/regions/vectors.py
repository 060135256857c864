"""The few loops over all inputs in which the search spends its time."""

from __future__ import annotations

from cflib.methods.regions.compiled import vectorised
from cflib.types import Floats


@vectorised
def fill(target: Floats, scale: float, source: Floats) -> None:
    for at in range(len(target)):
        target[at] = scale * source[at]


@vectorised
def add(target: Floats, scale: float, source: Floats) -> None:
    if scale != 0.0:
        for at in range(len(target)):
            target[at] += scale * source[at]


@vectorised
def combine(target: Floats, first: Floats, scales: Floats, rows: Floats) -> None:
    """`first + scales @ rows`, three rows to a pass, because passes are bound by memory and not by arithmetic."""
    fill(target, 1.0, first)
    whole = len(scales) - len(scales) % 3
    for row in range(0, whole, 3):
        one, two, three = scales[row], scales[row + 1], scales[row + 2]
        ones, twos, threes = rows[row], rows[row + 1], rows[row + 2]
        for at in range(len(target)):
            target[at] += one * ones[at] + two * twos[at] + three * threes[at]
    for row in range(whole, len(scales)):
        add(target, scales[row], rows[row])


@vectorised
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for at in range(len(left)):
        total += left[at] * right[at]
    return total


@vectorised
def steepest(slopes: Floats) -> float:
    most = 0.0
    for at in range(len(slopes)):
        most = abs(slopes[at]) if abs(slopes[at]) > most else most
    return most


@vectorised
def steepest_weighted(slopes: Floats, ups: Floats, downs: Floats) -> float:
    """The largest of 0, `slopes * ups` and `-slopes * downs`."""
    most = 0.0
    for at in range(len(slopes)):
        up, down = slopes[at] * ups[at], -slopes[at] * downs[at]
        rise = up if up > down else down
        most = rise if rise > most else most
    return most
