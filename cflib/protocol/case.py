"""The three things that a market brings: its data, its conditions and its results."""

from __future__ import annotations

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Protocol, Self

import numpy as np
from typing_extensions import TypeVar

from cflib.memo import Memo
from cflib.types import Json, Key

if TYPE_CHECKING:
    from cflib.protocol.market import Market


class Result(Protocol):
    """A solved market in its case's own terms and units, as users see it."""

    @property
    def case(self) -> Case: ...

    @property
    def cost(self) -> float:
        """The objective as the case states it."""

    @property
    def gap(self) -> float:
        """The share of the objective by which another solution might be better."""

    def to_dict(self) -> Json: ...


# A market's own types: of its results, of its cases, and of the conditions that make a question. A condition can be
# any hashable value whose `str` is an exact form that the market reads again.
R = TypeVar("R", bound=Result, default=Any)
C = TypeVar("C", bound="Case", default=Any)
Q = TypeVar("Q", bound=Hashable, default=Any)

Question = tuple[Hashable, ...]  # conditions that must all hold


class Case(ABC, Generic[R]):
    """A market's data. Cases are immutable: every change returns a new one."""

    name: str
    notes: tuple[str, ...]  # what the source holds that the case leaves out or approximates; every answer repeats them

    @property
    @abstractmethod
    def market(self) -> Market[R]:
        """The market that these data describe."""

    @abstractmethod
    def changed(self, values: Mapping[Key, float]) -> Self:
        """The case with these inputs set to new values, in its own units. With none, it may be this one."""

    @abstractmethod
    def fingerprint(self) -> str:
        """A hash by which a saved answer knows its case: see `digest`."""

    @cached_property
    def _optima(self) -> Memo:
        """Every question needs the factual one again. A changed case is a new object, and so is solved afresh."""
        return Memo()


def question_text(question: Iterable[Hashable]) -> str:
    return " and ".join(map(str, question))


def digest(*parts: object) -> str:
    """SHA-256 of names and numbers. Nine significant digits keep it the same across platforms and file formats.

    Saved answers and histories hold these hashes, so what goes into one is part of their format.
    """

    def plain(part: Any) -> object:
        if isinstance(part, np.ndarray | list | tuple):
            return [plain(item) for item in part]
        return part if part is None or isinstance(part, str) else f"{float(part) + 0.0:.9g}"

    return hashlib.sha256(json.dumps(plain(parts)).encode()).hexdigest()
