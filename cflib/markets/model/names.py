"""A model's names for its variables, constraints or parameters, and the patterns that match them."""

from __future__ import annotations

import difflib
import fnmatch
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from cflib.errors import CflibError
from cflib.wording import listing

_SUGGESTIONS = 3
_MOST_COMPARED = 5000  # names that are compared with one that matches nothing
_MOST_TYPED = 200  # characters of it
_INDEX = re.compile(r"(?<=\[)[^\[\]]*(?=\])|(?<=\()[^()]*(?=\))|(?<=#)\d+$")
_TRAILING_INDEX = re.compile(r"\d[\d_.,]*$")
_LAST_NUMBER = re.compile(r".*[\[(,_](\d{1,9})[,_\])]")


def family(name: str) -> str:
    """The pattern of the name with any index: `ramp[*]` for `ramp[g1,3]`, and `c*` for `c12`."""
    pattern, indices = _INDEX.subn("*", name)
    return pattern if indices else _TRAILING_INDEX.sub("*", name)


def plain(name: str) -> str:
    """Without what people leave out or add in typing an index: `p['1', 2]` is `p[1,2]`."""
    return name.replace("'", "").replace('"', "").replace(", ", ",")


def matcher(pattern: str) -> re.Pattern[str]:
    """For plain names. Only `*` is special."""
    return re.compile(fnmatch.translate(re.sub(r"[\[?]", r"[\g<0>]", plain(pattern))))


class Names:
    """In the model's order. If they are to be `unique`, a name that is taken gets a count, as in `limit#2`."""

    def __init__(self, names: Iterable[str], unique: bool = True) -> None:
        self.all = list(names)
        self.position = {name: at for at, name in enumerate(self.all)}
        if unique and len(self.position) < len(self.all):
            self._count_repeats()

    def _count_repeats(self) -> None:
        taken, seen = set(self.all), Counter[str]()
        for at, name in enumerate(self.all):
            seen[name] += 1
            if seen[name] > 1:
                while f"{name}#{seen[name]}" in taken:
                    seen[name] += 1
                self.all[at] = f"{name}#{seen[name]}"
        self.position = {name: at for at, name in enumerate(self.all)}

    def __len__(self) -> int:
        return len(self.all)

    def __iter__(self) -> Iterator[str]:
        return iter(self.all)

    def __getitem__(self, at: int) -> str:
        return self.all[at]

    def __contains__(self, name: object) -> bool:
        return name in self.position

    @cached_property
    def _plain(self) -> list[str]:
        return [plain(name) for name in self.all]

    @cached_property
    def families(self) -> dict[str, list[int]]:
        groups: dict[str, list[int]] = {}
        for at, name in enumerate(self.all):
            groups.setdefault(family(name), []).append(at)
        return groups

    @cached_property
    def periods(self) -> np.ndarray:
        """A guess: the rank of the last number in an index, as in `p[g5,18]`, or 0. Only speed rests on it."""
        numbers = np.array([int(found[1]) if (found := _LAST_NUMBER.match(name)) else -1 for name in self.all], int)
        return np.searchsorted(np.unique(numbers[numbers >= 0]), numbers)

    def matching(self, pattern: str) -> list[int]:
        """The positions of one name, or of all that a pattern with `*` matches."""
        if pattern in self.position:
            return [self.position[pattern]]
        fits = matcher(pattern).match
        found = [at for at, name in enumerate(self._plain) if fits(name)]
        return found if "*" in pattern or len(found) == 1 else []

    def members(self, pattern: str) -> list[int]:
        """The same, where the name of an indexed component stands for all its members."""
        return self.matching(pattern) or self.matching(f"{pattern}[*]") or self.matching(f"{pattern}(*)")

    def nearest(self, typed: str) -> list[str]:
        """The names, or for a pattern the families, that were most likely meant."""
        typed = plain(typed)[:_MOST_TYPED]
        families = _closest(family(typed), self.families)
        if "*" in typed:
            return families
        names = [self.all[at] for each in families for at in self.families[each]]
        if names and _INDEX.search(names[0]) and not _INDEX.search(typed):  # the index was left out
            return [each if len(self.families[each]) > 1 else self.all[self.families[each][0]] for each in families]
        if len(names) > _MOST_COMPARED:
            parts = set(re.findall(r"[^\W_]+", typed))
            names.sort(key=lambda name: -len(parts.intersection(re.findall(r"[^\W_]+", name))))
        return _closest(typed, names)

    def unknown(self, typed: str, what: str) -> CflibError:
        """The error for a name or a pattern that matches nothing."""
        opening = f"No {what} matches {typed!r}."
        if near := self.nearest(typed):
            return CflibError(f"{opening} The nearest: {', '.join(map(repr, near))}.")
        return CflibError(f"{opening} The model has {listing(list(self.families)) or 'none'}.")


def _closest(typed: str, names: Iterable[str]) -> list[str]:
    """Those that hold the typed text come first."""
    folded = {name.casefold(): name for name, _ in zip(names, range(_MOST_COMPARED), strict=False)}
    typed = typed.casefold()
    holding = sorted((name for name in folded if typed.strip("*") in name), key=len)
    close = difflib.get_close_matches(typed, folded, n=_SUGGESTIONS, cutoff=0.5)
    return [folded[name] for name in dict.fromkeys([*holding, *close])][:_SUGGESTIONS]
