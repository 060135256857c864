"""A fleet's words for its results, its limits and what stands in the way."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from cflib.answers.explanation import Explanation
from cflib.answers.why.reason import Reason
from cflib.errors import CflibError
from cflib.markets.power.conditions import Commitment, Condition, Flow, Price, Question
from cflib.markets.power.limits import MonitoredLine, Rule
from cflib.markets.power.text import PowerText, flow_clause, megawatts, reads_negative
from cflib.markets.uc.case.clock import Clock
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.limits import limit_text
from cflib.markets.uc.schedule import FleetSchedule
from cflib.markets.uc.text.why import FleetWhyText
from cflib.program.inputs import Inputs
from cflib.protocol.case import question_text
from cflib.protocol.limits import Barrier, Limit, Obstacle
from cflib.types import Key
from cflib.wording import listing, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IN_A_CONFLICT: dict[str, str] = {
    Rule.RAMPS: "ramp limits",
    Rule.UNIT_MINIMUM: "minimum output",
    Rule.MINIMUM_TIMES: "minimum up and down times",
    Rule.INITIAL_STATE: "initial state",
    Rule.FIXED_STATUS: "fixed status",
    Rule.STORAGE_RATES: "rates",
    Rule.RATING: "limit",
    Rule.EMERGENCY_RATING: "limit",
    Rule.RESERVE: "reserve requirement",
}


def conflict_text(limits: Sequence[Limit], clock: Clock) -> str:
    """Rule by rule. One that has no words of its own goes by its name in the model."""
    hours: list[int] = []
    subjects: dict[str, list[str]] = {}
    for limit in limits:
        if limit.rule is Rule.BALANCE and limit.period:
            hours.append(limit.period)
            continue
        subject = str(MonitoredLine(limit.element, limit.outage))
        if limit.period:
            subject += f" in {clock.name(limit.period)}"
        subjects.setdefault(_IN_A_CONFLICT.get(limit.rule, limit.rule.replace("_", " ")), []).append(subject)
    rules = [f"the {rule} of {listing(units)}" if any(units) else f"the {rule}" for rule, units in subjects.items()]
    if not hours:
        return listing(rules)
    return f"the demand at {clock.numbers(hours)}, given " + listing(["the units' capacity", *rules])


class FleetText(PowerText[FleetSchedule, Fleet]):
    def input_name(self, key: Key) -> str:
        return self.case.input_text(*key)

    def input_subject(self, key: Key) -> str:
        return f"demand in {self.input_name(key)}" if key[0] == "demand" else super().input_subject(key)

    def limit(self, limit: Limit) -> str:
        return limit_text(limit)

    def state_of(self, result: FleetSchedule, condition: Condition) -> str:
        assert not isinstance(condition, Price)
        if isinstance(condition, Commitment):
            on = result.commitment.loc[list(condition.hours), condition.unit]
            states = [(word, on.index[on == status]) for status, word in ((1, "on"), (0, "off"))]
            spans = [word + self._when(hours) for word, hours in states if len(hours)]
            return f"{condition.unit} is {' and '.join(spans)}"
        mw, when = result.quantity(condition), self._when(condition.hours)
        if isinstance(condition, Flow):
            return flow_clause(condition, mw, when)
        if condition.unit not in result.storage:
            return f"{condition.unit} makes {megawatts(mw)}{when}"
        clause = f"{condition.unit} delivers {megawatts(mw)}{when}"
        return f"{clause} (below 0, it charges)" if reads_negative(mw.min()) else clause

    def why(self, reason: Reason[FleetSchedule, Condition]) -> FleetWhyText:
        return FleetWhyText(reason)

    def changes(self, answer: Explanation[FleetSchedule, Condition]) -> list[str]:
        from cflib.markets.uc.text.changes import describe

        return describe(answer)

    def within_gap(self, gap: str) -> str:
        return (
            f"The market was solved within a gap of {gap}, so an exact solve may decide otherwise. No cheaper schedule "
            "that fails the question was found, and there is none that switches units differently only within two "
            "hours of an asked time."
        )

    def plot(self, answer: Explanation[FleetSchedule, Condition]) -> Figure:
        from cflib.markets.uc.text.plot_day import plot_day

        return plot_day(answer)

    def obstacle(self, obstacle: Obstacle[Condition], question: Question, inputs: Inputs, strict: bool) -> str:
        clock, asked = self.case.clock, f"'{question_text(question)}'"
        if obstacle.barrier is Barrier.OWN_RANGE:
            (limit,), (low, high) = obstacle.limits, obstacle.span
            span = f"from {number(low)} to {number(high)} MW in {clock.name(limit.period or ())}"
            return f"The unit's own limit forbids it: {limit.element} makes {span}."
        if obstacle.barrier is Barrier.OWN_LIMITS:
            rules = conflict_text(obstacle.limits, clock) or "itself or its output range"
            return f"The unit's own limits forbid it: {asked} conflicts with {rules}."
        if obstacle.barrier is Barrier.CONFLICT:
            allowed = self.allowed(inputs)
            if inputs.keep_total:
                allowed += ", with total demand held constant"
            return f"No schedule can meet it {allowed}: {asked} conflicts with {conflict_text(obstacle.limits, clock)}."
        if obstacle.barrier is Barrier.NEVER_OPTIMAL and strict:
            return "It is feasible, but never the only cheapest outcome under any allowed change."
        return super().obstacle(obstacle, question, inputs, strict)

    def unsolved(self, seconds: float) -> str:
        advice = "Allow more time, or load it with market='simple'."
        return f"No schedule of {self.case.name} was found in {number(seconds)} s. {advice}"

    def invalid(self, fault: str) -> str:
        return f"The solver's schedule of {self.case.name} is not valid: {fault}."

    def lacks(self, what: str) -> CflibError:
        return CflibError(f"{what} is for DC answers; for unit commitment, use plot().")

    def _when(self, hours: Iterable[int]) -> str:
        return f" in {self.case.clock.name(list(hours))}"
