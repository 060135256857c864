"""The inputs that `vary` names, and the names by which limits pick among them."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from cflib.errors import CflibError
from cflib.markets.model.names import Names
from cflib.markets.model.questions import entries
from cflib.markets.model.sources.source import Source
from cflib.protocol.inputs import InputNames, InputTable
from cflib.types import Given, Key


def input_tables(source: Source, vary: Given) -> dict[str, InputTable]:
    """An input other than a cost stays on its side of 0, and one at 0 can only rise."""
    keys = list(dict.fromkeys(key for entry in entries(() if vary is None else vary) for key in source.keys(entry)))
    if not keys:
        raise CflibError(f"Say with `vary` what may change. It can name {source.could_vary()}.")
    values, least, most, is_cost = np.array(source.inputs(keys), float).T
    if (least == most).all():
        raise CflibError(
            f"{keys[0][1]} is in no active constraint, bound or cost: the model may hold a copy of its value. "
            f"vary can name {source.could_vary()}."
        )
    lower = np.where((is_cost == 0) & (values >= 0), np.maximum(least, 0.0), least)
    upper = np.where((is_cost == 0) & (values < 0), np.minimum(most, 0.0), most)
    tables = {}
    for kind in dict.fromkeys(kind for kind, _ in keys):
        own = [at for at, key in enumerate(keys) if key[0] == kind]
        names = [keys[at][1] for at in own]
        tables[kind] = InputTable(names, values[own], lower[own], upper[own], (least[own], most[own]))
    return tables


class ModelInputNames(InputNames):
    """An input also goes by whatever would name it in `vary`."""

    def __init__(self, source: Source, kinds: list[str], keys: list[Key]) -> None:
        super().__init__(kinds, keys)
        self.source = source

    def all_of(self, names: Given) -> set[int]:
        return {at for name in entries(names) for at in self.find(name)}

    def find(self, name: Given) -> list[int]:
        if hasattr(type(name), "parent_component"):
            found = [self._position[key] for key in self.source.keys(name) if key in self._position]
            if not found:
                raise CflibError(f"{name.name} is not among the inputs that vary names.")
            return found
        typed = str(name)
        if typed in self.groups and "*" not in typed:
            return self.groups[typed]
        count = len(self.keys)
        matched = {at % count for at in self._spellings.members(typed)} | set(self.groups.get(typed, ()))
        if not matched:
            raise self._spellings.unknown(typed, "mutable input")
        return sorted(matched)

    @cached_property
    def _position(self) -> dict[Key, int]:
        return {key: at for at, key in enumerate(self.keys)}

    @cached_property
    def _spellings(self) -> Names:
        """Each input by its name, and then each with the first word of its kind."""
        bare = [str(name) for _, name in self.keys]
        return Names([*bare, *(f"{kind.split()[0]} {name}" for kind, name in self.keys)], unique=False)
