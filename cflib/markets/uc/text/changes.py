"""What moved in the market, and what stood in the way. Each sentence comes from dispatching a fixed schedule."""

from __future__ import annotations

import numpy as np
import pandas as pd

from cflib.answers.explanation import Explanation
from cflib.markets.power.conditions import Commitment, Condition
from cflib.markets.uc.schedule import FleetSchedule
from cflib.markets.uc.text.fates import fate, fates, limits_text
from cflib.wording import listing, money, number

_FIXED_COSTS = (
    "An extra cost here is for exactly those starts and stops. Forcing it, as above, lets the market choose "
    "them, and so can cost less."
)


def describe(answer: Explanation[FleetSchedule, Condition]) -> list[str]:
    before, after = answer.results()
    clock = before.case.clock
    lines = [_switches(before, after), *_levels(before, after)]
    new, old = fates(answer)
    fixed = {"the new schedule" if old else "the same schedule, held to the question,": new}
    if (simple := _only_the_asked_hours(answer)) is not None and not np.array_equal(simple, _on(after)):
        switching = f"switching only what was asked, and no other unit or {clock.noun},"
        fixed[switching] = fate(simple, answer.question, before)
    lines += [f"Without the change, {schedule} {its.text}." for schedule, its in fixed.items()]
    if any(its.dearer for its in fixed.values()):
        lines.append(_FIXED_COSTS)
    if old:
        lines.append(f"With the change, the old schedule {old.text}.")
    for when, market in (("Without", before), ("With", after)):
        if market.limits():
            lines.append(f"{when} the change, the market is held by {limits_text(market.limits(), clock)}.")
        if breaches := market.breaches():
            lines.append(f"{when} the change, at a penalty, the market {listing(breaches)}.")
    return [*lines, f"The total cost goes from {money(before.cost)} $ to {money(after.cost)} $."]


def _levels(before: FleetSchedule, after: FleetSchedule) -> list[str]:
    """For each store, the hour in which its level differs most."""
    old, new = before.levels, after.levels
    hours = {name: gap.idxmax() for name, gap in (new - old).abs().items() if gap.max() * before.case.scale.mw > 1e-6}
    moved = [
        f"{name} holds {number(new.at[hour, name])} MWh after {before.case.clock.name(hour)} "
        f"(was {number(old.at[hour, name])})"
        for name, hour in hours.items()
    ]
    return [f"Storage runs differently: {listing(moved)}."] if moved else []


def _on(market: FleetSchedule) -> np.ndarray:
    return market.commitment.to_numpy().T > 0


def _switches(before: FleetSchedule, after: FleetSchedule) -> str:
    def status(on: pd.Series) -> str:
        return f"on at {before.case.clock.numbers(on.index[on > 0])}" if on.any() else "off throughout"

    old, new = before.commitment, after.commitment
    moved = [
        f"{name} is {status(new[name])} (was {status(old[name])})" for name in old if not old[name].equals(new[name])
    ]
    if moved:
        return f"Units that start or stop differently: {listing(moved, most=10)}."
    shifts = (after.generation - before.generation).apply(before.energy)
    energy = [
        f"{name} makes {number(abs(x))} MWh {'more' if x > 0 else 'less'}"
        for name, x in shifts.items()
        if abs(x) * before.case.scale.mw > 1e-6
    ]
    return "No unit starts or stops differently" + (f": {listing(energy)}." if energy else ".")


def _only_the_asked_hours(answer: Explanation[FleetSchedule, Condition]) -> np.ndarray | None:
    """The factual commitment with the asked statuses put in; None if that changes nothing."""
    factual, _ = answer.results()
    on = _on(factual)
    for condition in answer.question:
        if isinstance(condition, Commitment):
            on[factual.case.names.index(condition.unit), np.array(condition.hours) - 1] = condition.on
    return None if np.array_equal(on, _on(factual)) else on
