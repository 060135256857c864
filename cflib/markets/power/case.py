"""What grids and fleets have in common: a demand, inputs in MW or $/MWh, and a source with two markets."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

import pandas as pd
from typing_extensions import TypeVar

from cflib.errors import CflibError
from cflib.protocol.case import Case, Result
from cflib.scale import Scale
from cflib.types import Given

if TYPE_CHECKING:
    from cflib.markets.power.market import PowerMarket

UNITS = {"demand": "MW", "capacity": "MW", "ratings": "MW", "bids": "$/MWh", "loads": "MW", "reserves": "MW"}


class PowerResult(Result, Protocol):
    @property
    def case(self) -> PowerCase: ...


R = TypeVar("R", bound=PowerResult, default=Any)
C = TypeVar("C", bound="PowerCase", default=Any)


class PowerCase(Case[R]):
    kind: ClassVar[str]  # "dc" or "uc"
    origin: Callable[[str], Given] | None  # loads the case's source again, as the "whole" or the "simple" market

    @property
    @abstractmethod
    def market(self) -> PowerMarket[R]: ...

    @property
    @abstractmethod
    def demand(self) -> pd.Series:
        """It is no part of the fingerprint."""

    @property
    @abstractmethod
    def scale(self) -> Scale:
        """The units in which it is solved. A changed case keeps those of the factual one."""

    @abstractmethod
    def with_demand(self, demand: Given) -> Self:
        """The case under a demand that a user gave, validated."""

    @abstractmethod
    def inputs(self, kind: str) -> pd.DataFrame:
        """The inputs of one kind by name, with columns value, lower and upper in that order; or an error."""


def without_source(case: C) -> C:
    """For sending to workers. A source can be a pandapower net, which would take each of them seconds to import."""
    return replace(case, origin=None)  # type: ignore[type-var]  # grids and fleets are dataclasses


def markets_of(case: C) -> Iterator[C]:
    """The case; then, if it is its source's simple or whole market, the other. A fingerprint may name either."""
    yield case
    if case.origin:
        with suppress(CflibError):
            simple, whole = case.origin("simple"), case.origin("whole")
            pairs = (whole, simple), (simple, whole)
            yield from [other for one, other in pairs if one.fingerprint() == case.fingerprint()]
