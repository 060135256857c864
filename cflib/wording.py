"""Numbers and lists as they appear in sentences."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby


def number(value: float) -> str:
    """Three decimals, or five significant digits below 1. A solver's noise reads as zero."""
    if 1e-9 < abs(value) < 1:
        return f"{value:.5g}"
    return f"{round(value, 3) + 0.0:,.3f}".rstrip("0").rstrip(".")


def amount(value: float, unit: str) -> str:
    """With its unit, if it has one."""
    return f"{number(value)} {unit}" if unit else number(value)


def signed(value: float) -> str:
    return f"+{number(value)}" if value > 0 else number(value)


def listing(items: Sequence[str], most: int = 8) -> str:
    """'a, b and c', cut short if it is long."""
    shown = [*items[:most], f"{len(items) - most} more"] if len(items) > most + 1 else list(items)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def runs(numbers: Iterable[int]) -> list[tuple[int, int]]:
    """The first and the last of each run of consecutive numbers."""
    groups = groupby(enumerate(sorted(numbers)), lambda counted: counted[1] - counted[0])
    members = ([number for _, number in group] for _, group in groups)
    return [(run[0], run[-1]) for run in members]


def ranges(numbers: Iterable[int]) -> str:
    """Such as 6-8,12."""
    return ",".join(str(first) if first == last else f"{first}-{last}" for first, last in runs(numbers))


def money(value: float) -> str:
    """A cost or a price: cents, or three significant digits below 1."""
    if 1e-9 < abs(value) < 1:
        return f"{value:.3g}"
    return f"{round(value, 2) + 0.0:,.2f}".removesuffix(".00")
