"""The steps that a search takes on a market: compiled ones on bases if it is linear, else those on active sets."""

from __future__ import annotations

import numpy as np

from cflib.methods.regions.active_set import Costs, Singular
from cflib.methods.regions.basis import factor, factual_basis, price_shortfall, priced_sides, solution
from cflib.methods.regions.dense import DenseLP
from cflib.methods.regions.quadratic import QuadraticSteps
from cflib.methods.regions.ray import follow
from cflib.methods.regions.region import expand
from cflib.program.parametric import ParametricProgram
from cflib.types import Floats


class LinearSteps:
    start = staticmethod(factual_basis)
    solution = staticmethod(solution)
    follow = staticmethod(follow)
    expand = staticmethod(expand)

    @staticmethod
    def dispatch(lp: DenseLP, sides: np.ndarray) -> tuple[Floats, Floats]:
        """The columns with no change, and the most by which a unit of any input moves each."""
        basis, steepest = factor(lp, sides), np.zeros(lp.matrix.shape[1])
        if not basis.regular:
            raise Singular
        steepest[basis.marginal] = np.abs(basis.inverse @ lp.shift[basis.binding]).max(axis=1, initial=0.0)
        return solution(lp, sides)[: len(steepest)], steepest

    @staticmethod
    def shared_sides(lp: DenseLP, sides: np.ndarray) -> np.ndarray | None:
        """Without the limits that bind only to break a tie. None if there are none, or the prices miss the question."""
        priced = priced_sides(lp, sides)
        return priced if (priced != sides).any() and price_shortfall(lp, factor(lp, sides)) == 0 else None


Steps = LinearSteps | QuadraticSteps


def steps_on(lp: ParametricProgram, limits: np.ndarray, weights: Floats) -> Steps:
    """`limits` has the position in `lp` of each limit of the dense form."""
    return LinearSteps() if lp.hessian is None else QuadraticSteps(Costs.of(lp, limits, weights))
