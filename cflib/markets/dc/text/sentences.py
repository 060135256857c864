"""A grid's words for its results, its limits and what stands in the way."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from cflib.answers.explanation import Explanation
from cflib.answers.why.reason import Reason
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.dc.grid import Grid
from cflib.markets.dc.limits import GridLimit
from cflib.markets.dc.text.why import GridWhyText
from cflib.markets.power.conditions import Condition, Flow, Price, Question
from cflib.markets.power.limits import MonitoredLine, Rule
from cflib.markets.power.text import PowerText, flow_clause, megawatts
from cflib.program.inputs import Inputs
from cflib.protocol.limits import Barrier, Limit, Obstacle
from cflib.wording import listing, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IN_A_CONFLICT: dict[str, str] = {
    Rule.UNIT_RANGE: "the output limits of {}",
    Rule.LINK_RANGE: "the limits of DC line {}",
    Rule.RATING: "the rating of line {}",
    Rule.EMERGENCY_RATING: "the emergency rating of line {}",
    Rule.UNIT_MAXIMUM: "the capacity of {}",
}


def in_a_conflict(limit: Limit) -> str:
    return _IN_A_CONFLICT[limit.rule].format(MonitoredLine(limit.element, limit.outage))


class GridText(PowerText[Dispatch, Grid]):
    def limit(self, limit: Limit) -> str:
        return str(GridLimit(*limit))

    def state_of(self, result: Dispatch, condition: Condition) -> str:
        if isinstance(condition, Price):
            return f"the price at bus {condition.bus} is {result.price_range(condition.bus).words()}"
        mw = np.array([result.quantity(condition)])
        if not isinstance(condition, Flow):
            return f"{condition.unit} makes {megawatts(mw)}"
        full = {limit.element for limit in result.limits() if limit.rule is Rule.RATING}
        joining = zip(self.case.lines, self.case.directions(condition.from_bus, condition.to_bus), strict=True)
        asides = [f"line {line.name} is congested" for line, way in joining if way and line.name in full]
        return flow_clause(condition, mw, asides=asides)

    def why(self, reason: Reason[Dispatch, Condition]) -> GridWhyText:
        return GridWhyText(reason)

    def changes(self, answer: Explanation[Dispatch, Condition]) -> list[str]:
        from cflib.markets.dc.text.changes import describe

        return describe(answer)

    def plot(self, answer: Explanation[Dispatch, Condition]) -> Figure:
        from cflib.markets.dc.text.plot_grid import plot_grid

        return plot_grid(answer)

    def plot_path(self, answer: Explanation[Dispatch, Condition]) -> Figure:
        from cflib.markets.dc.text.plot_path import plot_path

        return plot_path(answer)

    def obstacle(self, obstacle: Obstacle[Condition], question: Question, inputs: Inputs, strict: bool) -> str:
        if obstacle.barrier is Barrier.OWN_RANGE:
            (limit,), (low, high) = obstacle.limits, obstacle.span
            end, mw = ("maximum", high) if limit.rule is Rule.UNIT_MAXIMUM else ("minimum", low)
            return f"The unit's own limit forbids it: the {end} of {limit.element} is {number(mw)} MW."
        if obstacle.barrier is Barrier.CONFLICT:
            parts = [*(f"'{condition}'" for condition in obstacle.conditions), *map(in_a_conflict, obstacle.limits)]
            if len(inputs):
                parts.append("the limits on what may change")
            return f"No dispatch can meet it {self.allowed(inputs)}. These cannot all be kept: {listing(parts, 12)}."
        if obstacle.barrier is Barrier.NEVER_OPTIMAL and strict:
            return "It is feasible, but never the only cheapest under any allowed change."
        return super().obstacle(obstacle, question, inputs, strict)

    def unsolved(self, seconds: float) -> str:
        return "The time limit ran out."

    def invalid(self, fault: str) -> str:
        return f"The solver's dispatch of {self.case.name} is not valid: {fault}."
