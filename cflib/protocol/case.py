"""What grids and fleets have in common: a demand, inputs that may change, and a fingerprint."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, ClassVar, Protocol, Self

import numpy as np
import pandas as pd

from cflib.errors import CflibError
from cflib.scale import Scale
from cflib.types import Key


class Case(Protocol):
    """A market's data. Cases are immutable: every change returns a new one."""

    kind: ClassVar[str]  # "dc" or "uc"

    @property
    def name(self) -> str: ...

    @property
    def notes(self) -> tuple[str, ...]:
        """What the source holds that the model leaves out or approximates. Every answer repeats these."""

    @property
    def demand(self) -> pd.Series: ...

    @property
    def origin(self) -> Callable[[str], Any] | None:
        """Loads the case's source again, as the "whole" or the "simple" market."""

    @property
    def scale(self) -> Scale:
        """The units in which it is solved. A changed case keeps those of the factual one."""

    def with_demand(self, demand: Any) -> Self:
        """The case under a demand that a user gave, validated."""

    def inputs(self, kind: str) -> pd.DataFrame:
        """The inputs of one kind by name, with columns value, lower and upper in that order; or an error."""

    def changed(self, values: Mapping[Key, float]) -> Self:
        """The case with these inputs set to new values."""

    def fingerprint(self) -> str:
        """A hash of everything that defines the market except the mutable demand."""


def digest(*parts: Any) -> str:
    """SHA-256 of names and numbers. Nine significant digits keep it the same across platforms and file formats.

    Saved answers and histories hold these hashes, so what goes into one is part of their format.
    """

    def plain(part: Any) -> Any:
        if isinstance(part, np.ndarray | list | tuple):
            return [plain(item) for item in part]
        return part if part is None or isinstance(part, str) else f"{float(part) + 0.0:.9g}"

    return hashlib.sha256(json.dumps(plain(parts)).encode()).hexdigest()


def markets_of(case: Case) -> Iterator[Any]:
    """The case; then, if it is its source's simple or whole market, the other. A fingerprint may name either."""
    yield case
    if case.origin:
        with suppress(CflibError):
            simple, whole = case.origin("simple"), case.origin("whole")
            yield from [
                other for one, other in ((whole, simple), (simple, whole)) if one.fingerprint() == case.fingerprint()
            ]
