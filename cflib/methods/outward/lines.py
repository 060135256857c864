"""Line searches along single inputs. They prove nothing, but give a first answer, and starts for a descent."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cflib.deadline import Deadline
from cflib.methods.outward.market import Start, WarmMarket, with_columns
from cflib.methods.outward.ranking import TOP_PRICE, Move
from cflib.program.parametric import Columns, Labels
from cflib.types import Floats

_TIE_BREAK = 1e-5  # the price of an asked quantity: a hundred times a solver's tolerance
_BEYOND = 1.02  # the first trial is this many times the estimate
_PRECISION = 1e-3  # of a bisection
_NOISE = 1e-6


class End(NamedTuple):
    change: Floats
    holds: bool


class Lines:
    """A move of a side is a column that bids a top price, so it stops by itself just short of infeasibility."""

    def __init__(self, start: Start, moves: list[Move], strict: bool) -> None:
        self._lp = lp = start.free.lp
        self._moves = moves
        self._start = start.basis
        self._ways = np.sign([move.change for move in moves])
        if lp.hessian is None:
            lp = replace(lp, cost=lp.cost + (_TIE_BREAK if strict else -_TIE_BREAK) * lp.asked.rows.sum(axis=0))
        none = np.zeros(len(moves))
        columns = Columns(Labels.of("move", [""] * len(moves)), none, none, none - TOP_PRICE * lp.largest_cost)
        entries = sp.csr_array(lp.shift[:, [move.input for move in moves]] * self._ways)
        only_costs_shift = replace(lp, shift=sp.csr_array(lp.shift.shape))
        self._market = WarmMarket(with_columns(only_costs_shift, columns, entries))

    def search(self, number: int, reach: float, deadline: Deadline) -> End | None:
        """Along one of the moves: a change at which the question holds and just short of which it does not.

        Failing that, the farthest change within reach at which the market was solved.
        """
        self._market.start_from(self._start)  # the last line may have ended far away
        fails, holds = None, None
        low, high, length = 0.0, math.inf, min(_BEYOND * abs(self._moves[number].change), reach)
        while not deadline.passed and length > low + _PRECISION * length + _NOISE:
            end = self._solve(number, length)
            reached = length if end is None else float(np.abs(end.change).sum())
            if end is None or end.holds:
                high, holds = reached, end or holds
            elif reached < length - _NOISE:  # at the edge of feasibility
                return holds or end
            else:
                low, fails = length, end
            length = min(2 * length, reach) if high == math.inf else (low + high) / 2
        return holds or fails

    def _solve(self, number: int, length: float) -> End | None:
        lp, own = self._lp, np.arange(len(self._moves)) == number
        self._market.solver.set_limits(lp.columns + np.arange(len(own)), np.zeros(len(own)), length * own)
        direction = self._ways[number] * (np.arange(len(lp.keys)) == self._moves[number].input)
        optimum = self._market.solve(length * direction)
        if optimum is None:
            return None
        holds = bool((lp.asked.rows @ optimum.values[: lp.columns] >= lp.asked.floor - 1e-7).all())
        change = optimum.values[lp.columns + number] * direction
        if holds:
            lp.require_rows(optimum.values, change)
        return End(change, holds)
