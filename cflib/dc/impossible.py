"""Why no allowed change makes a question hold."""

from __future__ import annotations

import numpy as np

from cflib.dc.case import Grid
from cflib.dc.market import Dispatch
from cflib.dc.model import market_model
from cflib.dc.relaxation import Relaxation
from cflib.problem import Problem
from cflib.question import Output, Price
from cflib.wording import listing, number


def why_impossible(problem: Problem[Grid, Dispatch]) -> str:
    units = {unit.name: unit for unit in problem.case.units}
    ceilings = dict(zip(problem.inputs.keys, problem.inputs.upper, strict=True))
    for condition in problem.question:
        if isinstance(condition, Output):
            unit = units[condition.unit]
            most = ceilings.get(("capacity", unit.name), unit.max_mw)
            if condition.sense == ">=" and condition.mw > most:
                return f"The unit's own limit forbids it: the maximum of {unit.name} is {number(most)} MW."
            if condition.sense == "<=" and condition.mw < unit.min_mw:
                return f"The unit's own limit forbids it: the minimum of {unit.name} is {number(unit.min_mw)} MW."
    if conflict := _conflict(problem):
        return f"No feasible dispatch meets it. These cannot all be kept: {listing(conflict, most=12)}."
    if any(isinstance(condition, Price) for condition in problem.question):
        return "No optimal dispatch within your limits comes with such a price."
    return f"It is feasible, but never {'the only cheapest' if problem.strict else 'cheapest'} within your limits."


def _conflict(problem: Problem[Grid, Dispatch]) -> list[str]:
    """An irreducible set of conflicting constraints, or none: drop constraints for as long as the conflict remains."""
    model = market_model(problem.case, problem.question, problem.inputs.keys)
    relaxation = Relaxation(model.lp, problem.inputs)
    program = relaxation.program()
    if program.solve():
        return []
    groups: dict[str, list[int]] = {}
    asked = [f"'{condition}'" for condition in problem.question if not isinstance(condition, Price)]
    limits = [*relaxation.question_limits, *relaxation.market_limits]
    for name, limit in zip(asked + model.limit_names(), limits, strict=True):
        if name:
            groups.setdefault(name, []).append(limit)

    def needed(names: list[str]) -> list[str]:
        """Halving finds a small conflict among many constraints in few solves."""
        if not names or problem.deadline.passed:
            return names
        dropped = np.array(sorted(limit for name in names for limit in groups[name]))
        program.set_limits(dropped, np.full(len(dropped), -np.inf), np.full(len(dropped), np.inf))
        if not program.solve():
            return []
        program.set_limits(dropped, relaxation.lower[dropped], relaxation.upper[dropped])
        half = len(names) // 2
        return needed(names[:half]) + needed(names[half:]) if half else names

    prices = [f"'{c}'" for c in problem.question if isinstance(c, Price) and relaxation.uses_prices]
    return [*prices, *needed(list(groups)), "the limits on what may change"]
