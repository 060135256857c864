"""What moved in the market, and what stood in the way. Each sentence comes from dispatching a fixed schedule."""

from __future__ import annotations

from typing import Any

import numpy as np

from cflib.answers.explanation import Explanation
from cflib.checking.uc_validator import status_faults
from cflib.deadline import Deadline
from cflib.markets.uc.outcome import Market
from cflib.markets.uc.program import market_program, unit_columns
from cflib.program.clearing import NOISE_MW, Clearing, Optimum, cost_tolerance
from cflib.program.parametric import ParametricProgram, with_all_rows
from cflib.program.program import Program
from cflib.program.solvers import solve_program
from cflib.questions.conditions import Commitment, Question, hours_text
from cflib.types import Floats
from cflib.wording import listing, number

_RAMPS = "ramp_up", "ramp_down", "switch_limit", "initial_ramp"


def describe(answer: Explanation) -> list[str]:
    before, after = answer.factual, answer.counterfactual
    needs = answer.question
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
        if abs(x) * before.case.scale.mw > 1e-6
    ]
    return "No unit starts or stops differently" + (f": {listing(energy)}." if energy else ".")


def _only_the_asked_hours(answer: Explanation) -> np.ndarray | None:
    """The factual commitment with the asked statuses put in; None if that changes nothing."""
    on = _on(answer.factual)
    for condition in answer.question:
        if isinstance(condition, Commitment):
            on[answer.factual.case.names.index(condition.unit), np.array(condition.hours) - 1] = condition.on
    return None if np.array_equal(on, _on(answer.factual)) else on


def _fate(on: np.ndarray, question: Question, market: Market) -> str:
    """Why this commitment, held to the question, is not the market's choice."""
    fleet = market.case
    for unit, statuses in zip(fleet.units, on.tolist(), strict=True):
        for fault in status_faults(unit, statuses):
            return f"breaks {fault}"
    program = market_program(fleet, question, (("demand", 1),))
    return with_all_rows(program, lambda whole: _fate_in(whole, on, market))


def _fate_in(program: ParametricProgram, on: np.ndarray, market: Market) -> str:
    fleet, demand, scale = market.case, program.base, market.case.scale
    committed = program.opened.bounded(unit_columns(program, "on", fleet), on, on)
    clearing = Clearing[Optimum](program, None, Deadline(), restricted=committed)
    if found := clearing.meeting(demand):
        extra = found.cost - market.cost * scale.money
        same = extra <= cost_tolerance(found.cost)
        return "costs the same" if same else f"costs {number(extra / scale.money)} $ more than the optimum"
    if clearing.free(demand):
        return "cannot give the asked output within the units' ramps and output limits"
    ramps = np.flatnonzero(np.isin(program.labels.rule, _RAMPS)) + len(program.keys)
    without_ramps = _imbalance(committed.relaxed(ramps), program)
    if without_ramps is None:
        return "is not feasible under any demand"
    for way, cause, word in ((1, "lacks capacity", "short"), (-1, "runs into minimum outputs", "over")):
        if (missed := way * without_ramps).max() > NOISE_MW:
            return f"{cause}: it is {number(missed.max() / scale.mw)} MW {word} in hour {np.argmax(missed) + 1}"
    if (imbalance := _imbalance(committed, program)) is None:
        return "breaks a ramp limit at a start or a stop"
    hours = hours_text((np.flatnonzero(np.abs(imbalance) > NOISE_MW) + 1).tolist())
    return (
        f"cannot ramp fast enough: it misses the demand by {number(np.abs(imbalance).sum() / scale.mw)} MW at {hours}"
    )


def _imbalance(committed: Program, program: ParametricProgram) -> Floats | None:
    """By hour, the demand less the nearest that the commitment can meet."""
    ones = np.ones(len(program.keys))
    nearest = committed.nearest(program.input_columns, program.base, ones, np.inf * ones, np.inf * ones)
    solution = solve_program(nearest, None, Deadline()).values
    return None if solution is None else program.base - solution[program.input_columns]
