"""The grammar of questions as people type them: from words to wishes, which a market then turns into conditions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any

from lark import Lark, Token, Tree
from lark.exceptions import UnexpectedInput
from lark.lexer import Lexer

from cflib.errors import CflibError
from cflib.markets.power.words import VOCABULARY

_GRAMMAR = """
start: clause (AND clause)*
clause: WISH? _subject when? TO? NOT? TO? _predicate when?
      | WHY (NOT | ISNT) _subject when? _predicate when?
      | WHY _subject when? (NOT | ISNT)? _predicate when?
      | (WHY | WISH)? NOT? congested (ON | AT) line when?

_subject: unit | price | flow | line
unit: UNIT? name OUTPUT? | OUTPUT (OF | FROM) UNIT? name
price: PRICE (AT | IN | OF)? _bus | _bus PRICE
flow: FLOW (ON | IN | OF | THROUGH)? LINE? (_ends | name) | LINE (_ends | name) FLOW
line: LINE (_ends | name | BETWEEN _bus AND _bus) | name DASH name
_ends: FROM? _bus (TO | DASH) _bus
_bus: BUS? name
name: NAME | NUMBER

_predicate: compared | between | on | off | full | skipped | congested | uncongested
compared: _verb? AT? ((AT_LEAST | AT_MOST | GREATER | LESS | ABOVE | BELOW) _amount | _amount (OR_MORE | OR_LESS))
between: BETWEEN _amount AND _amount | (ON | RUNNING) BETWEEN _amount AND measured
       | PRODUCING (BETWEEN _amount AND | FROM? _amount (DASH | TO)) _amount  // MW or hours, if nothing says which
on: _verb
off: OFF
full: _verb? AT? FULL
skipped: SKIPPED
congested: CONGESTED
uncongested: UNCONGESTED
_verb: ON | RUNNING | PRODUCING
_amount: bare | measured
bare: DASH? NUMBER
measured: DASH? NUMBER (POWER | DOLLARS) | (DASH DOLLARS | DOLLARS DASH?) NUMBER PER_MWH?

when: _day? _times | _day | _day? _all_day | _all_day _day | dated _more | ON (dated | dated_span) _more
_times: (AT HOUR? | IN? HOUR) (time | span) _more | (IN | FROM HOUR?)? span | BETWEEN HOUR? bounds
_more: ((COMMA | COMMA? AND) AT? HOUR? (time | span))*
_day: (ON | IN | AT)? DATE
_all_day: (AT | IN)? ALL_DAY
_time: NUMBER | CLOCK | DATED
_until: DASH | (TO | THROUGH) HOUR?
time: _time
span: _time _until _time
bounds: _time AND HOUR? _time
dated: DATED
dated_span: DATED _until _time
"""
_SENSES = {"AT_LEAST": ">=", "OR_MORE": ">=", "AT_MOST": "<=", "OR_LESS": "<=", "GREATER": ">", "LESS": "<"}
_SENSES |= {"ABOVE": "above", "BELOW": "below"}
_OPPOSITES = {">=": "<", "<=": ">", ">": "<=", "<": ">=", "above": "<=", "below": ">=", "on": "off", "off": "on"}
_OPPOSITES |= {"congested": "uncongested", "uncongested": "congested", "full": "not full", "skipped": "not skipped"}
_DECIMAL_SHIFT = {"k": -3, "m": 0, "g": 3}


@dataclass(frozen=True)
class Wish:
    """What one clause wants to be so, with its 'why' and 'not' worked in."""

    subject: str  # "unit", "price", "flow" or "line"
    names: tuple[str, ...]
    state: str  # a sense, "between", or a state such as "off"
    levels: tuple[float, ...]  # MW or $/MWh
    spans: tuple[tuple[str, ...], ...]  # each a number or a time, or the two ends of a range, as typed
    day: str | None  # one that stands apart from any time
    all_day: bool
    negated: bool  # it is the opposite of the words
    running: bool  # "running below 50" wants the unit on as well
    directed: bool  # a flow counts from the first name to the second; otherwise its size is meant


class _Words(Lexer):
    def __init__(self, _: Any) -> None: ...

    def lex(self, words: list[Token]) -> Iterator[Token]:  # type: ignore[override]
        return iter(words)


@cache
def _parser() -> Lark:
    return Lark(f"{_GRAMMAR}%declare NAME {' '.join(VOCABULARY)}\n", lexer=_Words, ambiguity="explicit")


def wishes(words: list[Token]) -> list[Wish] | None:
    """None if the words form no question."""
    try:
        tree = _parser().parse(words)  # type: ignore[arg-type]
    except UnexpectedInput:
        return None
    if any(tree.find_data("_ambig")):
        raise CflibError("The question has more than one reading: write 'MW' or 'hours' with its numbers.")
    clauses = _branches(tree)
    if len({bool(_tokens(clause, "WHY")) for clause in clauses}) > 1:
        raise CflibError("It is unclear how far the 'why' reaches: give each part its own, or none.")
    return [_wish(clause) for clause in clauses]


def _branches(tree: Tree[Token]) -> list[Tree[Token]]:
    return [child for child in tree.children if isinstance(child, Tree)]


def _tokens(tree: Tree[Token], *kinds: str) -> list[Token]:
    return list(tree.scan_values(lambda token: token.type in kinds))  # type: ignore[union-attr]


def _wish(clause: Tree[Token]) -> Wish:
    whens = [part for part in _branches(clause) if part.data == "when"]
    if len(whens) > 1:
        raise CflibError("The question names its hours twice.")
    subject, predicate = sorted(
        (part for part in _branches(clause) if part.data != "when"),
        key=lambda part: part.data not in ("unit", "price", "flow", "line"),
    )
    state = _SENSES[_tokens(predicate, *_SENSES)[0].type] if predicate.data == "compared" else str(predicate.data)
    state = "congested" if (subject.data, state) == ("line", "full") else state
    negated = len(_tokens(clause, "WHY", "NOT", "ISNT")) == 1  # to ask why it is so is to wish it otherwise
    if negated and state == "between":
        raise CflibError("Outside a range is above it or below it: ask for one of them.")
    times = [_tokens(span, "NUMBER", "CLOCK", "DATED") for when in whens for span in _branches(when)]
    days = _tokens(clause, "DATE")
    return Wish(
        subject=str(subject.data),
        names=tuple(map(str, _tokens(subject, "NAME", "NUMBER"))),
        state=_OPPOSITES[state] if negated else state,
        levels=_levels(_branches(predicate), subject.data == "price"),
        spans=tuple(tuple(map(str, span)) for span in times),
        day=str(days[0]) if days else None,
        all_day=bool(_tokens(clause, "ALL_DAY")),
        negated=negated,
        running=not negated and bool(_tokens(predicate, "ON", "RUNNING")),
        directed=_is_directed(subject, predicate),
    )


def _is_directed(subject: Tree[Token], predicate: Tree[Token]) -> bool:
    """It is with 'from' or 'to'; and in 'flow 4-5 > 200', which is the exact form but for its sign of comparison."""
    in_symbols = any(token[0] in "<=>" for token in _tokens(predicate, *_SENSES))
    names_a_line = _tokens(subject, "LINE", "ON", "IN", "OF", "THROUGH")
    return bool(_tokens(subject, "FROM", "TO")) or (in_symbols and not names_a_line)


def _levels(amounts: list[Tree[Token]], price: bool) -> tuple[float, ...]:
    levels, shift = [], 0
    for amount in reversed(amounts):  # in "between 1 and 2 GW", the last unit serves both
        if _tokens(amount, "POWER" if price else "DOLLARS"):
            raise CflibError("Prices are in $/MWh, and outputs and flows in MW.")
        for power in _tokens(amount, "POWER"):
            shift = _DECIMAL_SHIFT[power.casefold()[0]]
        levels.append(float(Decimal("".join(_tokens(amount, "DASH", "NUMBER"))).scaleb(shift)))
    return tuple(sorted(levels))
