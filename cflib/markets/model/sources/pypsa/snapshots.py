"""A snapshot is its number from 1, or its label."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import cached_property

import pandas as pd

from cflib.errors import CflibError
from cflib.markets.model.conditions import unquoted

_NUMBERS = re.compile(r"(\d{1,9})(?: ?- ?(\d{1,9}))?")
_YEAR_FIRST = re.compile(r"\d{4}-\d\d-\d\d")


class Snapshots:
    """Those of the model. With investment periods, a label is the period and the time step."""

    def __init__(self, index: pd.Index) -> None:
        self.index = index

    def __len__(self) -> int:
        return len(self.index)

    def label(self, number: int) -> str:
        return _text(self.index[number - 1])

    @cached_property
    def _by_label(self) -> dict[str, int]:
        return {_text(label): number for number, label in enumerate(self.index, 1)}

    def numbers(self, typed: object) -> list[int]:
        """Of `4`, `4-6,9` or a label. A number that could be either counts from 1, unless it is in double quotes."""
        text = typed.strip() if isinstance(typed, str) else _text(typed)
        ranges = [_NUMBERS.fullmatch(part.strip()) for part in text.split(",")]
        ends = [(int(found[1]), int(found[2] or found[1])) for found in ranges if found]
        if len(ends) == len(ranges) and all(1 <= first <= last <= len(self) for first, last in ends):
            return sorted({number for first, last in ends for number in range(first, last + 1)})
        for label in _spellings(unquoted(text)):
            if label in self._by_label:
                return [self._by_label[label]]
        raise CflibError(
            f"No snapshot is {text[:80]!r}. Give numbers from 1 to {len(self)}, as in 1 or 1-{len(self)}, "
            f"or a label, from {self.label(1)!r} to {self.label(len(self))!r}."
        )

    def could_mislead(self, typed: str) -> bool:
        """Whether a number that was typed is also the label of another snapshot."""
        return any(self._by_label.get(word, int(word)) != int(word) for word in re.findall(r"\b\d{1,9}\b", typed))


def _text(label: object) -> str:
    if isinstance(label, tuple):
        return " ".join(map(_text, label))
    if hasattr(label, "strftime"):
        return f"{label:%Y-%m-%d %H:%M:%S}".removesuffix(":00")
    return str(label)


def _spellings(text: str) -> list[str]:
    """As it was typed; without the punctuation of a tuple; and with its time as labels have it."""
    plain = " ".join(re.sub(r"Timestamp|[(),']", " ", text).split())
    spellings = [text, plain]
    if date := _YEAR_FIRST.search(plain):
        with suppress(ValueError):
            spellings.append(plain[: date.start()] + _text(pd.Timestamp(plain[date.start() :])))
    return spellings
