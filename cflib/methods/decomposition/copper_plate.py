"""The dispatch of a copper plate: a merit order in each hour, unless a ramp binds."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cflib.methods.decomposition.schedule import Dispatch, Schedule, Schedules
from cflib.program.clearing import NOISE_MW, Requirements
from cflib.program.parametric import ParametricProgram
from cflib.types import Floats

# All the columns and rows that the shortcuts for a copper plate take account of.
_COLUMNS = "output", "on", "start", "stop"
_RAMPS = "ramp_up", "ramp_down"
_RULES = {
    *(*_COLUMNS, *_RAMPS, "balance", "logic", "first_logic", "min_up", "min_down", "initial_time", "status"),
    *("min_output", "max_output", "switch_limit", "initial_ramp"),
}


def quickest_schedules(market: ParametricProgram) -> Schedules:
    return CopperPlate.if_plain(market) or Schedules(market)


class CopperPlate(Schedules):
    """The columns are arrays of units x hours."""

    @classmethod
    def if_plain(cls, market: ParametricProgram) -> CopperPlate | None:
        """None unless the market is the paper's: no other rules, one bid a unit, and the demand as its inputs."""
        hours = len(market.where("balance"))
        if set(market.labels.rule) - _RULES or market.keys != tuple(("demand", t + 1) for t in range(hours)):
            return None
        plate = cls(market)
        ramps = market.labels.rule[market.columns + plate.rows[plate.ramp_rows]]
        plain = np.isin(ramps, _RAMPS).all() and len(plate.rows) == hours + len(ramps) and not market.with_violated
        return plate if plain and not np.ptp(market.cost[plate.output], axis=1).any() else None

    def __init__(self, market: ParametricProgram) -> None:
        super().__init__(market)
        self.output, self.on, self.start, self.stop = (
            market.where(rule).reshape(-1, len(market.keys)) for rule in _COLUMNS
        )
        self.bids = market.cost[self.output[:, 0]]
        # A ramp is `output[to] - output[since] <= limit`. Both are positions in the flattened units x hours.
        self.ramp_rows = self._steady[np.diff(self._steady_matrix.indptr) == 2]
        pairs = market.matrix[self.rows[self.ramp_rows]][:, self.output.ravel()]
        self.to, self.since = pairs.indices[pairs.data > 0], pairs.indices[pairs.data < 0]
        first, units = market.where("first_logic"), market.labels.element[self.on[:, 0]]
        known = dict(zip(market.labels.element[first], market.upper[first] > 0, strict=True))
        self.initially_on: list[bool | None] = [known.get(name) for name in units]

    def make(self, fixed: Floats, needs: Requirements) -> PlateSchedule:
        return PlateSchedule(self, fixed, needs)

    def committed(self, on: np.ndarray, needs: Requirements) -> PlateSchedule:
        """The starts and stops follow from the commitment."""
        before = [status if known is None else known for status, known in zip(on[:, 0], self.initially_on, strict=True)]
        solution, switch = np.zeros(self.market.columns), np.diff(1.0 * on, prepend=1.0 * np.array(before)[:, None])
        solution[self.on], solution[self.start], solution[self.stop] = on, switch > 0, switch < 0
        return self.make(solution[self.market.discrete], needs)


@dataclass(frozen=True, eq=False)
class MeritOrder:
    """Units between bounds, as units x hours, with nothing that joins the hours."""

    bids: Floats
    lower: Floats
    upper: Floats

    @cached_property
    def _steps(self) -> tuple[np.ndarray, Floats, Floats]:
        """The units by bid, the room of each, and the demand at which it starts to rise."""
        order = np.argsort(self.bids, kind="stable")
        width = (self.upper - self.lower)[order]
        return order, width, self.lower.sum(axis=0) + np.cumsum(width, axis=0) - width

    def fitting_range(self, margin: float) -> tuple[Floats, Floats]:
        """From these demands outwards, an hour is missed by the margin."""
        return self.lower.sum(axis=0) - margin, self.upper.sum(axis=0) + margin

    def wanted(self, demand: Floats) -> Floats:
        """What each unit would make if it were the marginal one and had no bounds."""
        order, _, starts = self._steps
        output = self.lower.copy()
        output[order] += demand - starts
        return output

    def prices(self, demand: Floats) -> Floats:
        order, width, starts = self._steps
        return self.bids[order[np.maximum(np.sum(demand > starts, axis=0) - 1, np.argmax(width > 0, axis=0))]]

    def curves(self) -> tuple[Floats, Floats]:
        """Each hour's cost as levels and costs. It goes on beyond its ends, at the first and the last free bid."""
        bids, width = self.bids[self._steps[0]], self._steps[1].T
        first, last = np.where(width > 0, bids, bids[-1]).min(axis=1), np.where(width > 0, bids, bids[0]).max(axis=1)
        levels = np.c_[self.lower.sum(axis=0) - 1, np.ones(len(width)), width, np.ones(len(width))]
        costs = np.c_[self.bids @ self.lower - first, first, width * bids, last]
        return np.ascontiguousarray(levels.cumsum(axis=1)), np.ascontiguousarray(costs.cumsum(axis=1))


class PlateSchedule(Schedule):
    def __init__(self, plate: CopperPlate, fixed: Floats, needs: Requirements) -> None:
        super().__init__(plate, fixed, needs)
        program, self.plate = self.program, plate
        self.merit = MeritOrder(plate.bids, program.lower[plate.output], program.upper[plate.output])
        self.on, self._ramps = program.lower[plate.on] > 0.5, program.row_upper[plate.ramp_rows]
        self.fixed_cost = program.offset + float(program.cost[self.market.discrete] @ fixed)

    def dispatch(self, values: Floats) -> Dispatch | None:
        merit, plate, (least, most) = self.merit, self.plate, self.merit.fitting_range(NOISE_MW)
        if not self.possible or ((values < least) | (values > most)).any():
            return None
        output = np.clip(merit.wanted(values), merit.lower, merit.upper)
        if (output.flat[plate.to] - output.flat[plate.since] > self._ramps + 1e-9).any():
            return super().dispatch(values)
        solution = self.program.lower[: self.program.columns].copy()
        solution[plate.output], solution[self.market.input_columns] = output, values
        cost = self.fixed_cost + float(merit.bids @ output.sum(axis=1))
        return Dispatch(cost, solution, self, merit.prices(values), np.zeros(len(plate.rows)))

    def without_ramps(
        self, anchor: Dispatch, low: Floats, high: Floats, covered: np.ndarray | None = None
    ) -> MeritOrder:
        """With bounds that imply the ramps and hold the anchor, so that the cost can only be higher.

        A ramp holds if the output is at least some level in one hour, and at most the limit more in the other.
        The level is chosen so that neither bound binds while the demand stays in its range, if it can be. In the hours
        to be `covered`, the bounds leave the anchor as far as it takes to serve the whole range.
        """
        whole, plate, output = self.merit, self.plate, anchor.solution[self.plate.output].ravel()
        binds = whole.upper.flat[plate.to] - whole.lower.flat[plate.since] > self._ramps + 1e-9
        to, since, limit = plate.to[binds], plate.since[binds], self._ramps[binds]

        def bounds(level: Floats) -> tuple[Floats, Floats]:
            lower, upper = whole.lower.copy(), whole.upper.copy()
            np.maximum.at(lower.reshape(-1), since, level)
            np.minimum.at(upper.reshape(-1), to, level + limit)
            return lower, upper

        middle = (whole.wanted(low).flat[since] + whole.wanted(high).flat[to] - limit) / 2
        least, most = (
            np.maximum(whole.lower.flat[since], output[to] - limit),
            np.minimum(whole.upper.flat[to] - limit, output[since]),
        )
        lower, upper = bounds(level := np.clip(middle, least, most))
        if covered is not None:
            rise = _shares(high - upper.sum(axis=0), covered * (whole.upper - upper))
            fall = _shares(lower.sum(axis=0) - low, covered * (lower - whole.lower))
            wider = bounds(level + rise.flat[to] - fall.flat[since])
            lower, upper = (lower, upper) if (wider[0] > wider[1] + 1e-9).any() else wider
        return MeritOrder(whole.bids, lower, np.where(upper > lower + 1e-9, upper, lower))


def _shares(wanted: Floats, room: Floats) -> Floats:
    """What each hour wants, spread over the units by their room, and no more than that."""
    return room * np.clip(wanted / np.maximum(room.sum(axis=0), 1e-9), 0, 1)


def on_plate(dispatch: Dispatch) -> PlateSchedule:
    assert isinstance(dispatch.schedule, PlateSchedule)
    return dispatch.schedule
