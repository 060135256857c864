"""An answer in plain sentences. Each market adds its own on what moved."""

from __future__ import annotations

from dataclasses import dataclass, replace

from cflib.answers.explanation import Explanation, input_text
from cflib.markets.power.conditions import question_text
from cflib.program.inputs import UNITS
from cflib.report.state import state
from cflib.wording import listing, number

_SUBJECTS = {
    "demand": "{}",
    "capacity": "the capacity of {}",
    "ratings": "the rating of {}",
    "bids": "the bid of {}",
    "loads": "the load of {}",
    "reserves": "the requirement of {}",
}
_MOST_CHANGES = 4  # in the headline
_GAP = (
    "The market was solved within a gap of {}, so an exact solve may decide otherwise. No cheaper schedule that fails "
    "the question was found, and there is none that switches units differently only within two hours of an asked time."
)
_STRICT = "With strict, it must hold in every cheapest solution, and as things stand it does not."
_TIE = (
    "This rests on a tie: another solution costs the same and does not meet the question, so another solver may "
    "show that one. Ask with strict for a change that works in every cheapest solution."
)


@dataclass(frozen=True)
class Sentences:
    """The parts of an answer's text. Plain text and HTML arrange them differently."""

    question: str
    why: list[str]
    change: str | None
    status: list[str]  # what is proved, and the caveats
    alternatives: list[str]
    details: list[str]
    notes: list[str]

    def __str__(self) -> str:
        """Why it does not hold, then the change, then the proof, then the detail."""
        lines = [self.question, *self.why]
        if self.change:
            lines.append(self.change)
        lines += self.status + self.alternatives
        if self.details:
            lines += ["In detail:", *(f"- {detail}" for detail in self.details)]
        return "\n".join(lines + self.notes)


def sentences(answer: Explanation, why: list[str], why_details: list[str], solving: bool = True) -> Sentences:
    """Without `solving`, the sentences that take further solves of the market are left out."""
    changes = _changes(answer)
    details = list(why_details)
    change = None
    if len(changes) > _MOST_CHANGES:
        change = f"What has to change: {len(changes)} inputs, most of all {listing(changes[:2])}."
        details.append(f"The other changes: {listing(changes[2:], most=24)}.")
    elif changes:
        change = f"What has to change: {listing(changes)}."
    if changes and solving and answer.saving:
        details.append("What follows compares with the market's own optimum, not with the given schedule.")
        details += _in_the_market(replace(answer, factual=answer.optimum))
    elif changes and solving:
        details += _in_the_market(answer)
    strict = answer.strict and (changes or answer.status == "impossible")
    return Sentences(
        question=f"Question: {question_text(answer.question)} ({answer.case.name})",
        why=[*why, _STRICT] if strict else why,
        change=change,
        status=_status(answer, why),
        alternatives=[_alternative(count, other) for count, other in enumerate(answer.alternatives, 1)],
        details=details,
        notes=[f"Note: {note}" for note in answer.notes],
    )


def _status(answer: Explanation, why: list[str]) -> list[str]:
    lines = [f"Status {answer.status}: {_proof(answer, why)}"]
    if answer.reason and answer.reason not in why:
        lines.append(answer.reason)
    if answer.gap and answer.distance is not None:
        lines.append(_GAP.format(f"{answer.gap * 100:.2g} %"))
    if answer.tie:
        lines.append(_TIE)
    return lines


def _alternative(count: int, other: Explanation) -> str:
    size = f"{number(other.distance or 0)} {other.unit}, {other.status}"
    return f"Alternative {count}, with other inputs ({size}): {listing(_changes(other), most=24)}."


def _in_the_market(answer: Explanation) -> list[str]:
    """These sentences take further solves. If one fails, the answer is still shown."""
    try:
        if answer.case.kind == "dc":
            from cflib.markets.dc.text.changes import describe
        else:
            from cflib.markets.uc.text.changes import describe
        return describe(answer)
    except Exception as error:
        return [f"What moves in the market could not be described: {error!r}"]


def _proof(answer: Explanation, why: list[str]) -> str:
    always = " in every cheapest solution" * answer.strict
    if answer.status == "already_true":
        value = state(answer.counterfactual, answer.question) if answer.counterfactual else ""
        return f"it holds{always} with no change" + ("." if value in " ".join(why) else f", and then {value}.")
    if answer.status == "impossible":
        return f"it is proved that no allowed change makes it hold{always}."
    bound = f"{number(answer.lower_bound)} {answer.unit}{' in the exact market' * bool(answer.gap)}"
    proved = f", but none below {bound}" * (answer.lower_bound > 0)
    if answer.status == "unknown":
        return f"the search ({answer.method}) found no change that works. There may be one{proved}."
    size = f"{number(answer.distance or 0)} {answer.unit}{' in all' * (len(answer.moved) > 1)}"
    checked = f"with this change of {size}, a fresh solve of the market meets the question{always}."
    if answer.status == "minimal":
        return f"{checked} It is proved that no smaller allowed change does."
    return f"{checked} There may be a smaller change{proved}."


def _changes(answer: Explanation) -> list[str]:
    """Largest first."""
    parts = []
    for name, kind, before, after, change in answer.changes.sort_values("change", key=lambda c: -c.abs()).itertuples():
        words = "demand in {}" if isinstance(name, int) else _SUBJECTS[kind]
        subject = words.format(input_text(answer.case, kind, name))
        move = f"{'up' if change > 0 else 'down'} by {number(abs(change))} {UNITS[kind]}"
        parts.append(f"{subject} {move} (from {number(before)} to {number(after)})")
    return parts
