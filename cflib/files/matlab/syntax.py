"""A MATLAB expression as a tree."""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable
from typing import Any

import numpy as np

from cflib.files import limits
from cflib.files.matlab.budget import STEP, Budget, Unreadable

# ("value", matrix or text), ("name", name), ("field", tree, name), ("index", tree, trees), ("matrix", rows of trees),
# ("range", trees), ("operator", symbol, trees), ("colon",) or ("end",)
Tree = tuple[Any, ...]

CONTINUED = "\f"  # stands for a line break inside a statement, so that line numbers stay right
_TOKEN = re.compile(
    r"([^\S\n]*+)((?:[0-9]++(?:\.(?![*/^'])[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?"
    r"""|\.?[A-Za-z]\w*+|"(?:[0-9a-f]{2})*+"|\.[*/^']|[<>=~!]=|&&|\|\||[\s\S]|)"""
)
_PLAIN_ROW = re.compile(r"([-+0-9. \t\f,eEIiNnfa]{0,100000}+)(?:[;\n][;\s]*+|(?=\]))")
_LEVELS = ["||", "&&", "|", "&", "< <= > >= == ~= !=", ":", "+ -", "* / .* ./"]
_PRECEDENCE = {symbol: level for level, symbols in enumerate(_LEVELS) for symbol in symbols.split()}


def pack(text: str) -> str:
    return f'"{text.encode(errors="replace").hex()}"'


def unpack(digits: str) -> str:
    return bytes.fromhex(digits).decode(errors="replace")


def parse_start(text: str, budget: Budget) -> tuple[Tree, str]:
    """The expression that the text starts with, and the rest of the text."""
    parser = _Parser(text, budget)
    try:
        return parser.expression(), text[parser.start :]
    except RecursionError:
        raise Unreadable("the expression is too long") from None


def parse(text: str, budget: Budget) -> Tree:
    tree, rest = parse_start(text, budget)
    if rest:
        raise _Parser(rest, budget).unexpected()
    return tree


class _Parser:
    """Recursive descent with MATLAB's precedence. Directly inside [ ], a space may separate two values."""

    def __init__(self, text: str, budget: Budget) -> None:
        self.text, self.budget, self.in_matrix = text, budget, False
        self.move(0)

    def move(self, position: int) -> None:
        self.budget.spend()
        found = _TOKEN.match(self.text, position)
        assert found  # the pattern also matches nothing
        self.spaced, self.token = bool(found[1]), found[2]
        self.start, self.end = found.span(2)

    def take(self, *wanted: str) -> str:
        token = self.token
        if wanted and token not in wanted:
            return ""
        self.move(self.end)
        while self.token == "\n" and not self.in_matrix:
            self.move(self.end)
        return token

    def unexpected(self) -> Unreadable:
        if self.token == "{":
            return Unreadable("cell arrays are not supported")
        shown = "a text" if self.token.startswith('"') else repr(self.token[:20])
        return Unreadable(f"{shown} is not understood here" if self.token else "the expression is incomplete")

    def expression(self, least: int = 0) -> Tree:
        tree = self.signed(self.power)
        while (level := _PRECEDENCE.get(self.token, -1)) >= least:
            if self.in_matrix and self.spaced and self.token in "+-" and self.text[self.end : self.end + 1].strip():
                break  # [1 -2] has two values, [1 - 2] has one
            symbol, operands = self.take(), [tree, self.expression(level + 1)]
            if symbol == ":" and self.take(":"):
                operands.append(self.expression(level + 1))
            tree = ("range", operands) if symbol == ":" else ("operator", symbol, operands)
        return tree

    def signed(self, operand: Callable[[], Tree]) -> Tree:
        symbol = self.take("+", "-", "~", "!")
        return ("operator", symbol, [self.signed(operand)]) if symbol else operand()

    def power(self) -> Tree:
        tree = self.reference()
        while symbol := self.take("^", ".^", "'", ".'"):
            tree = ("operator", symbol, [tree, self.signed(self.reference)] if "^" in symbol else [tree])
        return tree

    def reference(self) -> Tree:
        tree = self.atom()
        while tree[0] in ("name", "field", "index") and not (self.in_matrix and self.spaced):
            if self.token == "(":
                tree = ("index", tree, self.arguments())
            elif self.token[:1] == "." and self.token[1:2].isalpha():
                tree = ("field", tree, self.take()[1:])
            else:
                break
        return tree

    def atom(self) -> Tree:
        if self.token == "[":
            return self.matrix()
        if self.token == "(":
            inner = self.arguments()
            if len(inner) != 1:
                raise Unreadable("parentheses must hold one value")
            return ("operator", "()", inner)
        if re.match(r"\.?[0-9]", self.token):
            return ("value", np.array([[float(self.take().lower().replace("d", "e"))]]))
        if len(self.token) > 1 and self.token[0] == '"':
            return ("value", unpack(self.take()[1:-1]))
        if not re.match("[A-Za-z]", self.token):
            raise self.unexpected()
        return ("end",) if self.take("end") else ("name", self.take())

    def arguments(self) -> list[Tree]:
        outer, self.in_matrix = self.in_matrix, False
        self.take()
        found: list[Tree] = []
        while self.token != ")":
            if found and not self.take(","):
                raise self.unexpected()
            found.append(("colon",) if self.take(":") else self.expression())
        self.in_matrix = outer
        self.take()
        return found

    def matrix(self) -> Tree:
        outer, self.in_matrix = self.in_matrix, True
        rows: list[list[Tree]] = []
        while self.token != "]":
            rows += self.plain_rows()
            row: list[Tree] = []
            while self.token not in (";", "\n", "]"):
                row.append(self.expression())
                if not (self.spaced or self.token in (";", "\n", "]", ",")):
                    raise self.unexpected()
                self.take(",")
            rows += [row] * bool(row)
        self.in_matrix = outer
        self.take()
        return ("matrix", rows)

    def plain_rows(self) -> list[list[Tree]]:
        """The rows of bare numbers after this token, as one block. Nearly all of a case is read here."""
        cells, count, width, at = array("d"), 0, 0, self.end
        while (row := _PLAIN_ROW.match(self.text, at)) and row.end() > at:
            self.budget.spend(STEP // 5)
            try:
                numbers = list(map(float, row[1].replace(",", " ").split()))
            except ValueError:
                break
            if numbers:
                if count and len(numbers) != width or count > limits.MAX_COUNTS["table rows"]:
                    break
                cells.fromlist(numbers)
                count, width = count + 1, len(numbers)
            at = row.end()
        limits.check_count(count, "table rows", "A matrix of the case")
        self.move(at)
        return [[("value", np.frombuffer(cells).reshape(count, width))]] if count else []
