"""Whether a question holds, by fresh solves of the market. This shares only the market model with the methods."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cflib.deadline import Deadline
from cflib.errors import CflibError, find_name
from cflib.problem import Verdict
from cflib.question import Commitment, Condition, Output, Question
from cflib.uc.case import Fleet
from cflib.uc.clearing import Clearing, cost_tolerance
from cflib.uc.market import Market, as_market, clear
from cflib.uc.matrices import market_matrices, require_demand


def resolve(fleet: Fleet, question: Question) -> Question:
    require_demand(fleet)
    return tuple(_resolve(fleet, condition) for condition in question)


def _resolve(fleet: Fleet, condition: Condition) -> Condition:
    if not isinstance(condition, Commitment | Output):
        raise CflibError(
            f"Unit commitment has no flows or prices, so '{condition}' needs a DC grid. "
            "Ask about a unit, as in 'g2 on at 8' or 'g2 >= 50 at 8'."
        )
    if not condition.hours:
        raise CflibError(f"In unit commitment a condition names its hours, as in '{condition} at 1-{fleet.hours}'.")
    if condition.hours[-1] > fleet.hours:
        raise CflibError(f"{fleet.name} has hours 1 to {fleet.hours}; there is no hour {condition.hours[-1]}.")
    return replace(condition, unit=find_name(condition.unit, fleet.names, "unit"))


def check(fleet: Fleet, question: Question, strict: bool, solver: str | None, deadline: Deadline) -> Verdict[Market]:
    """The question holds if enforcing it costs nothing; strictly, if also making it fail costs something."""
    matrices, demand = market_matrices(fleet, deadline), np.array(fleet.demand_mw, float)
    clearing = Clearing(matrices, solver, deadline, matrices.requirements(fleet, question))
    optimum = clear(fleet, solver, deadline)
    if optimum is None:
        return Verdict(False, None)
    no_dearer = optimum.cost + cost_tolerance(optimum.cost)
    shown = optimum if clearing.met_by(optimum) else clearing.meeting(demand, no_dearer)
    if shown is None:
        return Verdict(False, as_market(fleet, optimum))
    other = optimum if clearing.failed_by(optimum) else clearing.failing(demand, no_dearer)
    if strict and other is not None:
        return Verdict(False, as_market(fleet, other))
    return Verdict(True, as_market(fleet, shown), tie=other is not None)
