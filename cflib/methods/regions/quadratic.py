"""The steps of the region search on a market with quadratic costs.

A region ends where a free limit is reached, or where the dual of a binding one vanishes. Mostly that limit alone
changes sides there. If a second must, which one may vary along the facet: so a facet can have several neighbours.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cflib.methods.regions.active_set import ActiveSet, Costs, Singular
from cflib.methods.regions.basis import TIE
from cflib.methods.regions.borders import TOUCH
from cflib.methods.regions.dense import DenseLP
from cflib.methods.regions.nearest import survey
from cflib.methods.regions.pivots import STRAIGHT, factual_active_set, follow_active_sets
from cflib.methods.regions.region import NO_FACETS, OUTWARD_FACETS
from cflib.types import Floats

_FLAT = 1e-9
_ROUNDING = 1e-10  # of a value or a dual
_BENT = 1e-4  # from STRAIGHT to here a region is too thin to trust, so those beyond it count as neighbours too


class QuadraticSteps:
    """The counterpart of `LinearSteps`."""

    def __init__(self, costs: Costs) -> None:
        self._costs = costs
        self._twins: list[tuple[int, np.ndarray]] | None = None

    def start(self, lp: DenseLP) -> np.ndarray | None:
        return factual_active_set(lp, self._costs)

    def solution(self, lp: DenseLP, sides: np.ndarray) -> Floats:
        return ActiveSet(lp, self._costs, sides).solution()[0][:, 0].copy()

    def dispatch(self, lp: DenseLP, sides: np.ndarray) -> tuple[Floats, Floats]:
        active = ActiveSet(lp, self._costs, sides)
        return active.solution()[0][: active.columns, 0], np.abs(active.slopes()[0]).max(axis=1, initial=0.0)

    def follow(
        self, lp: DenseLP, sides: np.ndarray, values: Floats, start: Floats, way: Floats, length: float, stop: bool
    ) -> tuple[Floats, float]:
        return follow_active_sets(lp, self._costs, sides, values, start, way, length, stop)

    def expand(
        self, lp: DenseLP, sides: np.ndarray, reach: float, margin: float, facets: int
    ) -> tuple[bool, float, Floats, np.ndarray, Floats]:
        try:
            region = _Region(ActiveSet(lp, self._costs, sides), reach)
            beyond = [] if facets == NO_FACETS else list(region.neighbours(facets == OUTWARD_FACETS))
        except Singular:
            return False, np.inf, np.zeros(len(lp.least)), np.empty((0, len(sides)), np.int8), np.empty(0)
        neighbours = np.array([other for other, _ in beyond], np.int8).reshape(-1, len(sides))
        if self._twins is None:
            self._twins = _twins(lp, self._costs)
        for side, twins in self._twins:  # in which order they reach their limit is all one, so only one order is tried
            rows = np.ix_((neighbours[:, twins] != -side).all(axis=1), twins)
            neighbours[rows] = np.sort(neighbours[rows])
        return True, *region.nearest_answer(margin), neighbours, np.array([distance for _, distance in beyond])

    def shared_sides(self, lp: DenseLP, sides: np.ndarray) -> np.ndarray | None:
        tied = _Region(ActiveSet(lp, self._costs, sides), 0.0).tied
        return np.where(tied, np.int8(0), sides) if tied.any() else None


def _twins(lp: DenseLP, costs: Costs) -> list[tuple[int, np.ndarray]]:
    """Groups of quadratic columns that reach the limit on one side together, as they differ only in the other limit."""
    groups = defaultdict(list)
    for at in np.flatnonzero((costs.hessian > 0) & (lp.lower < lp.upper)[: len(costs.hessian)]):
        rebids = None if costs.rebids is None else costs.rebids[at].tobytes()
        alike = costs.hessian[at], lp.costs[0, at], rebids, lp.by_column[at].tobytes()
        groups[-1, lp.lower[at], alike].append(at)
        groups[1, lp.upper[at], alike].append(at)
    return [(side, np.array(group)) for (side, *_), group in groups.items() if len(group) > 1]


class _Region:
    """Its borders are rows `slack + slopes @ change >= 0`, each scaled so that its slack is in inputs."""

    def __init__(self, active: ActiveSet, reach: float) -> None:
        self._active, self._lp, self._reach = active, active.lp, min(reach, 1e100)
        (values, levels), (self._moves, self._dual_slopes) = active.solution(), active.slopes()
        self._values, self._duals, self._cutoff = values[:, 0], levels[:, 0], reach
        self._flat_dual = _FLAT * (1.0 if active.costs.rebids is not None else min(active.costs.hessian.max(), 1.0))
        self._held = held = active.releasable.nonzero()[0]
        flat = np.abs(self._dual_slopes[held]).max(axis=1, initial=0.0) <= self._flat_dual
        self.tied = np.zeros(len(active.sides), bool)  # limits that bind only to break a tie
        self.tied[held] = flat & (np.abs(self._duals[held]) <= TIE)
        self._levels = levels

    def _breaks_ties_otherwise(self) -> bool:
        """Whether linear columns tie here, and the later levels of cost would move them."""
        active, tied = self._active, self.tied.nonzero()[0]
        _, second, third = (-active.sides[tied, None] * self._levels[tied]).T
        against = tied[np.where(np.abs(second) > TIE, second, third) < -TIE]
        return any(active.releasing(limit).bend <= STRAIGHT for limit in against)

    def _degenerate(self) -> Iterator[tuple[int, int]]:
        """Limits that could change sides anywhere in the region. The dispatch would stay, but the prices need not."""
        active, lp, count = self._active, self._lp, len(self._active.sides)
        room = np.array([self._values - lp.lower, lp.upper - self._values])[:, :count]
        limits, upper = ((active.sides == 0) & (room <= TOUCH)).T.nonzero()
        flat = np.abs(self._value_rows(limits)).max(axis=1, initial=0.0) <= _FLAT
        yield from zip(limits[flat].tolist(), (2 * upper[flat] - 1).tolist(), strict=True)
        yield from ((limit, 0) for limit in self.tied.nonzero()[0].tolist() if active.releasing(limit).bend > STRAIGHT)

    def _value_rows(self, limits: np.ndarray) -> Floats:
        columns = self._active.columns
        on_rows = self._active.row_slopes(limits[limits >= columns] - columns, self._moves)
        return np.concatenate([self._moves[limits[limits < columns]], on_rows])

    @cached_property
    def _borders(self) -> tuple[Floats, Floats, np.ndarray, np.ndarray] | None:
        """Slopes, slack, limits and their sides beyond, of the borders within reach. None if the region is empty."""
        active, lp, held, count = self._active, self._lp, self._held, len(self._active.sides)
        moves, factors = np.abs(self._moves), np.abs(lp.by_column[active.free, : len(lp.shift)])
        steep = moves.max(axis=1)
        on_rows = np.minimum(steep[active.free] @ factors, moves.sum(axis=0).max() * factors.max(axis=0, initial=0.0))
        bounds = np.concatenate([steep, lp.steepest + on_rows])  # on each limit's slopes
        room = np.array([self._values - lp.lower, lp.upper - self._values])[:, :count]
        near = (active.sides == 0) & (room <= bounds * (self._reach + 1e-3) + TOUCH)
        limits, upper = near.T.nonzero()
        ways, signs = 2 * upper - 1, -active.sides[held]
        slopes = np.concatenate([-ways[:, None] * self._value_rows(limits), signs[:, None] * self._dual_slopes[held]])
        slack = np.concatenate([room[upper, limits], signs * self._duals[held]])
        primal = np.arange(len(slack)) < len(limits)
        rows = _scaled(
            slopes, slack, np.where(primal, _FLAT, self._flat_dual), np.where(primal, TOUCH, TIE), self._reach
        )
        if rows is None or self._breaks_ties_otherwise():
            return None
        slopes, slack, kept = rows
        return slopes, slack, np.concatenate([limits, held])[kept], np.concatenate([ways, 0 * held])[kept]

    def _survey(self, slopes: Floats, slack: Floats, facets: np.ndarray) -> tuple[float, Floats, Floats]:
        lp = self._lp
        rows = np.concatenate([slopes, lp.cuts, lp.anchor[None]]), np.concatenate([slack, lp.cut_slack, [0.0]])
        return survey(*rows, facets, 2 * TOUCH, lp.least, lp.most, self._cutoff)

    def nearest_answer(self, margin: float) -> tuple[float, Floats]:
        """The distance and the place of the nearest point that meets the question `margin` inside all borders."""
        active, lp, count = self._active, self._lp, len(self._active.sides)
        on_prices = lp.price_rows[:, active.binding]
        binding, outputs = active.columns + active.binding, lp.asked_shift + lp.matrix[len(lp.shift) :] @ self._moves
        slopes = np.concatenate([outputs, on_prices @ self._dual_slopes[binding]])
        slack = np.concatenate([(self._values - lp.lower)[count:], on_prices @ self._duals[binding] - lp.price_floor])
        flat = np.where(np.arange(len(slack)) < len(outputs), _FLAT, self._flat_dual)
        asked = _scaled(slopes, slack, flat, TOUCH, self._reach)
        if asked is None or self._borders is None:
            return np.inf, np.zeros(len(lp.least))
        slopes, slack = (np.concatenate([self._borders[part], asked[part]]) for part in (0, 1))
        slack -= margin
        distance, point, _ = self._survey(slopes, slack, np.zeros(0, np.int64))
        if 0 < distance < np.inf and np.count_nonzero(point) > 1:  # one input that does as well is plainer
            slopes, slack = np.concatenate([slopes, lp.cuts]), np.concatenate([slack, lp.cut_slack])
            for step in (distance, -distance):
                serves = (slack[:, None] + step * slopes >= -1e-9).all(axis=0) & (lp.least <= step) & (step <= lp.most)
                if serves.any():
                    return distance, step * (np.arange(len(point)) == serves.argmax())
        return distance, point

    def neighbours(self, outward: bool) -> Iterator[tuple[np.ndarray, float]]:
        """A facet whose distance cannot be computed counts as near. So that rounding hides none, all are widened."""
        if self._borders is None:
            return
        slopes, slack, limits, sides = self._borders
        facets = (slack + slopes @ self._lp.anchor >= (-TOUCH if outward else -np.inf)).nonzero()[0]
        own, _, distances = self._survey(slopes, slack + TOUCH, facets)
        for facet, distance in zip(facets.tolist(), distances.tolist(), strict=True):
            if distance < np.inf:
                yield from self._beyond(limits[facet], sides[facet], distance, facet)
        if len(self._lp.price_floor) and own < np.inf:  # the active set with the worst price must be visited too
            for limit, side in self._degenerate():
                yield from self._beyond(limit, side, own, None)

    def _beyond(self, limit: int, side: int, distance: float, facet: int | None) -> Iterator[tuple[np.ndarray, float]]:
        active, lp, distance = self._active, self._lp, max(distance, 0.0)  # FAILED is negative
        direction = active.pressing(limit, side) if side else active.releasing(limit)
        if direction.bend > STRAIGHT:
            yield active.with_sides((limit, side)), distance
        if direction.bend > _BENT:
            return
        if side:
            others, rates = active.vanishing(direction)
            sides, signs = 0 * others, -active.sides[others]
            room, slopes = signs * self._duals[others], signs[:, None] * self._dual_slopes[others]
        else:
            others, rates = active.blocking(direction, limit)
            sides = np.sign(rates).astype(int)
            room = sides * (np.where(rates > 0, lp.upper[others], lp.lower[others]) - self._values[others])
            slopes = -sides[:, None] * self._value_rows(others)
        flat = self._flat_dual if side else _FLAT
        for at, away in self._ratio_test(slopes, room, np.abs(rates), flat, facet):
            yield active.with_sides((limit, side), (others[at], sides[at])), max(distance, away)

    def _ratio_test(
        self, slopes: Floats, room: Floats, rates: Floats, flat: float, facet: int | None
    ) -> Iterator[tuple[int, float]]:
        """Each ratio `(room + slopes @ change) / rates` that is the least somewhere on a facet, and how near."""
        assert self._borders is not None
        steep = np.abs(slopes).max(axis=1, initial=0.0)
        spread = np.where(steep > flat, steep * self._reach, 0.0) + TOUCH
        able = ((room - spread) / rates <= ((room + spread) / rates).min(initial=np.inf)).nonzero()[0]
        if len(able) == 1 or facet is None:
            yield from ((at, 0.0) for at in able)
            return
        borders, slack = self._borders[:2]
        borders, slack = np.vstack([borders, -borders[facet]]), np.append(slack, -slack[facet]) + TOUCH
        for at in able:
            # Each comparison is multiplied by the smaller of its two rates, which keeps rounding from growing.
            on_others, on_own = (np.minimum(rates[able], rates[at]) / rate for rate in (rates[able], rates[at]))
            differences = on_others[:, None] * slopes[able] - on_own[:, None] * slopes[at]
            rows = _scaled(differences, on_others * room[able] - on_own * room[at] + TOUCH, flat, 0.0, self._reach)
            if rows is not None:
                away = self._survey(np.vstack([borders, rows[0]]), np.append(slack, rows[1] + TOUCH), able[:0])[0]
                yield from [(at, away)] * (away < np.inf)


def _scaled(
    slopes: Floats, slack: Floats, flat: Floats | float, tolerance: Floats | float, reach: float
) -> tuple[Floats, Floats, np.ndarray] | None:
    """The rows that cut the ball of this radius, and where they were. None if one excludes all of it."""
    steep = np.abs(slopes).max(axis=1, initial=0.0)
    moving = steep > flat
    if (~moving & (slack < -tolerance)).any():
        return None
    kept = moving.nonzero()[0]
    slack = (slack[kept] + _ROUNDING) / steep[kept]
    if (slack < -reach - TOUCH).any():
        return None
    kept, slack = kept[slack <= reach + 1e-3], slack[slack <= reach + 1e-3]
    return slopes[kept] / steep[kept, None], slack, kept
