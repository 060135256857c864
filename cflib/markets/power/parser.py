"""The exact form of a question, which answers print and save. It needs no market, and is parsed, never evaluated."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import compress

from cflib.errors import CflibError
from cflib.markets.power.conditions import Commitment, Condition, Flow, Output, Price, Question

MAX_QUESTION_CHARACTERS = 5000
MAX_HOUR = 10_000
_FORMS = "'g5 >= 400', 'flow 1-4 <= 200', 'price 4 <= 30', 'g2 on at 8', 'g3 off at 6-13' or 'g2 >= 50 at 8'"


def as_question(question: str | Condition | Iterable[Condition]) -> Question:
    """Take text, one condition, or several that must all hold."""
    if isinstance(question, str):
        return _parse(question)
    conditions = tuple(question) if isinstance(question, Iterable) else (question,)
    if not conditions or not all(isinstance(condition, Condition) for condition in conditions):
        raise CflibError(f"A question is text such as {_FORMS}, or Output, Flow, Price and Commitment objects.")
    return conditions


QUOTED = r'"(?:[^"]|"")*"'
_NAME = rf'({QUOTED}|[^"<>=]+?)'
_COMPARISON = r" ?(>=|<=) ?([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)"
_HOURS = r" at (?:(?:hour|period)s? )?(\d[\d ,-]*)"
_FLOW = re.compile(
    rf'flow ({QUOTED}|[^"<>=-]+?)(?: ?- ?({QUOTED}|[^"<>=-]+?))?{_COMPARISON}(?: ?MW)?(?:{_HOURS})?', re.I
)
_PRICE = re.compile(rf"price {_NAME}{_COMPARISON}(?: ?\$/MWh)?", re.I)
_OUTPUT = re.compile(rf"{_NAME}{_COMPARISON}(?: ?MW)?(?:{_HOURS})?", re.I)
_COMMITMENT = re.compile(rf"{_NAME} (on|off){_HOURS}", re.I)
SYMBOLS = str.maketrans({"≥": ">=", "≤": "<=", "−": "-", "–": "-"})


def _parse(text: str) -> Question:
    if len(text) > MAX_QUESTION_CHARACTERS:
        raise CflibError(f"The question has {len(text)} characters; the limit is {MAX_QUESTION_CHARACTERS}.")
    clauses = [""]
    for position, piece in enumerate(re.split(f"({QUOTED})", text)):
        if position % 2:  # a quoted name stays as typed
            clauses[-1] += piece
        else:
            first, *rest = re.split(" and ", re.sub(r"\s+", " ", piece.translate(SYMBOLS)), flags=re.I)
            clauses[-1] += first
            clauses += rest
    return tuple(_parse_clause(clause.strip()) for clause in clauses)


def _parse_clause(clause: str) -> Condition:
    if found := _FLOW.fullmatch(clause):
        return Flow(
            unquote(found[1]),
            unquote(found[2] or ""),
            found[3],
            float(found[4]),
            _parse_hours(found[5]) if found[5] else (),
        )
    if found := _PRICE.fullmatch(clause):
        return Price(unquote(found[1]), found[2], float(found[3]))
    if not clause.casefold().startswith("flow "):
        if found := _OUTPUT.fullmatch(clause):
            return Output(unquote(found[1]), found[2], float(found[3]), _parse_hours(found[4]) if found[4] else ())
        if found := _COMMITMENT.fullmatch(clause):
            return Commitment(unquote(found[1]), found[2].casefold() == "on", _parse_hours(found[3]))
    raise CflibError(f"Cannot read the question {clause!r}. Write it like {_FORMS}, joined by 'and'.")


def unquote(name: str) -> str:
    return name[1:-1].replace('""', '"') if name.startswith('"') else name.strip()


def _parse_hours(text: str) -> tuple[int, ...]:
    asked = bytearray(MAX_HOUR + 1)  # so that many long ranges cost no more than one
    for part in text.split(","):
        found = re.fullmatch(r"(\d{1,9})(?: ?- ?(\d{1,9}))?", part.strip())
        if not found or not int(found[1]) <= int(found[2] or found[1]) <= MAX_HOUR:
            raise CflibError(f"Cannot read the hours {text!r}. Write them like 8, 6-13 or 6-8,12, earlier hour first.")
        first, last = int(found[1]), int(found[2] or found[1])
        asked[first : last + 1] = b"\1" * (last + 1 - first)
    return tuple(compress(range(MAX_HOUR + 1), asked))
