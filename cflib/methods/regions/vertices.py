"""`vertices`: exact search for changes of bids.

Bids leave the feasible dispatches alone, so each vertex of that set is optimal in a polyhedron of bids. This is the
region search with primal and dual exchanged: reduced costs bound a region, and a primal ratio test names the next.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from cflib.errors import CflibError
from cflib.methods.faces import Face
from cflib.methods.problem import Outcome, Problem
from cflib.methods.regions.basis import TIE, Basis, factor, factual_basis, solution
from cflib.methods.regions.dense import condense, padded
from cflib.methods.regions.incumbent import ILL_CONDITIONED, Incumbent, region_of
from cflib.methods.regions.lazy_rows import LazyRows, with_rows_that_matter
from cflib.methods.regions.nearest import FAILED, nearest_distance
from cflib.methods.regions.regions import search_regions
from cflib.methods.regions.structure import is_within_scale
from cflib.program.linear import LinearProgram
from cflib.program.parametric import ParametricProgram
from cflib.program.relaxation import Relaxation
from cflib.types import Floats

_TOUCH = 1e-7
_FIRST_VISITS = 40


def vertices(problem: Problem) -> Outcome:
    if problem.program.hessian is not None:  # the dispatch then moves with the bids, from region to region
        return search_regions(problem)
    if problem.program.shift.nnz:
        raise CflibError("Method 'vertices' takes only inputs in costs.")
    if not is_within_scale(problem):
        return ILL_CONDITIONED
    return with_rows_that_matter(problem, lambda lp: _Vertices(problem, lp).run())


class _Vertices:
    def __init__(self, problem: Problem, lp: ParametricProgram) -> None:
        self.problem, self.lp = problem, lp
        self.dense, limits = condense(self.lp, problem.inputs)
        self.columns = self.dense.matrix.shape[1]
        self.rebids = self.lp.cost_shift[limits[: self.columns]].toarray() / problem.inputs.weights
        self.best = Incumbent(problem, self.lp, limits)
        self.lazy_rows = LazyRows(lp, limits, problem.inputs.weights)

    def run(self) -> Outcome:
        problem, deadline = self.problem, self.problem.deadline
        if not LinearProgram(Relaxation(self.lp, problem.inputs).program).solve():
            return Outcome(lower_bound=math.inf, converged=True)
        start = factual_basis(self.dense)
        if start is None:
            return ILL_CONDITIONED
        self.search = search = self.best.start(start, horizon=float(problem.inputs.weights.min()))
        search.advance(self.visit, _FIRST_VISITS, deadline)
        if not search.finished:
            self.probe()
        while not search.finished and not deadline.passed:
            problem.report(self.lazy_rows.capped(self.best.outcome()).lower_bound)
            search.advance(self.visit, 100, deadline)
        return self.lazy_rows.capped(self.best.outcome())

    def probe(self) -> None:
        """An early answer: make the units that help the question cheaper, ever more so, or move all bids together."""
        dense = self.dense
        helpful = dense.matrix[len(dense.shift) :].sum(axis=0) @ self.rebids
        for direction in (-helpful, np.ones(len(helpful)), -np.ones(len(helpful))):
            for size in 2.0 ** np.arange(12):
                costs = dense.costs.copy()
                costs[0] += self.rebids @ np.clip(size * direction, dense.least, dense.most)
                if (
                    not self.problem.deadline.passed
                    and (sides := factual_basis(dense._replace(costs=costs))) is not None
                ):
                    self.visit(sides.tobytes(), math.inf, self.search.radius, cross=False)

    def visit(self, region: bytes, key: float, reach: float, cross: bool = True) -> list[tuple[bytes, float]]:
        dense, sides = self.dense, padded(self.dense, np.frombuffer(region, np.int8))
        basis = factor(dense, sides)
        if not basis.regular:
            self.best.unresolved = min(self.best.unresolved, key)
            return []
        self.lazy_rows.clear(dense, sides, key, 0.0)
        values, duals, rates = solution(dense, sides), basis.duals[0], self.dual_rates(basis)
        held = np.flatnonzero((sides != 0) & (dense.lower < dense.upper)[: len(sides)])
        slopes, slack = -sides[held, None] * rates[held], -sides[held] * duals[held]
        steepest = np.abs(slopes).max(axis=1, initial=0.0)
        flat = steepest <= TIE
        slopes[flat] = 0.0
        tied = flat & (slack <= _TOUCH)

        if (values >= dense.lower - _TOUCH)[len(sides) :].all() and self.survives_ties(sides, held[tied]):
            prices = dense.price_rows
            asked = prices @ rates[self.columns :], prices @ duals[self.columns :] - dense.price_floor
            distance = self.nearest(np.vstack([slopes, asked[0]]), np.concatenate([slack, asked[1]]), reach)
            if distance == FAILED:
                face = Face(self.lp, self.problem.inputs, self.best.full_sides(sides))
                distance = key if face.failed else face.distance
            self.best.offer(sides, distance)

        neighbours = []
        for row in np.flatnonzero(cross & (tied | (~flat & (slack / np.maximum(steepest, TIE) <= reach + _TOUCH)))):
            beyond = np.vstack([slopes, -slopes[row]]), np.append(slack, -slack[row])
            distance = key if tied[row] else self.nearest(*beyond, reach)
            if distance < math.inf:
                neighbours += [
                    (region_of(other), distance) for other in self.along_edge(sides, basis, values, held[row])
                ]
        if cross and len(dense.price_floor) and (distance := self.nearest(slopes, slack, reach)) < math.inf:
            neighbours += [(region_of(other), distance) for other in self.same_vertex(sides, basis, values, held)]
        return neighbours

    def dual_rates(self, basis: Basis) -> Floats:
        """How the dual of each limit moves with each bid."""
        rates = np.zeros((self.columns + len(self.dense.shift), self.rebids.shape[1]))
        rates[self.columns + basis.binding] = on_rows = basis.inverse.T @ self.rebids[basis.marginal]
        rates[: self.columns] = self.rebids - self.dense.matrix[basis.binding].T @ on_rows
        return rates

    def survives_ties(self, sides: np.ndarray, tied: np.ndarray) -> bool:
        """If strict, the question must hold all over the face on which units tie whatever the mutable bids are."""
        if not self.problem.strict or not len(tied):
            return True
        lp, firm = self.lp, sides.copy()
        firm[tied] = 0
        firm = self.best.full_sides(firm)
        limits, program = np.flatnonzero(firm), LinearProgram(lp)
        program.fix(limits, np.where(firm > 0, lp.upper, lp.lower)[limits])
        for row, floor in zip(lp.asked.rows, lp.asked.floor, strict=True):
            if (least := program.minimum(row)) == -math.inf:
                lp.require_all_rows()
            if least < floor - _TOUCH:
                lp.require_rows(program.solution()[0])
                return False
        return True

    def nearest(self, slopes: Floats, slack: Floats, reach: float) -> float:
        return nearest_distance(np.ascontiguousarray(slopes), slack, self.dense.least, self.dense.most, float(reach))

    def edge(self, sides: np.ndarray, basis: Basis, freed: int) -> tuple[Floats, np.ndarray]:
        """How fast each limit's value moves as this one lets go, and the limits that move."""
        dense, count = self.dense, len(sides)
        step = np.zeros(self.columns)
        if freed < self.columns:
            step[freed], step[basis.marginal] = 1.0, -basis.inverse @ dense.matrix[basis.binding, freed]
        else:
            step[basis.marginal] = basis.inverse[:, np.searchsorted(basis.binding, freed - self.columns)]
        rates = -sides[freed] * np.concatenate([step, dense.matrix @ step])[:count]
        free = (sides == 0) | (np.arange(count) == freed)
        return rates, np.flatnonzero(free & (np.abs(rates) > TIE * np.abs(step).max()))

    def same_vertex(self, sides: np.ndarray, basis: Basis, values: Floats, held: np.ndarray) -> Iterator[np.ndarray]:
        """The other bases of a degenerate vertex, one exchange away. Each has its own prices, and the worst decides."""
        dense, count = self.dense, len(sides)
        reached = 1 * (values >= dense.upper - _TOUCH)[:count] - (values <= dense.lower + _TOUCH)[:count]
        for freed in held if reached[sides == 0].any() else ():
            for limit in self.edge(sides, basis, freed)[1]:
                if reached[limit] and limit != freed:
                    neighbour = sides.copy()
                    neighbour[freed], neighbour[limit] = 0, reached[limit]
                    yield neighbour

    def along_edge(self, sides: np.ndarray, basis: Basis, values: Floats, freed: int) -> Iterator[np.ndarray]:
        """The bases at the far end of the edge along which this limit lets go; several, if limits tie to block it."""
        dense, (rates, moving) = self.dense, self.edge(sides, basis, freed)
        ends = np.where(rates[moving] > 0, dense.upper[moving], dense.lower[moving])
        lengths = (ends - values[moving]) / rates[moving]
        for limit in moving[(lengths <= lengths.min(initial=np.inf) + TIE) & np.isfinite(lengths)]:
            neighbour = sides.copy()
            neighbour[freed] = 0
            neighbour[limit] = np.sign(rates[limit])
            yield neighbour
