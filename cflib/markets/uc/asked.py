"""The solution requirement (6). A quantity that is not a column of the market gets one, after all the others."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from cflib.markets.power.conditions import Commitment, Flow, Output, Question, sign
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.inputs import Affine
from cflib.markets.uc.network import Factors
from cflib.program.asked import with_quantities
from cflib.program.parametric import Asked, Labels, ParametricProgram
from cflib.program.program import selection


def with_question(
    fleet: Fleet, program: ParametricProgram, question: Question, injections: Callable[[int], Affine]
) -> ParametricProgram:
    """With an asked row for each hour of each condition."""
    asked = []
    for condition in question:
        assert isinstance(condition, Commitment | Output | Flow)
        if isinstance(condition, Commitment):
            rule, element, way, level = "on", condition.unit, 1.0 if condition.on else -1.0, float(condition.on)
        elif isinstance(condition, Flow):
            element = "-".join(filter(None, (condition.from_bus, condition.to_bus)))
            rule, way, level = "flow", sign(condition), condition.mw
        else:
            rule = "output" if condition.unit in fleet.names else "net_output"
            element, way, level = condition.unit, sign(condition), condition.mw
        own = _columns(program, rule, element)
        if periods := [hour - 1 for hour in condition.hours if hour - 1 not in own]:
            assert not isinstance(condition, Commitment)
            matrix, shift, constant = _quantity(fleet, program, condition, injections)
            labels = Labels.of(rule, [element] * len(periods), periods)
            program = with_quantities(program, labels, matrix[periods], shift[periods], constant[periods])
            own = _columns(program, rule, element)
        asked += [(own[hour - 1], way, way * level) for hour in condition.hours]
    columns, ways, floors = np.array(asked).reshape(-1, 3).T
    return replace(program, asked=Asked.of(program, selection(columns, program.columns, ways).toarray(), floors))


def _columns(program: ParametricProgram, rule: str, element: str) -> dict[int, int]:
    """By period."""
    columns = program.where(rule)
    columns = columns[program.labels.element[columns] == element]
    return dict(zip(program.labels.period[columns].tolist(), columns.tolist(), strict=True))


def _quantity(
    fleet: Fleet, program: ParametricProgram, condition: Output | Flow, injections: Callable[[int], Affine]
) -> Affine:
    """A flow, a store's net output, or the sum of the profiled units, in every period."""
    if isinstance(condition, Flow):
        assert fleet.network
        weights = Factors.of(fleet.network).of_sum(fleet.network.directions(condition.from_bus, condition.to_bus))
        return injections(program.columns).weighted(weights[None, :], fleet.hours)
    if any(store.name == condition.unit for store in fleet.storage):
        terms = [("discharge", condition.unit, 1.0), ("charge", condition.unit, -1.0)]
    else:
        terms = [("output", unit.name, 1.0) for unit in fleet.profiled]
    matrix = sum(
        selection([*_columns(program, rule, name).values()], program.columns, way) for rule, name, way in terms
    )
    return Affine(sp.csr_array(matrix), sp.csr_array((fleet.hours, len(program.keys))), np.zeros(fleet.hours))
