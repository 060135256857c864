"""What the master problem knows of a rival: an upper bound on its cost as a function of the inputs.

Any restriction of the rival's dispatch can only raise its cost, so it gives a valid cut. Here a row that joins periods,
such as a ramp or a battery's level, is shared out between them. A period then stands alone, and its cost is a convex
curve in its input. The shares hold an anchor dispatch, so the cut is exact at the inputs that the anchor meets.
Periods that are `coupled` keep the true rows between them, and form a window.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import scipy.sparse as sp

from cflib.methods.decomposition.curves import Curve, cost_curves, extremes
from cflib.methods.decomposition.pieces import MOST_INPUTS, Pieces, project
from cflib.methods.decomposition.schedule import Dispatch, DispatchProblem
from cflib.methods.decomposition.search import Rival
from cflib.program.clearing import NOISE_MW
from cflib.program.program import Program
from cflib.types import Floats

_MOST_KKT_COLUMNS = 600


@dataclass(frozen=True, eq=False)
class Window:
    """A part of the dispatch that depends on several inputs. Without pieces, it needs optimality conditions."""

    inputs: np.ndarray
    problem: DispatchProblem
    anchor: Floats
    pieces: Pieces | None


@dataclass(frozen=True, eq=False)
class Statement:
    """A cut for one range of the inputs: the rival costs at most the sum of a constant, the curves and the windows."""

    constant: float
    curves: dict[int, Curve]  # by input
    windows: list[Window]
    shares: Program  # the rows that stand for those which join periods
    links: np.ndarray  # for each of them, the first and the last period that its row joins
    whole: bool  # whether the market has all its rows

    @property
    def explicit(self) -> bool:
        return all(window.pieces for window in self.windows)

    @property
    def affordable(self) -> bool:
        """Optimality conditions must have every row of the market, and many of them would stall the solver."""
        columns = sum(window.problem.program.columns for window in self.windows if not window.pieces)
        return not columns or (self.whole and columns <= _MOST_KKT_COLUMNS)


@dataclass(frozen=True, eq=False)
class Cut:
    """A rival and how to state it. With every period coupled, nothing is restricted."""

    rival: Rival
    anchor: Dispatch
    coupled: frozenset[int] = frozenset()  # periods that keep their rows to the one before
    penalty_factor: float = 1.0
    _last: dict[bytes, Statement | None] = field(default_factory=dict, init=False)

    @classmethod
    def first(cls, rival: Rival, anchor: Dispatch, span: tuple[Floats, Floats]) -> Cut:
        """The cheapest useful statement. One with so few inputs that it can be projected is exact at once."""
        market = rival.schedule.market
        few = len(market.keys) <= MOST_INPUTS or np.count_nonzero(span[0] < span[1]) == 1
        return cls(rival, anchor, frozenset(market.column_periods.tolist() if few else ()))

    def stated(self, low: Floats, high: Floats) -> Statement | None:
        """None if the anchor meets its inputs only within a solver's tolerance."""
        if (key := low.tobytes() + high.tobytes()) not in self._last:
            self._last.clear()
            self._last[key] = self._state(low, high)
        return self._last[key]

    def widened(self, dispatch: Dispatch, low: Floats, high: Floats) -> Cut | None:
        """The cut with those periods coupled whose shares shut this dispatch out; None if there are none."""
        if (stated := self.stated(low, high)) is None:
            return None
        taken = stated.shares.matrix @ dispatch.solution[self.rival.schedule.columns]
        beyond = np.maximum(stated.shares.row_lower - taken, taken - stated.shares.row_upper) > NOISE_MW
        periods = {period for first, last in stated.links[beyond].tolist() for period in range(first + 1, last + 1)}
        return replace(self, coupled=self.coupled | periods) if periods else None

    def _state(self, low: Floats, high: Floats) -> Statement | None:
        schedule, price = self.rival.schedule, self.rival.schedule.market.top_bid
        whole, anchor = schedule.problem, self.anchor.solution[schedule.columns]
        periods, inputs = schedule.market.column_periods[schedule.columns], whole.input_columns
        runs = np.cumsum(~np.isin(range(periods.max() + 1), list(self.coupled)))[periods]
        program, shares, links = _shared(whole, runs, periods, anchor, low, high)

        # Coupled periods between which no row is left stand alone after all.
        first, last = _reach(program.matrix, periods)
        joined = np.zeros(periods.max() + 2, int)
        np.add.at(joined, np.r_[first, last] + 1, np.repeat([1, -1], len(first)))
        parts = np.cumsum(np.cumsum(joined) == 0)
        by_column, by_row = parts[periods], parts[first]
        moving = np.flatnonzero((low < high) | (low != anchor[inputs]))
        counts = np.bincount(by_column[inputs[moving]], minlength=parts.max() + 1)
        movable = ~np.isin(range(program.columns), np.delete(inputs, moving))

        def part(chosen: np.ndarray) -> tuple[DispatchProblem, np.ndarray, np.ndarray]:
            columns, rows = (
                np.flatnonzero(np.isin(by_column, chosen) & movable),
                np.flatnonzero(np.isin(by_row, chosen)),
            )
            problem = replace(whole, program=program).part(columns, rows, anchor)
            own = moving[np.isin(by_column[inputs[moving]], chosen)]
            return replace(problem, program=replace(problem.program, offset=0.0)), columns, own

        constant = program.offset + float(program.cost @ (anchor * (counts[by_column] == 0)))
        stated = Statement(constant, {}, [], shares, links, not schedule.market.with_violated)
        if (counts == 1).any():
            problem, columns, own = part(np.flatnonzero(counts == 1))
            input_of = np.zeros(len(counts), int)
            input_of[by_column[inputs[own]]] = np.arange(len(own))
            curves = cost_curves(
                problem, input_of[by_column[columns]], anchor[inputs[own]], low[own] - 1, high[own] + 1, price
            )
            if curves is None:
                return None
            stated.curves.update(zip(own.tolist(), curves, strict=True))
        for window in np.flatnonzero(counts > 1):
            problem, columns, own = part(np.array([window]))
            stated.windows.append(Window(own, problem, anchor[columns], project(problem, low[own], high[own], price)))
        return stated


def _reach(matrix: sp.csr_array, periods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last period of each row."""
    rows, of_entries = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), periods[matrix.indices]
    first, last = np.full(matrix.shape[0], periods.max()), np.zeros(matrix.shape[0], int)
    np.minimum.at(first, rows, of_entries)
    np.maximum.at(last, rows, of_entries)
    return np.minimum(first, last), last


def _shared(
    whole: DispatchProblem, runs: np.ndarray, periods: np.ndarray, anchor: Floats, low: Floats, high: Floats
) -> tuple[Program, Program, np.ndarray]:
    """The dispatch with a share for each run of periods in place of a row that joins them; the shares; their links.

    A share holds the anchor. The row's slack goes to the runs that would use it at the ends of the range.
    """
    program, every = whole.program, np.arange(whole.program.columns)
    joins = np.subtract(*_reach(program.matrix, runs)) != 0
    apart, joining = program.part(every, np.flatnonzero(~joins), anchor), np.flatnonzero(joins)
    entries = program.matrix[joining].tocoo()
    (rows, _), of_entry = np.unique([entries.row, runs[entries.col]], axis=1, return_inverse=True)
    terms = sp.csr_array((entries.data, (of_entry.ravel(), entries.col)), shape=(len(rows), len(every)))
    taken = terms @ anchor
    wishes = np.array(
        [terms @ solution - taken for solution in (anchor, *_at_the_ends(whole, apart, anchor, low, high))]
    )
    free = Program(program.cost, terms, program.lower[every], program.upper[every])
    sides = []
    for way, limits, reach in zip((-1, 1), (program.row_lower, program.row_upper), free.row_ranges(), strict=True):
        slack = np.maximum(way * (limits[joining] - np.bincount(rows, taken, len(joining))), 0)
        room = np.clip(way * (reach - taken), 0, 1e9)
        sides.append(taken + way * _portions(slack, rows, (way * wishes).max(axis=0), room))
    shares = replace(free, lower=np.r_[free.lower, sides[0]], upper=np.r_[free.upper, sides[1]])

    single = np.diff(terms.indptr) == 1  # these are bounds
    lower, upper, bounded = apart.lower.copy(), apart.upper.copy(), terms[np.flatnonzero(single)]
    ends = np.sort(np.array(sides)[:, single] / bounded.data, axis=0)
    np.maximum.at(lower, bounded.indices, ends[0])
    np.minimum.at(upper, bounded.indices, ends[1])
    others = np.flatnonzero(~single)
    restricted = replace(apart, lower=lower, upper=np.maximum(upper, lower)).with_rows(
        terms[others], *np.array(sides)[:, others]
    )
    restricted = restricted.part(every, restricted.restrictive_rows(), anchor)
    return restricted, shares, np.transpose(_reach(program.matrix[joining], periods))[rows]


def _at_the_ends(whole: DispatchProblem, apart: Program, anchor: Floats, low: Floats, high: Floats) -> list[Floats]:
    """The dispatches with all inputs low and with all high, if no row joined the periods."""
    if apart.matrix.shape[0] == whole.program.matrix.shape[0]:
        return []
    problem, at = DispatchProblem(apart, whole.inputs, lambda _: None), anchor[whole.input_columns]
    ends = extremes(problem, np.minimum(low, at), np.maximum(high, at))
    return [found[1] for values in ([] if ends is None else ends) if (found := problem.cheapest(values))]


def _portions(slack: Floats, rows: np.ndarray, wish: Floats, room: Floats) -> Floats:
    """Each row's slack in equal parts: first as far as its shares wish for it, then as far as they have room."""
    given, left = np.zeros(len(rows)), np.minimum(slack, 1e12)
    for claim in (wish, wish, room, room):  # twice, so that what one share leaves goes to the others
        wanting = claim > given + 1e-9
        more = wanting * np.minimum(claim - given, (left / np.maximum(np.bincount(rows, wanting, len(left)), 1))[rows])
        given, left = given + more, left - np.bincount(rows, more, len(left))
    return np.where(np.isinf(slack[rows]), np.inf, given)
