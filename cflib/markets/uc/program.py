"""The unit-commitment model compiled to a parametric program, and its solutions in the fleet's terms."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from cflib.cases.fleet import Fleet
from cflib.deadline import Deadline
from cflib.errors import OutOfTime
from cflib.memo import Memo
from cflib.program.parametric import Asked, Labels, ParametricProgram
from cflib.program.program import Program, selection
from cflib.questions.conditions import Commitment, Output, Question, sign
from cflib.types import Floats, Key

_compiled = Memo()


def market_program(
    fleet: Fleet, question: Question = (), keys: tuple[Key, ...] = (), deadline: Deadline | None = None
) -> ParametricProgram:
    """In the fleet's working units. Its inputs are all those of the kinds that `keys` holds."""
    fleet.require_demand()
    kinds = {kind for kind, _ in keys}
    program = _blank_program(fleet, deadline or Deadline())
    program = program.at(np.array([*fleet.demand_mw, *(unit.bid for unit in fleet.units)], float))
    top_bid = max(abs(unit.bid) for unit in fleet.units) or 1 / fleet.scale.price
    program = replace(program, asked=_asked(fleet, program, question), top_bid=top_bid)
    return program.over([key for key in program.keys if key[0] in kinds]).scaled(fleet.scale)


def unit_columns(program: ParametricProgram, rule: str, fleet: Fleet) -> np.ndarray:
    """The columns of one of the units' variables, as units x hours."""
    return program.where(rule).reshape(len(fleet.units), fleet.hours)


def outcomes(fleet: Fleet, program: ParametricProgram, solution: Floats) -> dict[str, np.ndarray]:
    """Units x hours."""
    on, output = (solution[unit_columns(program, rule, fleet)] for rule in ("on", "output"))
    return {"commitment": (on > 0.5).astype(np.int8), "generation": output / fleet.scale.mw + 0.0}


def _asked(fleet: Fleet, program: ParametricProgram, question: Question) -> Asked:
    """The solution requirement (6), for any of the conditions: a row for each of their hours."""
    asked = []
    for condition in question:
        assert isinstance(condition, Commitment | Output)
        if isinstance(condition, Commitment):
            rule, way, level = "on", 1.0 if condition.on else -1.0, float(condition.on)
        else:
            rule, way, level = "output", sign(condition), condition.mw
        columns = unit_columns(program, rule, fleet)[fleet.names.index(condition.unit)]
        asked += [(columns[hour - 1], way, way * level) for hour in condition.hours]
    columns, ways, floors = np.array(asked).reshape(-1, 3).T
    return Asked.of(program, selection(columns, program.columns, ways).toarray(), floors)


def _blank_program(fleet: Fleet, deadline: Deadline) -> ParametricProgram:
    """With no demand and no bids, so that fleets which differ only in those share one compilation."""
    from cflib.markets.uc.model import FAMILIES

    key = fleet.hours, fleet.limits_first_start, tuple(FAMILIES), repr([{**vars(u), "bid": 0} for u in fleet.units])
    return _compiled.get(key, lambda: _compile(fleet, deadline))


def _compile(fleet: Fleet, deadline: Deadline) -> ParametricProgram:
    import pyomo.environ as pyo

    from cflib.markets.uc.model import market_model
    from cflib.program.pyomo_models import compile_model

    model = market_model(fleet, deadline)
    compiled = compile_model(model, deadline)
    if compiled is None:
        raise OutOfTime(f"The time limit ran out while the model of {fleet.name} was being built.")
    whole, variables = compiled
    labels = _labels([*variables, *model.component_data_objects(pyo.Constraint, active=True)])
    is_input = labels.rule[: whole.columns] == "demand"
    columns, inputs = np.flatnonzero(~is_input), np.flatnonzero(is_input)
    limits = np.r_[columns, whole.columns : len(whole.lower)]
    labels, shift = labels.take(limits), whole.matrix[:, inputs]
    plain = Program(whole.cost[columns], whole.matrix[:, columns], whole.lower[limits], whole.upper[limits])
    integer = np.flatnonzero(np.isin(columns, whole.integer))
    keys: tuple[Key, ...] = (
        *(("demand", hour + 1) for hour in range(fleet.hours)),
        *(("bids", name) for name in fleet.names),
    )
    outputs = np.flatnonzero(labels.rule == "output")
    bids = len(inputs) + np.repeat(np.arange(len(fleet.units)), fleet.hours)
    return ParametricProgram(
        *(plain.cost, plain.matrix, plain.lower, plain.upper, integer, whole.offset),
        keys=keys,
        base=np.zeros(len(keys)),
        input_periods=np.r_[np.arange(fleet.hours), np.zeros(len(fleet.units), int)],
        shift=sp.hstack([shift, sp.csr_array((shift.shape[0], len(fleet.units)))], format="csr"),
        cost_shift=sp.csr_array((np.ones(len(bids)), (outputs, bids)), shape=(len(columns), len(keys))),
        labels=labels,
        asked=Asked.of(plain),
        discrete=np.union1d(integer, np.flatnonzero(np.isin(labels.rule, ("start", "stop")))),
    )


def _labels(components: list[Any]) -> Labels:
    """The rule is the component's name, the element the index of its block, and the period its own last index."""
    rules = [each.parent_component().local_name for each in components]
    elements = [each.parent_block().index() or "" for each in components]
    periods = [index[-1] if isinstance(index := each.index(), tuple) else index or 0 for each in components]
    return Labels(np.array(rules, object), np.array(elements, object), np.array(periods, int))
