"""A fleet's parametric program: the compiled model, its inputs, the question, and the line limits met so far."""

from __future__ import annotations

from functools import cache

import numpy as np

from cflib.deadline import Deadline
from cflib.markets.power.conditions import Question
from cflib.markets.uc.asked import with_question
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.compiled import compiled_market
from cflib.markets.uc.inputs import Affine, Moves, net_injections, with_inputs
from cflib.markets.uc.line_limits import LineLimits
from cflib.program.parametric import ParametricProgram
from cflib.types import Floats, Key


def market_program(
    fleet: Fleet, question: Question = (), keys: tuple[Key, ...] = (), deadline: Deadline | None = None
) -> ParametricProgram:
    """In the fleet's working units. Its inputs are all those of the kinds that `keys` holds."""
    fleet.require_demand()
    compiled, moves = compiled_market(fleet, deadline or Deadline()), Moves(fleet, {kind for kind, _ in keys})

    @cache
    def injections(width: int) -> Affine:
        return net_injections(fleet, compiled, moves, width)

    program = with_question(fleet, with_inputs(fleet, compiled, moves), question, injections)
    if fleet.network and fleet.network.limited:
        program = LineLimits(fleet, program, moves, injections(program.columns)).stated()
    return program.scaled(fleet.scale)


def unit_columns(program: ParametricProgram, rule: str, fleet: Fleet) -> np.ndarray:
    """The columns of one of the units' variables, as units x hours."""
    return program.where(rule).reshape(len(fleet.units), fleet.hours)


def as_solution(fleet: Fleet, commitment: np.ndarray) -> Floats:
    """A commitment of units x hours by column of the program, with the other columns unknown."""
    program = market_program(fleet)
    solution = np.full(program.columns, np.nan)
    solution[unit_columns(program, "on", fleet)] = commitment
    return solution
