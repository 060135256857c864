"""Arithmetic as MATPOWER case files write it: numbers, matrices, + - * / ^, indexing and a few functions."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cflib.files import limits
from cflib.types import Floats

_TOKEN = re.compile(r"\[[^\[\]]*\]|(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?|[A-Za-z][\w.]*\w|\.[*/^]|\S")
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": 1.0, "false": 0.0}
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    name: getattr(np, name) for name in ("sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "abs", "exp")
}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_MAX_TOKENS = 64  # keeps the recursion shallow


class Unreadable(Exception):
    """MATLAB that this reader does not understand."""


Variables = Mapping[str, "Floats | Unreadable"]


def evaluate(text: str, variables: Variables) -> Floats:
    """The value of an expression, always as a matrix."""
    parser = _Parser(text, variables)
    with np.errstate(all="ignore"):
        value = parser.sum()
    parser.expect("")
    return value


def assign(matrix: Floats, subscripts: str, value: Floats, variables: Variables) -> Floats:
    """The matrix after `matrix(rows, columns) = value`."""
    parser = _Parser(subscripts, variables)
    cells = parser.subscripts(matrix)
    parser.expect("")
    if value.size != 1 and value.shape != matrix[cells].shape:
        raise Unreadable("the two sides differ in shape")
    changed = matrix.copy()
    changed[cells] = value
    return changed


def look_up(name: str, variables: Variables) -> Floats:
    value = variables.get(name, _CONSTANTS.get(name))
    if value is None:
        raise Unreadable(f"{name} is unknown")
    if isinstance(value, Unreadable):
        raise Unreadable(f"{name} is unknown, because of {value}"[:400])
    return np.atleast_2d(value)


def _matrix(text: str, variables: Variables) -> Floats:
    lines = [line for line in text.replace(",", " ").replace(";", "\n").split("\n") if line.strip()]
    limits.check_count(len(lines), "table rows", "A matrix of the case")
    rows = [line.split() for line in lines]
    width = max(map(len, rows), default=0)
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise Unreadable(f"row {number} has {len(row)} values and row 1 has {len(rows[0])}")
    try:
        return np.array(rows, dtype=float).reshape(len(rows), width)
    except ValueError:
        return np.array([[_scalar(cell, variables) for cell in row] for row in rows])


def _scalar(text: str, variables: Variables) -> float:
    try:
        return float(text)
    except ValueError:
        value = evaluate(text, variables)
    if value.size != 1:
        raise Unreadable(f"{text} is not one number")
    return value.item()


def _apply(operator: str, left: Floats, right: Floats) -> Floats:
    scalar = {"*": 1 in (left.size, right.size), "/": right.size == 1, "^": left.size == right.size == 1}
    if not scalar.get(operator, left.shape == right.shape or 1 in (left.size, right.size)):
        raise Unreadable(f"{operator} between matrices of these shapes is not supported")
    return _OPERATORS[operator[-1]](left, right)


class _Parser:
    """Recursive descent with MATLAB's precedence."""

    def __init__(self, text: str, variables: Variables) -> None:
        self.tokens = _TOKEN.findall(text)[::-1]
        self.variables = variables
        if len(self.tokens) > _MAX_TOKENS:
            raise Unreadable("the expression is too long")

    def take(self, *wanted: str) -> str:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else ""

    def expect(self, wanted: str) -> None:
        found = self.tokens.pop() if self.tokens else ""
        if found != wanted:
            raise Unreadable(f"{found[:20]!r} is not understood here" if found else f"{wanted!r} is missing")

    def sum(self) -> Floats:
        value = self.product()
        while operator := self.take("+", "-"):
            value = _apply(operator, value, self.product())
        return value

    def product(self) -> Floats:
        value = self.signed(self.power)
        while operator := self.take("*", "/", ".*", "./"):
            value = _apply(operator, value, self.signed(self.power))
        return value

    def signed(self, operand: Callable[[], Floats]) -> Floats:
        sign = self.take("+", "-")
        return operand() if not sign else self.signed(operand) * (-1 if sign == "-" else 1)

    def power(self) -> Floats:
        value = self.atom()
        while operator := self.take("^", ".^"):
            value = _apply(operator, value, self.signed(self.atom))
        return value

    def atom(self) -> Floats:
        if not self.tokens:
            raise Unreadable("a value is missing")
        token = self.tokens.pop()
        if token == "(":
            value = self.sum()
            self.expect(")")
            return value
        if token[0] == "[" and len(token) > 1:
            return _matrix(token[1:-1], self.variables)
        if re.match(r"\.?\d", token):
            return np.array([[float(token.lower().replace("d", "e"))]])
        if token in _FUNCTIONS and token not in self.variables and self.tokens[-1:] == ["("]:
            return _FUNCTIONS[token](self.atom())
        if not token[0].isalpha():
            raise Unreadable(f"{token!r} is not understood here")
        value = look_up(token, self.variables)
        return value[self.subscripts(value)] if self.tokens[-1:] == ["("] else value

    def subscripts(self, matrix: Floats) -> Any:
        self.expect("(")
        rows = self.positions(matrix.shape[0])
        self.expect(",")
        columns = self.positions(matrix.shape[1])
        self.expect(")")
        return np.ix_(rows, columns)

    def positions(self, count: int) -> np.ndarray:
        if self.take(":"):
            return np.arange(count)
        chosen = self.position(count)
        if self.take(":"):
            last = self.position(count)
            chosen = np.arange(chosen[0], last[0] + 1)
        return chosen - 1

    def position(self, count: int) -> np.ndarray:
        chosen = np.array([count]) if self.take("end") else self.sum().ravel()
        if not 0 < chosen.size <= count or not np.isin(chosen, np.arange(1, count + 1)).all():
            raise Unreadable("an index lies outside the matrix")
        return chosen.astype(int)
