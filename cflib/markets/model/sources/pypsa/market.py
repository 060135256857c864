"""What a PyPSA network adds to the market of any model: its tables, its prices and its words."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from cflib.errors import CflibError, SolverFailed
from cflib.markets.model.conditions import Question
from cflib.markets.model.inputs import ModelInputNames
from cflib.markets.model.market import VISIBLE, ModelMarket
from cflib.markets.model.result import ModelResult
from cflib.markets.model.sources.pypsa.inputs import BY_SNAPSHOT
from cflib.markets.model.sources.pypsa.questions import OfComponent
from cflib.markets.model.sources.pypsa.result import BusPrice, NetworkResult
from cflib.markets.model.sources.pypsa.source import NetworkSource
from cflib.markets.model.sources.pypsa.text import NetworkText, asked_snapshots
from cflib.protocol.inputs import InputNames
from cflib.protocol.limits import Limit
from cflib.protocol.solving import Point
from cflib.types import Given, Key

_PRODUCERS = "Generator", "StorageUnit", "Store"
_MOST_PRICES = 2


class NetworkMarket(ModelMarket):
    @property
    def source(self) -> NetworkSource:
        return cast(NetworkSource, self.case.source)

    @property
    def text(self) -> NetworkText:
        return NetworkText(self.case)

    def result(self, point: Point) -> NetworkResult:
        return NetworkResult(self.case, point)

    def understand(
        self, question: Given, factual: Callable[[], ModelResult], mutable: Collection[Key] = ()
    ) -> tuple[Question, tuple[str, ...]]:
        """With a note on the components that a kind of input leaves out."""
        conditions, notes = super().understand(question, factual, mutable)
        left_out = (self.source.table(kind).note for kind in dict.fromkeys(kind for kind, _ in mutable))
        return conditions, (*notes, *filter(None, left_out))

    def input_names(self, kinds: Sequence[str], keys: Sequence[Key]) -> InputNames:
        return NetworkInputNames(self.source, list(kinds), list(keys))

    def total_kinds(self, kinds: Sequence[str]) -> frozenset[str]:
        if "demand" not in kinds:
            raise CflibError("keep_total holds total demand constant, so it needs 'demand' in vary.")
        return frozenset({"demand"})

    def moves(self, before: ModelResult, after: ModelResult, question: Question) -> pd.Series:
        """Capacities, and each component's mean dispatch over the asked snapshots."""
        if not all(isinstance(each, OfComponent) for each in question):
            return super().moves(before, after, question)
        asked = [each.component for each in cast("tuple[OfComponent, ...]", question)]
        rows = [number - 1 for number in asked_snapshots(question)]

        def sizes(result: ModelResult) -> pd.Series:
            assert isinstance(result, NetworkResult)
            if not rows:
                return result.capacity
            dispatch = result.dispatch(*dict.fromkeys([*_PRODUCERS, *asked])).iloc[rows].mean()
            return pd.Series({**dispatch, **result.capacity}, dtype=float)

        moves = sizes(after) - sizes(before)
        return moves[moves.abs() * np.median(self.case.units.columns) > VISIBLE]

    def by_likelihood(self, limits: list[Limit], question: Question, optimum: ModelResult) -> list[list[Limit]]:
        """The limits of other snapshots are the least likely."""
        asked = {f"{number}]" for number in asked_snapshots(question)}
        last_indices = [limit.element.rpartition(",")[2] for limit in limits]
        is_other = [bool(asked) and last[:-1].isdigit() and last not in asked for last in last_indices]
        others = [limit for limit, other in zip(limits, is_other, strict=True) if other]
        near = [limit for limit, other in zip(limits, is_other, strict=True) if not other]
        return [others, *super().by_likelihood(near, question, optimum)]

    def prices(self, question: Question, optimum: ModelResult) -> tuple[BusPrice, ...]:
        assert isinstance(optimum, NetworkResult)
        producers = [each for each in question if isinstance(each, OfComponent) and each.component in _PRODUCERS]
        asked = dict.fromkeys((each.component, each.name, each.snapshot) for each in producers if each.snapshot)
        found, network = [], self.source.network
        for component, name, snapshot in list(asked)[:_MOST_PRICES]:
            bus = network.c[component].static.at[name, "bus"]
            bids = network.get_switchable_as_dense(component, "marginal_cost", self.source.snapshots.index)
            with suppress(SolverFailed):
                if ends := optimum.price_range(bus, snapshot):
                    found.append(BusPrice(name, bus, snapshot, float(bids[name].iloc[snapshot - 1]), *ends))
        return tuple(found)


class NetworkInputNames(ModelInputNames):
    """An input by snapshot is `LOAD at 4`. `LOAD` names all its snapshots, and 4 all the inputs of that snapshot."""

    source: NetworkSource

    def aliases(self, key: Key) -> list[str]:
        attribute = self.source.attribute(key)
        return [str(key[1]), attribute.name, f"{attribute.component} {attribute.name}"]

    def find(self, name: Given) -> list[int]:
        """Text is a component's name before it is a snapshot's number."""
        if isinstance(name, str) and name in self.groups:
            return self.groups[name]
        if not set(self.kinds) & set(BY_SNAPSHOT):
            return super().find(name)
        if not isinstance(name, str):
            return self._at(name, range(len(self.keys)))
        element, at, when = f" {name}".rpartition(" at ")
        if at:
            return self._at(when, self.find(element.strip()) if element else range(len(self.keys)))
        with suppress(CflibError):
            return self._at(name, range(len(self.keys)))
        return super().find(name)

    def _at(self, when: Given, inputs: Sequence[int]) -> list[int]:
        numbers = set(self.source.snapshots.numbers(when))
        return [at for at in inputs if self._numbers[at] in numbers]

    @cached_property
    def _numbers(self) -> list[int]:
        """The snapshot of each input, or 0."""
        snapshots = (self.source.attribute(key).snapshot for key in self.keys)
        return [0 if snapshot is None else snapshot + 1 for snapshot in snapshots]
