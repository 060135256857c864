"""The unit-commitment model as matrices, with no demand, bids or reserve requirements, so that fleets can share it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from cflib.deadline import Deadline
from cflib.errors import OutOfTime
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.size import check_size
from cflib.memo import Memo
from cflib.program.parametric import Asked, Labels, ParametricProgram
from cflib.program.program import Program, no_indices

_INPUTS = "demand", "loads", "reserves"  # the model's variables that the market does not choose
_compiled = Memo()


class Compiled(NamedTuple):
    program: ParametricProgram  # without inputs
    shifts: dict[str, sp.csr_array]  # the coefficients of each of `_INPUTS` that the model has
    injections: list[tuple[str, float, np.ndarray]]  # a bus, a sign, and a column for each period


def compiled_market(fleet: Fleet, deadline: Deadline) -> Compiled:
    from cflib.markets.uc.model import FAMILIES

    check_size(fleet)
    network = fleet.network
    data = (
        [{**vars(unit), "bid": 0} for unit in fleet.units],
        [{**vars(reserve), "mw": 0} for reserve in fleet.reserves],
        (fleet.storage, fleet.price_sensitive_loads, fleet.shed_penalty),
        network and (list(network.shares), network.consuming, [(line.name, line.penalty) for line in network.limited]),
    )
    key = fleet.hours, fleet.step_minutes, fleet.formulation, fleet.limits_first_start, tuple(FAMILIES), repr(data)
    return _compiled.get(key, lambda: _compile(fleet, deadline))


def _compile(fleet: Fleet, deadline: Deadline) -> Compiled:
    import pyomo.environ as pyo

    from cflib.markets.uc.model import market_model
    from cflib.program.pyomo_models import compile_model

    model = market_model(fleet, deadline)
    compiled = compile_model(model, deadline)
    if compiled is None:
        raise OutOfTime(f"The time limit ran out while the model of {fleet.name} was being built.")
    whole, variables = compiled
    labels = _labels([*variables, *model.component_data_objects(pyo.Constraint, active=True)])
    inputs = {kind: np.flatnonzero(labels.rule[: whole.columns] == kind) for kind in _INPUTS}
    columns = np.setdiff1d(np.arange(whole.columns), np.concatenate(list(inputs.values())))
    limits = np.r_[columns, whole.columns : len(whole.lower)]
    labels = labels.take(limits)
    plain = Program(whole.cost[columns], whole.matrix[:, columns], whole.lower[limits], whole.upper[limits])
    integer = np.flatnonzero(np.isin(columns, whole.integer))
    program = ParametricProgram(
        *(plain.cost, plain.matrix, plain.lower, plain.upper, integer, whole.offset),
        keys=(),
        base=np.zeros(0),
        input_periods=no_indices(),
        shift=sp.csr_array((plain.matrix.shape[0], 0)),
        cost_shift=sp.csr_array((len(columns), 0)),
        labels=labels,
        asked=Asked.of(plain),
        discrete=np.union1d(integer, np.flatnonzero(np.isin(labels.rule, ("start", "stop")))),
    )
    place = {id(variables[column]): at for at, column in enumerate(columns.tolist())}
    injections = [(bus, sign, np.array([place[id(each)] for each in mw])) for bus, sign, mw in model.injections]
    return Compiled(program, {kind: whole.matrix[:, at] for kind, at in inputs.items() if len(at)}, injections)


def _labels(components: list[Any]) -> Labels:
    """The rule is the component's name, and the period its last index. Its block or first index names the element."""
    rules = [each.parent_component().local_name for each in components]
    indices = [index if isinstance(index := each.index(), tuple) else ("", index or 0) for each in components]
    elements = [each.parent_block().index() or index[0] for each, index in zip(components, indices, strict=True)]
    return Labels(np.array(rules, object), np.array(elements, object), np.array([index[-1] for index in indices], int))
