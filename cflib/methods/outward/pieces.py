"""A piece of a ray in input space: an interval on which one basis, or active set, is optimal."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cflib.methods.outward.market import Optimum, WarmMarket
from cflib.program.duals import REACHED
from cflib.program.linear import LinearProgram
from cflib.types import Floats

FARTHEST = 1e9  # no distance beyond this is solved
_FLAT = 1e-10  # a smaller rate is rounding
_OVERSHOOT = 1e-8  # by which a piece may pass a limit, so that each has some length
_ZERO_DUAL = 1e-7
_MET = 1e-7  # a condition that is missed by this much holds
_MISSED = 5e-7  # and by this much it fails


class Stretch(NamedTuple):
    """A closed interval of distances."""

    first: float
    last: float


def resolution(distance: float) -> float:
    """Distances that differ by less are the same."""
    return 1e-9 * max(distance, 1.0) if distance < math.inf else 0.0


class Piece:
    """That of the market's last optimum, which lies `at` a distance along `direction`. The ray ends at `limit`."""

    def __init__(self, market: WarmMarket, optimum: Optimum, direction: Floats, at: float, limit: float) -> None:
        self.lp = lp = market.lp
        self.optimum = optimum
        self.direction = direction
        self.at = at
        self.basis = market.solver.basis
        self.first = self.last = at
        self.rates = Optimum(0 * optimum.values, 0 * optimum.duals)
        if rates := market.rates(lp.cost_shift @ direction, lp.shift @ direction):
            self.rates = Optimum(*(np.where(np.abs(part) > _FLAT, part, 0.0) for part in rates))
            self.first = max(at - self._room(-1), 0.0)
            self.last = min(at + self._room(1), limit)

    def _room(self, way: int) -> float:
        """The ratio test: how far it is to where a value reaches a limit, or a dual changes to the wrong sign."""
        lp, (values, duals) = self.lp, self.optimum
        least_duals, most_duals = self._dual_limits()
        rates = way * np.concatenate(self.rates)
        above = np.concatenate([lp.upper - values, most_duals - duals])
        below = np.concatenate([values - lp.lower, duals - least_duals])
        room = np.where(rates > 0, above, below).clip(0) + _OVERSHOOT
        return float((room[rates != 0] / np.abs(rates[rates != 0])).min(initial=math.inf))

    def _dual_limits(self) -> tuple[Floats, Floats]:
        lp, values = self.lp, self.optimum.values
        return np.where(values >= lp.upper - REACHED, -np.inf, 0.0), np.where(values <= lp.lower + REACHED, np.inf, 0.0)

    def _optimum_at(self, distance: float) -> Optimum:
        step = min(distance, FARTHEST) - self.at
        return Optimum(*(part + step * rates for part, rates in zip(self.optimum, self.rates, strict=True)))

    def stretches(self, strict: bool) -> list[Stretch]:
        """Where some optimal solution meets the question or, if strict, all do.

        A solution is optimal exactly if it stays on the limits that have a dual, and keeps the quadratic columns. At an
        end a dual may vanish, so the question may hold at that one point.
        """
        ends = [(end, self._optimum_at(end)) for end in (self.first, self.last)]
        for end, optimum in ends:
            self.lp.require_rows(optimum.values, min(end, FARTHEST) * self.direction)
        priced = [np.abs(optimum.duals.clip(*self._dual_limits())) > _ZERO_DUAL for _, optimum in ends]
        inside, optima = priced[0] | priced[1], _Optima(self)
        optima.hold(inside, self.first, self.last)
        found = optima.where_met()
        if strict:
            return optima.where_never_missed(found[0]) if found else []
        for (end, _), at_end in zip(ends, priced, strict=True):
            if end < math.inf and (at_end != inside).any():
                optima.hold(at_end, end, end)
                found += optima.where_met()
        return found


class _Optima:
    """The optimal solutions along a piece, as a linear program whose last column is the distance."""

    def __init__(self, piece: Piece) -> None:
        self._lp = lp = piece.lp
        self._direction = piece.direction
        self._values = np.insert(piece.optimum.values, lp.columns, 0.0)
        curved = np.flatnonzero(lp.hessian) if lp.hessian is not None else np.zeros(0, int)
        # A quadratic column is fixed at its value for no distance, and the distance's column carries its rate.
        self._carried = np.zeros(lp.columns)
        self._carried[curved] = piece.rates.values[curved]
        self._values[curved] -= piece.at * self._carried[curved]
        self._curved = curved
        along = lp.shift @ piece.direction + lp.matrix @ self._carried
        asked = np.column_stack([lp.asked.rows, lp.asked.rows @ self._carried])
        market = lp.with_columns(sp.csr_array(along[:, None]), 0.0, 0.0, 0.0)
        self._limits = market.lower, market.upper
        self._asked = len(market.lower) + np.arange(len(asked))
        program = market.with_rows(asked, -np.inf, np.inf)
        self._solver = LinearProgram(replace(program, cost=0 * program.cost), grid=lp, start=piece.basis)

    def hold(self, priced: np.ndarray, first: float, last: float) -> None:
        """Keep these limits where they are, and the distance within these ends."""
        held = np.insert(priced, self._lp.columns, False)
        held[self._curved] = True
        lower, upper = (np.where(held, self._values, side) for side in self._limits)
        lower[self._lp.columns], upper[self._lp.columns] = first, last
        self._solver.set_limits(np.arange(len(held)), lower, upper)

    def where_met(self) -> list[Stretch]:
        floor = self._lp.asked.floor
        return self._where(floor - _MET, floor + np.inf)

    def where_never_missed(self, met: Stretch) -> list[Stretch]:
        """Each condition can be missed on an interval. What those leave of the stretch."""
        floor, left = self._lp.asked.floor, [met]
        for condition in np.eye(len(floor), dtype=bool):
            for first, last in self._where(floor - np.inf, np.where(condition, floor - _MISSED, np.inf)):
                before = [Stretch(each.first, min(each.last, first - resolution(first))) for each in left]
                after = [Stretch(max(each.first, last + resolution(last)), each.last) for each in left]
                left = [each for each in before + after if each.first <= each.last and each.first < math.inf]
        return left

    def _where(self, lower: Floats, upper: Floats) -> list[Stretch]:
        """The distances at which the asked quantities can be within these limits: one stretch, or none."""
        self._solver.set_limits(self._asked, lower, upper)
        first = self._least(1.0)
        return [] if first == math.inf else [Stretch(first, max(-self._least(-1.0), first))]

    def _least(self, sign: float) -> float:
        """Of the distance times a sign."""
        lp = self._lp
        least = self._solver.minimum(np.append(np.zeros(lp.columns), sign))
        if least == -math.inf:
            lp.require_all_rows()
        elif least < math.inf and lp.with_violated:
            x = self._solver.solution()[0][: lp.columns] + sign * least * self._carried
            lp.require_rows(x, sign * least * self._direction)
        return least
