"""The part of the protocol that grids and fleets answer alike."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from cflib.answers.explanation import demand_json
from cflib.errors import CflibError, find_name
from cflib.files.tables.schedule import Schedule
from cflib.markets.power.case import UNITS, C, R, markets_of
from cflib.markets.power.conditions import Condition, Price, Question
from cflib.markets.power.merit import Offer, skipped
from cflib.markets.power.parser import as_question
from cflib.markets.power.reading import Reading
from cflib.methods.problem import Problem
from cflib.program.clearing import cost_tolerance
from cflib.program.inputs import Inputs
from cflib.protocol.inputs import InputTable
from cflib.protocol.market import Market
from cflib.protocol.solving import SolveOptions
from cflib.scale import Scale
from cflib.types import Floats, Given, Json, Key
from cflib.wording import listing

_VISIBLE_MW = 1e-4  # in working units
_CLOSED_MW = 5e-4


class PowerMarket(Market[R, C, Condition]):
    # Questions

    @abstractmethod
    def resolve(self, question: Question) -> Question:
        """Under the case's own names, or an error."""

    @abstractmethod
    def reading(self, factual: Callable[[], R], mutable: Collection[Key]) -> Reading[R, C]: ...

    def read(self, question: Given) -> Question:
        return self.resolve(as_question(question))

    def understand(
        self, question: Given, factual: Callable[[], R], mutable: Collection[Key] = ()
    ) -> tuple[Question, tuple[str, ...]]:
        return self.reading(factual, mutable).understand(question)

    def on_prices(self, question: Question) -> Question:
        return tuple(condition for condition in question if isinstance(condition, Price))

    # Inputs

    @abstractmethod
    def input_table(self, kind: str) -> InputTable: ...

    def inputs(self, vary: Given) -> Mapping[str, InputTable]:
        if vary is None:
            vary = "demand"
        typed = vary.split(",") if isinstance(vary, str) else vary
        kinds = list(dict.fromkeys(find_name(kind, UNITS, "kind of input") for kind in typed))
        if not kinds:
            raise CflibError(f"vary needs at least one of {', '.join(UNITS)}.")
        return {kind: self.input_table(kind) for kind in kinds}

    def total_kinds(self, kinds: Sequence[str]) -> frozenset[str]:
        if "demand" not in kinds:
            raise CflibError("keep_total holds total demand constant, so it needs 'demand' in vary.")
        return frozenset({"demand"})

    def roles(self, keys: tuple[Key, ...]) -> tuple[np.ndarray, np.ndarray]:
        is_bid = np.array([kind == "bids" for kind, _ in keys], bool)
        return is_bid, ~is_bid

    def input_scale(self, key: Key) -> float:
        return self.case.scale.of_input(key[0])

    def distance_scale(self, inputs: Inputs) -> float:
        return self.case.scale.price if inputs.kinds == {"bids"} else self.case.scale.mw

    def in_working_units(self, inputs: Inputs) -> Inputs:
        return inputs if self.case.scale == Scale() else super().in_working_units(inputs)

    def margin_scale(self, inputs: Inputs) -> float:
        return self.case.scale.mw

    # Results

    @abstractmethod
    def supplied(self, result: R, question: Question) -> pd.Series:
        """By unit, what it gives at the times that the question asks about."""

    @abstractmethod
    def quantities(self, result: R, condition: Condition) -> Floats:
        """The output, flow or price that a condition compares, in each of its hours."""

    def moves(self, before: R, after: R, question: Question) -> pd.Series:
        moves = self.supplied(after, question) - self.supplied(before, question)
        return moves[moves.abs() * self.case.scale.mw > _VISIBLE_MW]

    def notes_on(self, problem: Problem, values: Floats, result: R) -> tuple[str, ...]:
        moved = problem.inputs.moved(values)
        closed = [str(name) for (kind, name), mw in moved.items() if kind == "ratings" and mw < _CLOSED_MW]
        if not closed:
            return ()
        return (f"A rating of 0 on {listing(closed)} means no flow. Typed into a MATPOWER file, 0 means no limit.",)

    # The merit order. Hour 0 is the one hour of a grid.

    @abstractmethod
    def outputs(self, result: R) -> pd.DataFrame:
        """Hours x units."""

    @abstractmethod
    def offers(self, hour: int, outputs: Floats) -> list[Offer]:
        """By unit, given what each makes."""

    def needs_start(self, result: R, unit: str, hour: int) -> bool:
        """Whether the unit is off, and being on would take output or money."""
        return False

    def skipped(self, result: R) -> pd.DataFrame:
        """The MW in merit that are not dispatched, hours x units."""
        return skipped(result)

    # The demand, and an operator's schedule

    @property
    def demand(self) -> pd.Series:
        return self.case.demand

    @abstractmethod
    def read_schedule(self, schedule: Given) -> Schedule: ...

    @abstractmethod
    def as_decided(self, schedule: Schedule, options: SolveOptions) -> tuple[R, tuple[str, ...]]:
        """The cheapest result that agrees with the schedule, with notes; or an error that names a rule."""

    @abstractmethod
    def bid_costs(self, result: R) -> list[float]:
        """By unit, what its output costs at its bids."""

    def decided(self, schedule: Given, options: SolveOptions) -> tuple[R, tuple[str, ...]]:
        return self.as_decided(self.read_schedule(schedule), options)

    def saving(self, decided: R, optimum: R) -> float:
        """0 if it is within a part in a million of the bids' cost, as the rounding of a table can make it."""
        money = self.case.scale.money
        noise = cost_tolerance(optimum.cost * money) / money + 1e-6 * sum(map(abs, self.bid_costs(optimum)))
        difference = decided.cost - optimum.cost
        return difference if difference > noise else 0.0

    # Saved answers

    @abstractmethod
    def readings(self, saved: Json) -> Iterator[tuple[C, tuple[str, ...]]]:
        """The factual cases that a saved answer may mean by this one, each with its notes."""

    def to_saved(self) -> Json:
        return super().to_saved() | {"factual_demand": demand_json(self.case.demand)}

    def from_saved(self, saved: Json) -> tuple[C, tuple[str, ...]] | None:
        for own in markets_of(self.case):
            with suppress(CflibError):
                for factual, notes in own.market.readings(saved):
                    if factual.fingerprint() == saved["case"]["fingerprint"]:
                        return factual, (*self._differences(own, factual), *notes)
        return None

    def _differences(self, own: C, factual: C) -> Iterator[str]:
        if own.origin is not self.case.origin:
            yield "The answer is about the other of this source's simple and whole markets, and was checked there."
        if not factual.demand.equals(own.demand):
            yield "The factual demand is the one in the answer, not the case's own."
