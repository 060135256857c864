"""An answer in plain sentences. Each market adds its own on what moved."""

from __future__ import annotations

from dataclasses import dataclass, replace

from cflib.answers.explanation import Explanation
from cflib.errors import CflibError
from cflib.protocol.case import question_text
from cflib.wording import amount, listing, number

_MOST_CHANGES = 4  # in the headline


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
    opening = list(why)
    if answer.strict and (changes or answer.status == "impossible"):
        best = answer.case.market.text.best
        opening.append(f"With strict, it must hold in every {best} solution, and as things stand it does not.")
    return Sentences(
        question=f"Question: {question_text(answer.question)} ({answer.case.name})",
        why=opening,
        change=change,
        status=_status(answer, why),
        alternatives=[_alternative(count, other) for count, other in enumerate(answer.alternatives, 1)],
        details=details,
        notes=[f"Note: {note}" for note in answer.notes],
    )


def _status(answer: Explanation, why: list[str]) -> list[str]:
    text = answer.case.market.text
    lines = [f"Status {answer.status}: {_proof(answer, why)}"]
    if answer.reason and answer.reason not in why:
        lines.append(answer.reason)
    if answer.gap and answer.distance is not None:
        lines.append(text.within_gap(f"{answer.gap * 100:.2g} %"))
    if answer.tie:
        lines.append(
            f"This rests on a tie: another solution {text.ties} and does not meet the question, so another solver may "
            f"show that one. Ask with strict for a change that works in every {text.best} solution."
        )
    return lines


def _alternative(count: int, other: Explanation) -> str:
    size = f"{amount(other.distance or 0, other.unit)}, {other.status}"
    return f"Alternative {count}, with other inputs ({size}): {listing(_changes(other), most=24)}."


def _in_the_market(answer: Explanation) -> list[str]:
    """These sentences take further solves. If one fails, the answer is still shown."""
    text = answer.case.market.text
    try:
        return text.changes(answer)
    except CflibError as error:
        return [f"What moves in the {text.noun} could not be described: {error!r}"]


def _proof(answer: Explanation, why: list[str]) -> str:
    text = answer.case.market.text
    always = f" in every {text.best} solution" if answer.strict else ""
    if answer.status == "already_true":
        state = text.state(answer.counterfactual, answer.question)
        said_before = any(state in sentence for sentence in why)
        return f"it holds{always} with no change" + ("." if said_before else f", and then {state}.")
    if answer.status == "impossible":
        return f"it is proved that no allowed change makes it hold{always}."
    proved = ""
    if answer.lower_bound > 0:
        proved = f", but none below {amount(answer.lower_bound, answer.unit)}"
        if answer.gap:
            proved += f" in the exact {text.noun}"
    if answer.status == "unknown":
        return f"the search ({answer.method}) found no change that works. There may be one{proved}."
    size = amount(answer.distance or 0, answer.unit)
    if len(answer.moved) > 1:
        size += " in all"
    checked = f"with this change of {size}, a fresh solve of the {text.noun} meets the question{always}."
    if answer.status == "minimal":
        return f"{checked} It is proved that no smaller allowed change does."
    return f"{checked} There may be a smaller change{proved}."


def _changes(answer: Explanation) -> list[str]:
    """Largest first."""
    text, parts = answer.case.market.text, []
    for name, kind, before, after, change in answer.changes.sort_values("change", key=lambda c: -c.abs()).itertuples():
        move = f"{'up' if change > 0 else 'down'} by {amount(abs(change), text.unit(kind))}"
        parts.append(f"{text.input_subject((kind, name))} {move} (from {number(before)} to {number(after)})")
    return parts
