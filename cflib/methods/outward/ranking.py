"""Which inputs to try first, each with an estimate of the change that it needs.

Granting the question relieves some limits, such as lines. If one of them binds and its dual rises far enough, the
market grants it freely. A merit order for that limit alone (a long dual ratio test) estimates how far to push it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cflib.methods.outward.market import Optimum, Start, WarmMarket
from cflib.program.duals import REACHED
from cflib.program.inputs import Inputs
from cflib.types import Floats

TOP_PRICE = 1e3  # times the largest cost: no dual is expected beyond it
_LIMITS = 150  # of those nearest to binding, and of those relieved most
_MOVES = 24
_DIRECT_MOVES = 4  # of those, by each slope; where only costs move, the merit order gives few
_FEW_INPUTS = 60  # then all others are tried too, by a change of their own size
_NOISE = 1e-6


class Move(NamedTuple):
    input: int
    change: float


def likely_moves(start: Start, inputs: Inputs) -> list[Move]:
    """The nearest first."""
    market, free, regret = start.free, start.optimum, start.regret
    lp = market.lp
    x, granted = free.values[: lp.columns], start.granted.values[: lp.columns]
    relief = free.values - np.concatenate([granted, lp.matrix @ granted])
    slack = np.where(relief > 0, lp.upper - free.values, free.values - lp.lower)
    enough = np.abs(relief) > regret / (TOP_PRICE * lp.largest_cost) + _NOISE
    limits = np.flatnonzero(enough & np.isfinite(slack) & (np.abs(free.duals) <= _NOISE))
    limits = np.union1d(*(limits[np.argsort(order[limits])[:_LIMITS]] for order in (slack, -np.abs(relief))))

    estimates = [_quotients(-regret, start.regret_slopes)]  # Newton's step on the regret
    none = np.zeros(lp.matrix.shape[0])
    for row, floor in zip(lp.asked.rows, lp.asked.floor, strict=True):
        if floor > row @ x and (rates := market.rates(row, none)):
            estimates.append(_quotients(floor - row @ x, market.gradient(rates)))
    count = _DIRECT_MOVES if lp.shift.nnz else _MOVES
    moves = [move for changes in estimates for move in _nearest(changes, inputs, count)]
    order = _MeritOrder(market, free)
    for limit in limits.tolist():
        if (changes := order.changes(limit, relief[limit], slack[limit], regret)) is not None:
            moves += _nearest(changes, inputs, 1)

    moves = _distinct(sorted(moves, key=lambda move: abs(move.change) * inputs.weights[move.input]))[:_MOVES]
    if len(inputs) <= _FEW_INPUTS:
        sizes = np.maximum(np.abs(inputs.factual), 1.0).tolist()
        moves += [Move(at, way * size) for at, size in enumerate(sizes) for way in (1, -1)]
    return _distinct(moves)


def _distinct(moves: list[Move]) -> list[Move]:
    """The first of each input in each direction."""
    firsts: dict[tuple[int, bool], Move] = {}
    for move in moves:
        firsts.setdefault((move.input, move.change > 0), move)
    return list(firsts.values())


class _MeritOrder:
    def __init__(self, market: WarmMarket, free: Optimum) -> None:
        self._market = market
        lp = market.lp
        x, lower, upper = (part[: lp.columns] for part in (free.values, lp.lower, lp.upper))
        self._reduced_costs = free.duals[: lp.columns]
        self._sides = (1 * (x >= upper - REACHED) - (x <= lower + REACHED)) * ~lp.asked.rows.any(axis=0)
        self._ranges = np.minimum(upper - lower, np.abs(x).sum())

    def changes(self, limit: int, relief: float, slack: float, regret: float) -> Floats | None:
        """By input: the change that takes up the limit's slack, and all relief that is cheaper than the question's."""
        market, way, dual = self._market, np.sign(relief), (1 - _NOISE) * regret / abs(relief)
        lp, row = market.lp, limit - market.lp.columns
        coefficients = lp.matrix[[row]].toarray()[0] if row >= 0 else 1.0 * (np.arange(lp.columns) == limit)
        rates = market.rates(way * coefficients, np.zeros(lp.matrix.shape[0]))
        if rates is None:
            return None
        effects = rates.duals[: lp.columns]
        cheaper = self._sides * (self._reduced_costs + dual * effects) > 0
        gradual = -way * dual * rates.values[limit]  # from quadratic columns
        push = slack + abs(relief) + gradual + np.abs(effects[cheaper]) @ self._ranges[cheaper]
        direct = way * lp.shift[[row]].toarray()[0] if row >= 0 else 0.0
        return _quotients(push, market.gradient(rates) + direct)


def _quotients(needed: float, rates: Floats) -> Floats:
    return needed / np.where(np.abs(rates) > _NOISE, rates, np.nan)


def _nearest(changes: Floats, inputs: Inputs, count: int) -> list[Move]:
    allowed = (inputs.lower - inputs.factual <= changes) & (changes <= inputs.upper - inputs.factual) & (changes != 0)
    distances = np.where(allowed, np.abs(changes) * inputs.weights, np.inf)
    return [Move(int(at), float(changes[at])) for at in np.argsort(distances, kind="stable")[:count] if allowed[at]]
