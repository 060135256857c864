"""A user's model behind the protocol of a market."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cflib.deadline import Deadline
from cflib.errors import CflibError
from cflib.markets.model.case import Model
from cflib.markets.model.conditions import Linear, Question, expanded
from cflib.markets.model.inputs import ModelInputNames, input_tables
from cflib.markets.model.names import family
from cflib.markets.model.program import with_question
from cflib.markets.model.questions import understand
from cflib.markets.model.result import ModelResult
from cflib.markets.model.sources.opening import open_source
from cflib.markets.model.text import BOUNDS, ModelText
from cflib.program.inputs import Inputs
from cflib.program.lazy import WarmStart
from cflib.program.parametric import ParametricProgram
from cflib.protocol.inputs import Input, InputNames, InputTable
from cflib.protocol.limits import Limit
from cflib.protocol.market import Market
from cflib.protocol.solving import Point, Structure
from cflib.types import Floats, Given, Json, Key

if TYPE_CHECKING:
    from cflib.answers.explanation import Explanation

# In working units.
VISIBLE = 1e-4  # a smaller move, or breach of a limit, is the solver's noise
_ROUNDING = 1e-9  # of the terms of a row

_MOST_FAMILIES = 12
_FEW_CONSTRAINTS = 60


class ModelMarket(Market[ModelResult, Model, Linear]):
    def __init__(self, case: Model) -> None:
        super().__init__(case)
        self.formulation = case.formulation
        self.maximises = case.formulation.maximise

    # The program

    def program(
        self, question: Question = (), keys: tuple[Key, ...] = (), deadline: Deadline | None = None
    ) -> ParametricProgram:
        return with_question(self.case.program(keys), question, self.formulation, self.case.units)

    @cached_property
    def structure(self) -> Structure:
        formulation = self.formulation
        size = len(self.case.rows) * formulation.columns
        return Structure(len(formulation.integer) > 0, bool(formulation.curvature.any()), size)

    @property
    def warm_start(self) -> WarmStart:
        return self.case.warm_start

    def result(self, point: Point) -> ModelResult:
        return ModelResult(self.case, point)

    def faults(self, result: ModelResult) -> list[str]:
        """From the model's own numbers, which the program has scaled and regrouped."""
        formulation, x = self.formulation, result.x
        sizes = np.r_[np.abs(x), abs(formulation.matrix) @ np.abs(x)] * self.case.units.limits
        broken = ~(result.room >= -VISIBLE - _ROUNDING * sizes)
        broken[formulation.integer] |= x[formulation.integer] != x[formulation.integer].round()
        broken[formulation.columns + np.array(list(self.case.waived), int)] = False
        return [f"it breaks the limits of {formulation.name_of(at)}" for at in np.flatnonzero(broken).tolist()]

    # Questions

    def read(self, question: Given) -> Question:
        return understand(self.case, question, ())[0]

    def understand(
        self, question: Given, factual: Callable[[], ModelResult], mutable: Collection[Key] = ()
    ) -> tuple[Question, tuple[str, ...]]:
        return understand(self.case, question, mutable)

    # Inputs

    def inputs(self, vary: Given) -> Mapping[str, InputTable]:
        return input_tables(self.case.source, vary)

    def input_names(self, kinds: Sequence[str], keys: Sequence[Key]) -> InputNames:
        return ModelInputNames(self.case.source, list(kinds), list(keys))

    def total_kinds(self, kinds: Sequence[str]) -> frozenset[str]:
        if not (summed := frozenset(kinds) - {"cost"}):
            raise CflibError("keep_total holds the sum of the inputs other than costs, and vary names none.")
        return summed

    def roles(self, keys: tuple[Key, ...]) -> tuple[np.ndarray, np.ndarray]:
        effects = self.case.source.effects(keys)
        return effects.in_costs, effects.in_limits

    def input_scale(self, key: Key) -> float:
        return float(self.case.input_units([key])[0])

    def distance_scale(self, inputs: Inputs) -> float:
        """The finest among the inputs, so that no weight is below 1 and lets a proof's tolerance grow."""
        return float(self.case.input_units(inputs.keys, inputs.in_total).max()) if len(inputs) else 1.0

    def in_working_units(self, inputs: Inputs) -> Inputs:
        units = self.case.input_units(inputs.keys, inputs.in_total)
        if len(set(units[inputs.in_total])) > 1:
            raise CflibError(
                "These inputs differ too much in size to add keep_total to an earlier question. Load the model again."
            )
        return inputs.scaled(units, self.distance_scale(inputs))

    # Why, and its causes

    def moves(self, before: ModelResult, after: ModelResult, question: Question) -> pd.Series:
        moves = after.values - before.values
        return moves[np.abs(moves.to_numpy()) * self.case.units.columns > VISIBLE]

    def droppable(self) -> list[Limit]:
        return self._limits(self.case.source.droppable)

    def _limits(self, rows: np.ndarray) -> list[Limit]:
        names = self.formulation.constraints
        return [Limit(family(names[row]), names[row]) for row in rows]

    def without(self, limits: Collection[Limit]) -> Model:
        position = self.formulation.constraints.position
        return replace(self.case, waived=frozenset(position[limit.element] for limit in limits))

    def in_the_way(self, relaxed: ModelResult, meeting: Callable[[Model], ModelResult | None]) -> list[Limit]:
        """With integer variables, a limit that is not reached can keep another solution out all the same."""
        rows = self.case.source.droppable
        reached = relaxed.room[self.formulation.columns + rows] < VISIBLE
        is_exhausted = relaxed.case.waived.issuperset(rows[reached].tolist()) and len(relaxed.case.waived) < len(rows)
        return self._limits(rows if self.structure.integer and is_exhausted else rows[reached])

    def suspects(self, question: Question, optimum: ModelResult) -> Iterator[list[Limit]]:
        """Each family alone, all but each family, and in a small model each constraint alone; the likeliest first."""
        limits = [each for group in self.by_likelihood(self.droppable(), question, optimum)[::-1] for each in group]
        rules = list(dict.fromkeys(limit.rule for limit in limits))[:_MOST_FAMILIES]
        if len(rules) > 1:
            yield from ([limit for limit in limits if limit.rule == rule] for rule in rules)
        if len(rules) > 2:
            yield from ([limit for limit in limits if limit.rule != rule] for rule in rules)
        if 1 < len(limits) <= _FEW_CONSTRAINTS:
            yield from ([limit] for limit in limits)

    def by_likelihood(self, limits: list[Limit], question: Question, optimum: ModelResult) -> list[list[Limit]]:
        """Those that the optimum reaches are likelier than the rest, and those on an asked variable likeliest."""
        formulation = self.formulation
        asked = np.zeros(formulation.columns)
        asked[[column for condition in question for column in expanded(condition, formulation)[0]]] = 1.0
        on_asked = abs(formulation.matrix) @ asked > 0
        reached = optimum.room[formulation.columns :] < VISIBLE
        groups: list[list[Limit]] = [[], [], [], []]
        for limit in limits:
            row = formulation.constraints.position[limit.element]
            groups[2 * int(on_asked[row]) + int(reached[row])].append(limit)
        return groups

    # Conflicts

    def conflict_program(self, question: Question = (), keys: tuple[Key, ...] = ()) -> ParametricProgram:
        """With a row for every constraint, so that each can be named."""
        program = self.case.program_with(np.arange(len(self.formulation.constraints)), keys)
        return with_question(program, question, self.formulation, self.case.units)

    def conflict_groups(self, program: ParametricProgram) -> dict[Limit, list[int]]:
        """That a binary variable is 0 or 1 goes without saying."""
        is_limit = np.isfinite(program.lower) | np.isfinite(program.upper)
        whole = program.integer
        is_limit[whole] &= (program.lower[whole] != 0) | (program.upper[whole] != 1)
        groups: dict[Limit, list[int]] = {}
        for at in np.flatnonzero(is_limit).tolist():
            rule, name = program.labels.rule[at], program.labels.element[at]
            if rule in ("variable", "constraint"):
                groups.setdefault(Limit(BOUNDS if rule == "variable" else family(name), name), []).append(at)
        return groups

    # Answers

    @property
    def text(self) -> ModelText:
        return ModelText(self.case)

    def apply(self, answer: Explanation[ModelResult, Linear], source: Given) -> Given:
        given = source.source if isinstance(source, Model) else open_source(source)
        if given is None:
            raise CflibError(f"apply takes the model that was explained, or its file; not a {type(source).__name__}.")
        is_same = given.formulation.fingerprint == self.case.fingerprint()
        if not (is_same and all(given.input(key).value == before for key, (before, _) in answer.moved.items())):
            raise CflibError("This is not the model that was explained: some of its names or numbers differ.")
        if answer.tie:
            warnings.warn(
                "The answer rests on a tie, which a solver may break otherwise. Use strict=True.", stacklevel=3
            )
        return given.applied({key: after for key, (_, after) in answer.moved.items()})

    # Saved answers

    def saved_input(self, kind: str, name: Given) -> Input:
        key = str(kind), str(name)
        value, least, most, _ = self.case.source.input(key)
        return Input(key, value, least, most)

    def saved_solutions(self, saved: Json) -> list[Floats]:
        formulation, solutions = self.formulation, []
        for result in (saved["counterfactual"], saved["factual"]):
            solution = np.full(formulation.columns, np.nan)
            solution[formulation.integer] = [result["values"][formulation.variables[at]] for at in formulation.integer]
            solutions.append(solution)
        return solutions
