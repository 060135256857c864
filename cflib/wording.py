"""Numbers and lists as they appear in sentences."""

from __future__ import annotations

from collections.abc import Sequence


def number(value: float) -> str:
    """Three decimals, or five significant digits below 1. A solver's noise reads as zero."""
    if 1e-9 < abs(value) < 1:
        return f"{value:.5g}"
    return f"{round(value, 3) + 0.0:,.3f}".rstrip("0").rstrip(".")


def listing(items: Sequence[str], most: int = 8) -> str:
    """'a, b and c', cut short if it is long."""
    shown = [*items[:most], f"{len(items) - most} more"] if len(items) > most + 1 else list(items)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def money(value: float) -> str:
    """A cost or a price: cents, or three significant digits below 1."""
    if 1e-9 < abs(value) < 1:
        return f"{value:.3g}"
    return f"{round(value, 2) + 0.0:,.2f}".removesuffix(".00")
