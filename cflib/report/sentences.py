"""An answer in plain sentences. Each market adds its own on what moved."""

from __future__ import annotations

from dataclasses import replace

from cflib.answers.explanation import Explanation
from cflib.program.inputs import UNITS
from cflib.questions.conditions import question_text
from cflib.wording import listing, number

_SUBJECTS = {
    "demand": "{}",
    "capacity": "the capacity of {}",
    "ratings": "the rating of {}",
    "bids": "the bid of {}",
    "loads": "the load of {}",
    "reserves": "the requirement of {}",
}
_GAP = (
    "The market was solved within a gap of {}: no schedule that was found, or that differs from this one only within "
    "two hours of an asked hour, is cheaper and fails the question. An exact solve may decide otherwise."
)
_TIE = (
    "This rests on a tie: another solution costs the same and does not meet the question, so another solver may "
    "show that one. Ask with strict for an explanation that holds in every optimal solution."
)


def sentences(answer: Explanation, why: list[str]) -> list[str]:
    """Why it does not hold, then the change, then the proof, then the detail."""
    lines = [f"Question: {question_text(answer.question)} ({answer.case.name})", *why]
    if not answer.changes.empty:
        lines.append(f"What has to change: {_changes(answer)}.")
    lines.append(_status(answer))
    if answer.reason and answer.reason not in why:
        lines.append(answer.reason)
    if not answer.changes.empty:
        lines += ["What follows compares with the market's own optimum, not with the given schedule."] * bool(
            answer.saving
        )
        lines += _in_the_market(replace(answer, factual=answer.optimum) if answer.saving else answer)
    if answer.gap and answer.distance is not None:
        lines.append(_GAP.format(f"{answer.gap * 100:.2g} %"))
    if answer.tie:
        lines.append(_TIE)
    for count, other in enumerate(answer.alternatives, 1):
        size = f"{number(other.distance or 0)} {other.unit}, {other.status}"
        lines.append(f"Alternative {count}, with other inputs ({size}): {_changes(other)}.")
    return lines + [f"Note: {note}" for note in answer.notes]


def _in_the_market(answer: Explanation) -> list[str]:
    """These sentences take further solves. If one fails, the answer is still shown."""
    try:
        if answer.case.kind == "dc":
            from cflib.report.dc_text import describe
        else:
            from cflib.report.uc_text import describe
        return describe(answer)
    except Exception as error:
        return [f"What moves in the market could not be described: {error!r}"]


def _status(answer: Explanation) -> str:
    distance, bound = (f"{number(size)} {answer.unit}" for size in (answer.distance or 0, answer.lower_bound))
    proved = f"no change below {bound} works" if answer.lower_bound > 0 else "no lower bound is known"
    meaning = {
        "minimal": f"a change of {distance} makes it hold. It is checked, and proved nearest.",
        "found": f"a change of {distance} makes it hold. It is checked, but not proved nearest: {proved}.",
        "already_true": "it holds with no change.",
        "impossible": "no allowed change makes it hold.",
        "unknown": f"method {answer.method} found no explanation; {proved}.",
    }
    return f"Status {answer.status}: {meaning[answer.status]}"


def _changes(answer: Explanation) -> str:
    parts = []
    for name, kind, before, after, change in answer.changes.sort_values("change", key=lambda c: -c.abs()).itertuples():
        subject = f"demand in hour {name}" if isinstance(name, int) else _SUBJECTS[kind].format(name)
        move = f"{'up' if change > 0 else 'down'} by {number(abs(change))} {UNITS[kind]}"
        parts.append(f"{subject} {move} (from {number(before)} to {number(after)})")
    return listing(parts, most=24)
