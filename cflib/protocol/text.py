"""A market's sentences and figures. The defaults use the case's own names, and no unit. Nothing reads them back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Generic

import pandas as pd

from cflib.errors import CflibError
from cflib.program.inputs import Inputs
from cflib.protocol.case import C, Q, R, question_text
from cflib.protocol.limits import Barrier, Limit, Obstacle
from cflib.protocol.why_text import WhyText
from cflib.types import Key
from cflib.wording import listing, number, signed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from cflib.answers.explanation import Explanation
    from cflib.answers.why.reason import Reason


class MarketText(Generic[R, C, Q]):
    noun = "market"
    best = "optimal"  # as in "every optimal solution"
    ties = "is as good"  # as in "another solution is as good"
    usual_unit = ""  # of a distance, where no input may move

    def __init__(self, case: C) -> None:
        self.case = case

    # Names

    def unit(self, kind: str) -> str:
        """Of the inputs of one kind; empty if it is not known."""
        return ""

    def input_name(self, key: Key) -> str:
        return str(key[1])

    def input_subject(self, key: Key) -> str:
        """What goes before "up by 5"."""
        return f"{key[0]} {self.input_name(key)}"

    def limit(self, limit: Limit) -> str:
        """As a cause."""
        return f"{limit.rule} {limit.element}".strip()

    # Results and answers

    def state(self, result: R, question: tuple[Q, ...]) -> str:
        """A clause on what a result does about the things that the question names."""
        return f"the objective is {number(result.cost)}"

    def why(self, reason: Reason[R, Q]) -> WhyText[R, Q]:
        return WhyText(reason)

    def changes(self, answer: Explanation[R, Q]) -> list[str]:
        """What the change does to the market. It may take further solves."""
        before, after = answer.results()
        moves = self.case.market.moves(before, after, answer.question).sort_values(key=lambda move: -move.abs())
        lines = [f"The objective goes from {number(before.cost)} to {number(after.cost)}."]
        if len(moves):
            lines.append(f"What moves: {listing([f'{name} {signed(move)}' for name, move in moves.items()])}.")
        return lines

    def within_gap(self, gap: str) -> str:
        return (
            f"The {self.noun} was solved within a gap of {gap}, so an exact solve may decide otherwise. "
            "No better solution that fails the question was found."
        )

    def plot(self, answer: Explanation[R, Q]) -> Figure:
        from cflib.report.plot_changes import plot_changes

        return plot_changes(answer)

    def plot_path(self, answer: Explanation[R, Q]) -> Figure:
        raise self.lacks("plot_path")

    # Why there is none

    def obstacle(self, obstacle: Obstacle[Q], question: tuple[Q, ...], inputs: Inputs, strict: bool) -> str:
        if obstacle.barrier is Barrier.UNDECIDED:
            return "Time ran out before the rules that stand in its way, if any, were found."
        if obstacle.barrier is Barrier.PRICE:
            return f"No allowed change leads the {self.noun} to such a price."
        if obstacle.barrier is Barrier.NEVER_OPTIMAL:
            best = f"the only {self.best} solution" if strict else self.best
            return f"It is feasible, but never {best} under any allowed change."
        limits = listing([self.limit(limit) for limit in obstacle.limits], most=12)
        asked = question_text(obstacle.conditions or question)
        return f"No solution can meet it {self.allowed(inputs)}: '{asked}' conflicts with {limits or 'the bounds'}."

    def allowed(self, inputs: Inputs) -> str:
        return "under any allowed change" if len(inputs) else "with the inputs as they are"

    def rivals(self, displaced: pd.Series) -> str:
        """Of what would give way to a question that is feasible and never optimal, most first."""
        return f"As things stand, it would lower {listing([str(name) for name in displaced.index], most=4)}."

    # Errors

    @property
    def subject(self) -> str:
        return f"The {self.noun} of {self.case.name}"

    def infeasible(self, conflict: Sequence[Limit]) -> str:
        limits = listing([self.limit(limit) for limit in conflict], most=12)
        return f"these cannot all be kept: {limits}." if conflict else "no values lie within its bounds."

    def unbounded(self) -> str:
        return f"{self.subject} is unbounded: its objective improves without end."

    def unsolved(self, seconds: float) -> str:
        return f"No solution of {self.case.name} was found in {number(seconds)} s. Allow more time."

    def invalid(self, fault: str) -> str:
        return f"The solver's solution of {self.case.name} is not valid: {fault}."

    def needs_weights(self, kinds: Sequence[str]) -> str:
        units = listing([f"{kind} in {self.unit(kind) or 'no known unit'}" for kind in kinds])
        return f"The inputs have different units, {units}: give weights, such as weights={{{kinds[-1]!r}: 10}}."

    def lacks(self, what: str) -> CflibError:
        """For a member of an answer that this market does not offer."""
        return CflibError(f"An answer on {self.case.name} has no {what}; use plot() or changes.")
