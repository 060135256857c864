"""What a question that was refused still tells: the names and the numbers in it."""

from __future__ import annotations

import difflib
import math
from collections.abc import Sequence

from lark import Token

SENSES = ">=", "<="  # both are suggested, since which one was meant is often what is unclear


def of_types(words: list[Token], *types: str) -> list[str]:
    return [str(word) for word in words if word.type in types]


def typed_level(words: list[Token], otherwise: float, *used: str) -> float:
    """The first number that is not used for something else."""
    numbers = [float(word) for word in of_types(words, "NUMBER") if word not in used]
    return next(value for value in (*numbers, otherwise, 0.0) if math.isfinite(value))


def closest(typed: Sequence[str], names: Sequence[str]) -> str:
    known = {name.casefold(): name for name in names}
    for cutoff in (1.0, 0.5):
        for word in typed[:8]:
            if close := difflib.get_close_matches(word.casefold(), known, n=1, cutoff=cutoff):
                return known[close[0]]
    return names[0]
