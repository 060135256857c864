"""What a change does to the DC market, in sentences."""

from __future__ import annotations

import pandas as pd

from cflib.answers.explanation import Explanation
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.dc.path import events
from cflib.markets.power.conditions import Condition, Flow, Price
from cflib.wording import listing, money, number

VISIBLE_MW = 5e-4  # smaller moves round to zero in print
_MOST_STEPS = 5


def subject(condition: Condition) -> tuple[str, str]:
    """What a condition is about, and its unit."""
    if isinstance(condition, Flow):
        return f"flow {condition.from_bus}-{condition.to_bus}", "MW"
    if isinstance(condition, Price):
        return f"price at bus {condition.bus}", "$/MWh"
    return condition.unit, "MW"


def grouped(events: pd.DataFrame) -> pd.Series:
    """What happens at each distance."""
    return events.groupby("distance")["event"].agg(lambda together: listing(list(together), most=4))


def _move(before: Dispatch, after: Dispatch, condition: Condition) -> str:
    name, unit = subject(condition)
    if isinstance(condition, Price):
        ranges = before.price_range(condition.bus), after.price_range(condition.bus)
        if not all(valid.unique for valid in ranges):
            was, now = (valid.words() if valid.unique else f"a range ({valid.ends()})" for valid in ranges)
            return f"{name} goes from {was} to {now}"
    return f"{name} goes from {number(before.quantity(condition))} to {number(after.quantity(condition))} {unit}"


def describe(answer: Explanation[Dispatch, Condition]) -> list[str]:
    before, after = answer.results()
    asked = dict.fromkeys(_move(before, after, condition) for condition in answer.question)
    lines = [f"With the change, {listing(list(asked))}."]

    moves = (after.generation - before.generation).sort_values(key=lambda mw: -mw.abs())
    visible = VISIBLE_MW / before.case.scale.mw
    shown = [f"{unit} {'+' if mw > 0 else ''}{number(mw)}" for unit, mw in moves.items() if abs(mw) > visible]
    dispatch = f"Dispatch moves (MW): {listing(shown)}." if shown else "The dispatch stays the same."
    lines.append(f"{dispatch} The total cost goes from {money(before.cost)} to {money(after.cost)} $/h.")

    was, now = before.congested(), after.congested()
    for verb, these, others in (("Stops", was, now), ("Starts", now, was)):
        if differing := [f"line {name}" for name in these if name not in others]:
            lines.append(f"{verb} binding: {listing(differing)}.")
    if was == now:
        lines.append("The same lines bind as before." if was else "No line binds, before or after.")

    if "bids" not in set(answer.changes["kind"]) and len(met := events(answer)):
        steps = [f"{number(at)} {answer.unit} into the change, {what}" for at, what in grouped(met).items()]
        rest = f"; and {len(steps) - _MOST_STEPS} more, in `events`" if len(steps) > _MOST_STEPS else ""
        lines.append(f"If the change is made gradually: {'; '.join(steps[:_MOST_STEPS])}{rest}.")
    return lines
