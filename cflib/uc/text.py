"""What moved in the market, and what stood in the way. Each sentence comes from dispatching a fixed schedule."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from cflib.case import Floats
from cflib.deadline import Deadline
from cflib.question import Commitment, hours_text
from cflib.uc.case import Fleet
from cflib.uc.clearing import cost_tolerance
from cflib.uc.dispatch import NOISE_MW
from cflib.uc.market import Market
from cflib.uc.matrices import Requirement, market_matrices
from cflib.uc.schedule import Schedule
from cflib.wording import listing, number

if TYPE_CHECKING:
    from cflib.answer import Answer

_RULES = {
    "min_up": "minimum up time",
    "min_down": "minimum down time",
    "initial_time": "minimum time left from before hour 1",
    "initial_ramp": "ramp from its initial output",
    "status": "fixed status",
}


def describe(answer: Answer) -> list[str]:
    before, after = answer.factual, answer.counterfactual
    needs = market_matrices(before.case, Deadline()).requirements(before.case, answer.question)
    lines = [_switches(before, after)]
    if (simple := _only_the_asked_hours(answer)) is not None and not np.array_equal(simple, _on(after)):
        lines.append(f"Switching only what was asked, with nothing else changed, {_fate(simple, needs, before)}.")
    if np.array_equal(_on(before), _on(after)):
        lines.append(
            f"What stood in the way: meeting the question on this schedule {_fate(_on(after), needs, before)}."
        )
    else:
        lines.append(f"What stood in the way: before the change, the new schedule {_fate(_on(after), needs, before)}.")
        lines.append(f"After the change, the old schedule {_fate(_on(before), (), after)}.")
    return [*lines, f"The cost goes from {number(before.cost)} $ to {number(after.cost)} $."]


def _on(market: Market) -> np.ndarray:
    return market.commitment.to_numpy().T > 0


def _switches(before: Market, after: Market) -> str:
    def status(on: Any) -> str:
        return f"on at {hours_text(on.index[on > 0])}" if on.any() else "off throughout"

    old, new = before.commitment, after.commitment
    moved = [
        f"{name} is {status(new[name])} (was {status(old[name])})" for name in old if not old[name].equals(new[name])
    ]
    if moved:
        return f"Units that start or stop differently: {listing(moved, most=10)}."
    shifts = (after.generation - before.generation).sum()
    energy = [
        f"{name} makes {number(abs(x))} MWh {'more' if x > 0 else 'less'}"
        for name, x in shifts.items()
        if abs(x) > 1e-6
    ]
    return "No unit starts or stops differently" + (f": {listing(energy)}." if energy else ".")


def _only_the_asked_hours(answer: Answer) -> np.ndarray | None:
    """The factual commitment with the asked statuses put in; None if that changes nothing."""
    on = _on(answer.factual)
    for condition in answer.question:
        if isinstance(condition, Commitment):
            on[answer.factual.case.names.index(condition.unit), np.array(condition.hours) - 1] = condition.on
    return None if np.array_equal(on, _on(answer.factual)) else on


def _fate(on: np.ndarray, needs: tuple[Requirement, ...], market: Market) -> str:
    """Why this commitment is not the market's choice."""
    fleet, demand = market.case, np.array(market.case.demand_mw, float)
    matrices = market_matrices(fleet, Deadline())
    schedule = Schedule(matrices, on, needs)
    for row in schedule.broken_rows:
        return f"breaks the {_RULES[matrices.row_kind[row]]} of {fleet.names[matrices.row_unit[row]]}"
    if dispatch := schedule.dispatch(demand):
        extra = dispatch.cost - market.cost
        return (
            f"costs {number(extra)} $ more than the optimum"
            if extra > cost_tolerance(market.cost)
            else "costs the same"
        )
    least = matrices.program.lower[matrices.output] + on * _minimums(fleet)[:, None]
    if short := _worst(demand - (matrices.program.upper[matrices.output] * on).sum(axis=0)):
        return f"lacks capacity: it is {short}"
    if over := _worst(least.sum(axis=0) - demand, "over"):
        return f"runs into minimum outputs: it is {over}"
    free = Schedule(matrices, on)
    if not free.possible:
        return "breaks a ramp limit at a start or a stop"
    if free.dispatch(demand):
        return "cannot give the asked output within the units' ramps and output limits"
    missed, slope = free.problem.imbalance(demand)
    hours = hours_text((np.flatnonzero(slope > 0.5) + 1).tolist() or (np.flatnonzero(slope < -0.5) + 1).tolist())
    return f"cannot ramp fast enough: it misses the demand by {number(missed)} MW at {hours}"


def _minimums(fleet: Fleet) -> Floats:
    return np.array([0.0 if isinstance(unit.min_mw, tuple) else unit.min_mw for unit in fleet.units])


def _worst(excess: Floats, way: str = "short") -> str | None:
    return f"{number(excess.max())} MW {way} in hour {np.argmax(excess) + 1}" if excess.max() > NOISE_MW else None
