"""Following the optimal basis along a straight line in input space, compiled."""

from __future__ import annotations

import numpy as np

from cflib.methods.regions.basis import factor, leaving, price_shortfall, rebalance
from cflib.methods.regions.compiled import NONE, ZERO, compiled
from cflib.methods.regions.dense import DenseLP
from cflib.types import Floats

_FLAT = 1e-9
_MOST_PIVOTS = 5000


@compiled
def follow(
    lp: DenseLP,
    sides: np.ndarray,
    values: Floats,
    start: Floats,
    direction: Floats,
    length: float,
    stop_at_answer: bool,
) -> tuple[Floats, float]:
    """Move from `start` by up to `length` times `direction`, updating `sides` and the limits' `values` in place.

    Returns the steps at which the basis changed, and last the step at which it ended: by the length or a bound,
    at the edge of feasibility or, if asked, where the question holds. Also by how much the question is missed there.
    """
    columns = lp.matrix.shape[1]
    pushed = np.zeros(len(values))
    for at in range(len(direction)):
        if direction[at] != 0.0:
            end = lp.most[at] if direction[at] > 0 else lp.least[at]
            length = max(min(length, (end - start[at]) / direction[at]), 0.0)
            for row in range(len(lp.shift)):
                pushed[columns + row] += lp.shift[row, at] * direction[at]
            for row in range(len(lp.asked_shift)):
                pushed[len(sides) + row] += lp.asked_shift[row, at] * direction[at]
    steps, count, travelled, missed = np.empty(_MOST_PIVOTS + 1), 0, 0.0, np.inf
    for _ in range(_MOST_PIVOTS):
        basis = factor(lp, sides)
        if not basis.regular:
            break
        rates = pushed.copy()
        rebalance(lp, sides, basis, rates, True)
        step, limit, side = length - travelled, NONE, ZERO
        for other in range(len(sides)):
            if abs(rates[other]) > _FLAT and sides[other] == 0:
                room = lp.upper[other] - values[other] if rates[other] > 0 else values[other] - lp.lower[other]
                if max(room, 0.0) < step * abs(rates[other]):
                    step, limit, side = max(room, 0.0) / abs(rates[other]), other, (1 if rates[other] > 0 else -1)

        missed, first, last = price_shortfall(lp, basis), 0.0, step
        for asked in range(len(sides), len(values)):
            gap, rate = lp.lower[asked] - values[asked], rates[asked]
            if rate > _FLAT:
                first = max(first, gap / rate)
            elif gap > _FLAT or rate < -_FLAT:
                last = -1.0 if gap > _FLAT else min(last, gap / rate)
        if stop_at_answer and missed == 0 and first <= last and step > 0:
            step, limit = first, -1
        for other in range(len(values)):
            values[other] += step * rates[other]
        for asked in range(len(sides), len(values)):
            missed += max(lp.lower[asked] - values[asked] - 1e-7, 0.0)
        travelled += step
        freed = leaving(lp, sides, basis, limit, side) if limit >= 0 else -1
        if freed < 0:
            break
        sides[freed], sides[limit] = 0, side
        steps[count], count = travelled, count + 1
    steps[count] = travelled
    return steps[: count + 1].copy(), missed
