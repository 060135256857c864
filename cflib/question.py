"""Questions: conditions on the market's outcome, as typed objects and as text. Text is parsed, never evaluated."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

from cflib.errors import CflibError

MAX_QUESTION_CHARACTERS = 5000
MAX_HOUR = 10_000
_FORMS = "'g5 >= 400', 'flow 1-4 <= 200', 'price 4 <= 30', 'g2 on at 8', 'g3 off at 6-13' or 'g2 >= 50 at 8'"


def _threshold(sense: str, value: float) -> None:
    if sense not in (">=", "<="):
        raise CflibError(f"A condition compares by '>=' or '<=', not {sense!r}.")
    try:
        finite = math.isfinite(value)
    except TypeError:
        finite = False
    if not finite:
        raise CflibError(f"A condition needs a finite number, not {value!r}.")


def _hours(hours: int | Iterable[int]) -> tuple[int, ...]:
    listed = list(hours) if isinstance(hours, Iterable) else [hours]
    for hour in listed:
        if not hasattr(hour, "__index__") or hour < 1:
            raise CflibError(f"Hours are whole numbers that count from 1; got {hour!r}.")
    return tuple(sorted({int(hour) for hour in listed}))


def hours_text(hours: Iterable[int]) -> str:
    """Write hours with runs as ranges: 6-8,12."""
    runs = [[hour for _, hour in run] for _, run in groupby(enumerate(sorted(hours)), lambda at: at[1] - at[0])]
    return ",".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)


def _number_text(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _name_text(name: str) -> str:
    if re.fullmatch(r"[\w.#]+", name) and name.casefold() not in ("and", "flow", "price"):
        return name
    return '"' + name.replace('"', '""') + '"'


@dataclass(frozen=True)
class Output:
    """A unit's output in MW is at least or at most a threshold; in unit commitment, in each of the hours."""

    unit: str
    sense: str
    mw: float
    hours: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        _threshold(self.sense, self.mw)
        object.__setattr__(self, "hours", _hours(self.hours))

    def __str__(self) -> str:
        when = f" at {hours_text(self.hours)}" if self.hours else ""
        return f"{_name_text(str(self.unit))} {self.sense} {_number_text(self.mw)}{when}"


@dataclass(frozen=True)
class Flow:
    """The flow in MW from one bus to another, parallel branches summed, is at least or at most a threshold."""

    from_bus: str
    to_bus: str
    sense: str
    mw: float

    def __post_init__(self) -> None:
        _threshold(self.sense, self.mw)

    def __str__(self) -> str:
        ends = f"{_name_text(str(self.from_bus))}-{_name_text(str(self.to_bus))}"
        return f"flow {ends} {self.sense} {_number_text(self.mw)}"


@dataclass(frozen=True)
class Price:
    """The price at a bus in $/MWh is at least or at most a threshold."""

    bus: str
    sense: str
    price: float

    def __post_init__(self) -> None:
        _threshold(self.sense, self.price)

    def __str__(self) -> str:
        return f"price {_name_text(str(self.bus))} {self.sense} {_number_text(self.price)}"


@dataclass(frozen=True)
class Commitment:
    """A unit is on, or off, in each of the hours."""

    unit: str
    on: bool
    hours: tuple[int, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "hours", _hours(self.hours))
        if not self.hours:
            raise CflibError("A commitment condition needs at least one hour.")

    def __str__(self) -> str:
        return f"{_name_text(str(self.unit))} {'on' if self.on else 'off'} at {hours_text(self.hours)}"


Condition = Output | Flow | Price | Commitment
Question = tuple[Condition, ...]


def question_text(question: Question) -> str:
    return " and ".join(map(str, question))


def sign(condition: Output | Flow | Price) -> float:
    """The factor that turns the condition into an 'at least'."""
    return 1.0 if condition.sense == ">=" else -1.0


def as_question(question: str | Condition | Iterable[Condition]) -> Question:
    """Take text, one condition, or several that must all hold."""
    if isinstance(question, str):
        return _parse(question)
    conditions = tuple(question) if isinstance(question, Iterable) else (question,)
    if not conditions or not all(isinstance(condition, Condition) for condition in conditions):
        raise CflibError(f"A question is text such as {_FORMS}, or Output, Flow, Price and Commitment objects.")
    return conditions


_QUOTED = r'"(?:[^"]|"")*"'
_NAME = rf'({_QUOTED}|[^"<>=]+?)'
_COMPARISON = r" ?(>=|<=) ?([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
_HOURS = r" at (?:hours? )?(\d[\d ,-]*)"
_FLOW = re.compile(rf'flow ({_QUOTED}|[^"<>=-]+?) ?- ?({_QUOTED}|[^"<>=-]+?){_COMPARISON}(?: ?MW)?', re.I)
_PRICE = re.compile(rf"price {_NAME}{_COMPARISON}(?: ?\$/MWh)?", re.I)
_OUTPUT = re.compile(rf"{_NAME}{_COMPARISON}(?: ?MW)?(?:{_HOURS})?", re.I)
_COMMITMENT = re.compile(rf"{_NAME} (on|off){_HOURS}", re.I)
_SYMBOLS = str.maketrans({"≥": ">=", "≤": "<=", "−": "-", "–": "-"})


def _parse(text: str) -> Question:
    if len(text) > MAX_QUESTION_CHARACTERS:
        raise CflibError(f"The question has {len(text)} characters; the limit is {MAX_QUESTION_CHARACTERS}.")
    clauses = [""]
    for position, piece in enumerate(re.split(f"({_QUOTED})", text)):
        if position % 2:  # a quoted name stays as typed
            clauses[-1] += piece
        else:
            first, *rest = re.split(" and ", re.sub(r"\s+", " ", piece.translate(_SYMBOLS)), flags=re.I)
            clauses[-1] += first
            clauses += rest
    return tuple(_parse_clause(clause.strip()) for clause in clauses)


def _parse_clause(clause: str) -> Condition:
    if found := _FLOW.fullmatch(clause):
        return Flow(_unquote(found[1]), _unquote(found[2]), found[3], float(found[4]))
    if found := _PRICE.fullmatch(clause):
        return Price(_unquote(found[1]), found[2], float(found[3]))
    if not clause.casefold().startswith("flow "):
        if found := _OUTPUT.fullmatch(clause):
            return Output(_unquote(found[1]), found[2], float(found[3]), _parse_hours(found[4]) if found[4] else ())
        if found := _COMMITMENT.fullmatch(clause):
            return Commitment(_unquote(found[1]), found[2].casefold() == "on", _parse_hours(found[3]))
    raise CflibError(f"Cannot read the question {clause!r}. Write it like {_FORMS}, joined by 'and'.")


def _unquote(name: str) -> str:
    return name[1:-1].replace('""', '"') if name.startswith('"') else name.strip()


def _parse_hours(text: str) -> tuple[int, ...]:
    hours: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"(\d{1,9})(?: ?- ?(\d{1,9}))?", part.strip())
        if not found or not int(found[1]) <= int(found[2] or found[1]) <= MAX_HOUR:
            raise CflibError(f"Cannot read the hours {text!r}. Write them like 8, 6-13 or 6-8,12, earlier hour first.")
        hours += range(int(found[1]), int(found[2] or found[1]) + 1)
    return tuple(hours)
