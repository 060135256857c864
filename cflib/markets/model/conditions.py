"""A question on a model: linear conditions on its variables, and their exact form as text."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from cflib.errors import CflibError
from cflib.markets.model.formulation import Formulation
from cflib.markets.model.names import Names

Terms = tuple[tuple[str, float], ...]  # a variable or a pattern, and its coefficient

MAX_QUESTION_CHARACTERS = 1_000_000
NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
QUOTED = r'"(?:[^"]|"")*"'
SENSE = r">=|<=|==|=>|=<|=|>|<"
_SENSES = {"=>": ">=", "=<": "<=", "=": "=="}
_SYMBOLS = str.maketrans({"≥": ">=", "≤": "<=", "−": "-", "\xa0": " "})
_COEFFICIENT = re.compile(rf"({NUMBER})(?:\s+\*\s+|\*\s*|\s+)(?=[^-+\s])")
_FORMS = "'p[g5,18] >= 40', 'on(g5_18) == 1' or 'p[g5,*] - 2 p[g1,*] >= 0'"


@dataclass(frozen=True)
class Linear:
    """A sum of variables compares with a level. `>` and `<` last only until the question is understood."""

    terms: Terms
    sense: str
    level: float
    subject: str = ""  # the sum in the source's own words, if it has any
    when: str = ""  # and what follows the level in them

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, [self.level, *(coefficient for _, coefficient in self.terms)])):
            raise CflibError(f"A condition needs finite numbers, unlike {self}.")

    @property
    def quantity(self) -> str:
        return (self.subject or _sum_text(self.terms)) + self.when

    def __str__(self) -> str:
        return f"{self.subject or _sum_text(self.terms)} {self.sense} {_number_text(self.level)}{self.when}"


Question = tuple[Linear, ...]


def _number_text(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def _sum_text(terms: Terms) -> str:
    text = ""
    for name, coefficient in terms:
        size = "" if abs(coefficient) == 1 else f"{_number_text(abs(coefficient))} "
        text += f" {'-' if coefficient < 0 else '+'} {size}{_name_text(name)}"
    return "-" + text[3:] if text.startswith(" -") else text[3:]


def _name_text(name: str) -> str:
    outside = "".join(name[at] for at in _outside_brackets(name + " ") if at < len(name))
    is_closed = len(name) in _outside_brackets(name + " ")
    if is_closed and re.fullmatch(r"[^\d\s<>=+.-][^\s<>=+]*", outside) and '"' not in name and name.casefold() != "and":
        return name
    return quoted(name)


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def unquoted(name: str) -> str:
    return name[1:-1].replace('""', '"') if re.fullmatch(QUOTED, name) else name


def _outside_brackets(text: str) -> Iterator[int]:
    """The positions that are in no brackets and no double quotes."""
    depth, in_quotes = 0, False
    for at, character in enumerate(text):
        if character == '"':
            in_quotes = not in_quotes
        elif not in_quotes and character in "[(":
            depth += 1
        elif not in_quotes and character in "])":
            depth = max(depth - 1, 0)
        elif not in_quotes and not depth:
            yield at


def _split(text: str, separator: str) -> list[str]:
    """The pieces, with the separators between them. Those in brackets or quotes do not count."""
    outside, pieces, start = set(_outside_brackets(text)), [], 0
    for found in re.finditer(separator, text, re.I):
        if found.start() in outside:
            pieces += [text[start : found.start()].strip(), found[0]]
            start = found.end()
    return [*pieces, text[start:].strip()]


def clauses(text: str) -> list[str]:
    """The parts that 'and' joins."""
    if len(text) > MAX_QUESTION_CHARACTERS:
        raise CflibError(f"The question has {len(text):,} characters; the limit is {MAX_QUESTION_CHARACTERS:,}.")
    return _split(text.translate(_SYMBOLS), r"(?<=\s)and(?=\s)")[::2]


def comma_separated(text: str) -> list[str]:
    """A list of names as the command line gives it. The commas of an index stay."""
    return [name for name in _split(text, ",")[::2] if name]


def sense_of(typed: str) -> str:
    return _SENSES.get(typed, typed)


def parse_clause(clause: str, formulation: Formulation) -> list[Linear]:
    """One comparison of two sums, or a chain such as `10 <= x <= 20`. It is parsed, never evaluated."""
    pieces = _split(clause, SENSE)
    if len(pieces) < 3 or not all(pieces):
        raise CflibError(f"Cannot read the question {clause[:200]!r}. Write it like {_FORMS}, joined by 'and'.")
    sums = [_parse_sum(piece, formulation) for piece in pieces[::2]]
    conditions = []
    for (left, before), sense, (right, after) in zip(sums, pieces[1::2], sums[1:], strict=False):
        terms = [*left, *((name, -coefficient) for name, coefficient in right)]
        conditions.append(comparison(terms, sense_of(sense), after - before))
    return conditions


def comparison(terms: Iterable[tuple[str, float]], sense: str, level: float) -> Linear:
    """With each name once, and turned round if that spares every minus sign."""
    summed: dict[str, float] = {}
    for name, coefficient in terms:
        summed[name] = summed.get(name, 0.0) + float(coefficient)
    way = -1.0 if all(coefficient <= 0 for coefficient in summed.values()) else 1.0
    if way < 0:
        sense = sense.translate(str.maketrans("<>", "><"))
    kept = tuple((name, way * coefficient) for name, coefficient in summed.items() if coefficient)
    if not kept:
        raise CflibError("A condition needs a variable that the model chooses, and this one has none.")
    return Linear(kept, sense, way * float(level) + 0.0)


def _parse_sum(text: str, formulation: Formulation) -> tuple[list[tuple[str, float]], float]:
    """Its terms and its constant. A sign within a name needs no quotes, if the name is the model's."""
    pieces = _split(text, r"(?<![\d.][eE])[-+]|[-+](?!\d)")
    signed = list(zip(["+", *pieces[1::2]], pieces[::2], strict=True))
    if not signed[0][1]:
        del signed[0]
    terms, constant = [], 0.0
    while signed:
        sign, piece = signed.pop(0)
        way = -1.0 if sign == "-" else 1.0
        if not piece and signed:  # as in `x + -2 y`
            signed[0] = ("-" if (signed[0][0] == "-") != (sign == "-") else "+", signed[0][1])
        elif re.fullmatch(NUMBER, piece):
            constant += way * float(piece)
        else:
            if piece not in formulation.variables and (found := _COEFFICIENT.match(piece)):
                way, piece = way * float(found[1]), piece[found.end() :]
            terms.append((_known_name(piece, signed, text, formulation), way))
    return terms, constant


def _known_name(start: str, rest: list[tuple[str, str]], text: str, formulation: Formulation) -> str:
    """The longest name that begins so and was typed without spaces. Its further pieces are taken from the rest."""
    spellings = [start]
    for sign, piece in rest[:8]:
        if (longer := spellings[-1] + sign + piece) not in text:
            break
        spellings.append(longer)
    for taken, spelling in reversed(list(enumerate(spellings))):
        name = unquoted(spelling)
        columns, fixed = _matches(name, formulation)
        if columns or fixed:
            del rest[:taken]
            return name if "*" in name else [*(formulation.variables[at] for at in columns), *fixed][0]
    if not start:
        raise CflibError(f"Cannot read the sum {text[:200]!r}: a sign has nothing after it.")
    typed = next((each for each in reversed(spellings) if each.endswith(("]", ")"))), start)
    raise Names([*formulation.variables, *formulation.fixed]).unknown(unquoted(typed), "variable")


def _matches(name: str, formulation: Formulation) -> tuple[list[int], list[str]]:
    """Columns, and fixed variables."""
    if name in formulation.variables:
        return [formulation.variables.position[name]], []
    fixed = Names(formulation.fixed)
    return formulation.variables.matching(name), [fixed[at] for at in fixed.matching(name)]


def expanded(condition: Linear, formulation: Formulation) -> tuple[Mapping[int, float], Mapping[str, float]]:
    """The coefficients of its sum, by column and by fixed variable."""
    by_column: dict[int, float] = {}
    by_fixed: dict[str, float] = {}
    for name, coefficient in condition.terms:
        columns, fixed = _matches(name, formulation)
        if not columns and not fixed:
            raise formulation.variables.unknown(name, "variable")
        for column in columns:
            by_column[column] = by_column.get(column, 0.0) + coefficient
        for each in fixed:
            by_fixed[each] = by_fixed.get(each, 0.0) + coefficient
    return {column: coefficient for column, coefficient in by_column.items() if coefficient}, by_fixed
