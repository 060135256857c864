"""The inputs that a market offers for change, and the names by which users pick them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from cflib.errors import find_name
from cflib.types import Floats, Given, Key, Name


class InputTable(NamedTuple):
    """The inputs of one kind, in the case's own units."""

    names: Sequence[Name]
    values: Floats
    lower: Floats
    upper: Floats
    widest: tuple[Floats, Floats] | None = None  # bounds beyond those, up to which a range in `max_change` may go


class Input(NamedTuple):
    """One input, with the widest bounds that it can have."""

    key: Key
    value: float
    lower: float
    upper: float


class InputNames:
    """An input goes by its name, its kind, or both, as in `bids:g5`. Each look-up gives positions among the keys."""

    def __init__(self, kinds: Sequence[str], keys: Sequence[Key]) -> None:
        self.kinds = kinds
        self.keys = keys

    def all_of(self, names: Given) -> set[int]:
        """Of one name, or of several."""
        listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else names
        return {at for name in listed for at in self.find(name)}

    def find(self, name: Given) -> list[int]:
        return self.groups[find_name(name, self.groups, "mutable input")]

    def aliases(self, key: Key) -> list[str]:
        """The names of an input, some of which it may share with others."""
        return [str(key[1])]

    @cached_property
    def groups(self) -> dict[str, list[int]]:
        groups: dict[str, list[int]] = {}
        qualified: dict[str, list[int]] = {}
        for at, key in enumerate(self.keys):
            for alias in dict.fromkeys(self.aliases(key)):
                groups.setdefault(alias, []).append(at)
                qualified.setdefault(f"{key[0]}:{alias}", []).append(at)
        for kind in self.kinds:
            groups.setdefault(kind, [at for at, key in enumerate(self.keys) if key[0] == kind])
        return groups | qualified
