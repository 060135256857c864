"""The case that a MATPOWER .m file returns. The file is never run: cflib works out a subset of MATLAB itself.

A value that cannot be worked out is an error only once the market depends on it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from cflib.errors import CflibError
from cflib.files.matlab import matrices
from cflib.files.matlab.budget import STEP, Budget, Exhausted, Unreadable
from cflib.files.matlab.expressions import Struct, Workspace
from cflib.files.matlab.functions import CONSTANTS, FUNCTIONS
from cflib.files.matlab.statements import Statement, read_statements
from cflib.files.matlab.syntax import Tree, parse

_PATH = r"[A-Za-z]\w*+(?:\.\w++){0,20}+"
_EQUALS = re.compile(r"(?<![<>=~!])=(?!=)")
_TARGET = re.compile(rf"({_PATH})\s*+([({{].*)?", re.DOTALL)
_TARGETS = re.compile(rf"\[((?:[\s,]*+(?:{_PATH}|~)){{1,100}}+)[\s,]*+\]")
_HARMLESS = re.compile(
    r"(clc|format|disp|display|fprintf|printf|warning|tic|toc|close|figure|plot|bar|hold|title|xlabel|ylabel|legend"
    r"|addpath|save|savecase|printpf|run(dc)?o?pf)\b"
)
_JUMPS = ("break", "continue", "return")


def refusal(source: object, reason: object) -> CflibError:
    return CflibError(
        f"Cannot read {source}, {reason}. cflib reads only a part of MATLAB: correct the statement, or write the case "
        "again as plain numbers with MATPOWER's savecase."
    )


class Script:
    """One file. `label` stands before its line numbers, and `load` opens the cases beside it."""

    def __init__(self, budget: Budget, load: Callable[[str], Struct | None], label: str = "") -> None:
        self.space, self.budget, self.label = Workspace(budget, load), budget, label
        self.outputs: list[str] = []
        self.edits: dict[str, Statement] = {}  # per field, the last statement that changed what it held
        self.trees: dict[str, Tree] = {}
        self.current: Statement | None = None

    def read(self, text: str) -> Struct:
        """The fields of the case. One that cannot be read holds the reason."""
        try:
            with np.errstate(all="ignore"):
                self.run(read_statements(text, self.budget))
        except Exhausted as error:
            raise Exhausted(f"{self.label}{self.current or 'from line 1'}: {error}") from None
        variables = self.space.variables
        first = (self.outputs or ["mpc"])[0]
        case = variables.get(first)
        if isinstance(case, Unreadable):
            raise case
        if isinstance(case, dict):
            return case
        return {name: variables[name] for name in self.outputs if name in variables}  # format version 1

    def blame(self, statement: Statement, error: Unreadable) -> Unreadable:
        blamed = Unreadable(f"{self.label}{statement}: {error}"[:800])
        blamed.origin = error.origin or str(blamed)
        return blamed

    def parse(self, text: str) -> Tree:
        self.budget.spend(len(text))
        if text not in self.trees:
            self.trees[text] = parse(text, self.budget)
        return self.trees[text]

    def run(self, statements: Iterable[Statement]) -> str:
        """Gives the word that ended the statements early, if any."""
        for statement in statements:
            self.current = statement
            self.budget.spend(2 * STEP + len(statement.text))
            if statement.text in _JUMPS:
                return statement.text
            if not statement.branches:
                try:
                    self.simple(statement)
                except Unreadable as error:
                    raise self.blame(statement, error) from None
            elif jump := self.block(statement):
                return jump
        return ""

    def block(self, block: Statement) -> str:
        bodies = self.loop(*block.branches[0]) if block.word in ("for", "while") else self.choice(block)
        while True:
            try:
                body = next(bodies, None)
            except Unreadable as error:
                assert self.current  # the head that could not be decided
                self.doubt([block], self.blame(self.current, error), in_loop=False)
                return ""
            if body is None:
                return ""
            jump = self.run(body)
            if jump == "return" or block.word not in ("for", "while"):
                return jump
            if jump == "break":
                return ""

    def tree(self, head: Statement) -> Tree:
        self.current = head
        self.budget.spend(len(head.text))
        if head.value is None or head.word == "for" and not head.counter:
            raise Unreadable("this statement is not supported")
        return head.value

    def holds(self, head: Statement) -> bool:
        truths = matrices.logical(self.space.values(self.tree(head))[0])
        self.budget.spend(truths.size)
        return bool(truths.size and truths.all())

    def loop(self, head: Statement, body: list[Statement]) -> Iterator[list[Statement]]:
        if head.word == "while":
            while self.holds(head):
                yield body
            return
        columns = matrices.matrix(self.space.values(self.tree(head))[0]).T
        if len(columns) and not columns.size:
            raise Unreadable("a loop over a matrix without rows is not supported")  # MATLAB and Octave differ
        self.space.set([head.counter], matrices.EMPTY)
        for column in columns:
            self.space.set([head.counter], self.space.new(column[:, None].copy()))
            yield body

    def choice(self, block: Statement) -> Iterator[list[Statement]]:
        for head, body in block.branches:
            if head.word == "switch":
                (chosen,) = self.space.values(self.tree(head))
            elif head.word in ("else", "otherwise") or (
                self.matches(head, chosen) if head.word == "case" else self.holds(head)
            ):
                yield body
                return

    def matches(self, head: Statement, chosen: object) -> bool:
        match self.tree(head):
            case ("operator", "()", [("matrix", rows)]):
                trees = [tree for row in rows for tree in row]
            case tree:
                trees = [tree]
        values = [self.space.values(tree)[0] for tree in trees]
        if isinstance(chosen, str):
            self.budget.spend(len(chosen) * len(values))
            return any(isinstance(value, str) and value == chosen for value in values)
        self.budget.spend(sum(matrices.matrix(value).size for value in values))
        return any(matrices.scalar(chosen) in value for value in values)

    def doubt(self, statements: list[Statement], cause: Unreadable, in_loop: bool) -> None:
        """These statements may or may not run, so all that they set is unknown."""
        for statement in statements:
            self.budget.spend(2 * STEP + len(statement.text))
            for head, body in statement.branches:
                if head.value is None and head.word not in ("else", "otherwise", "try", "catch"):
                    raise cause
                if head.counter:
                    self.space.set([head.counter], cause)
                self.doubt(body, cause, in_loop or statement.word in ("for", "while"))
            if statement.branches or in_loop and statement.text in ("break", "continue"):
                continue
            if assignment := _assignment(statement.text):
                for path in assignment[0]:
                    self.space.set(path[: 1 + isinstance(self.space.get(path[:1]), dict)], cause)
            elif not _HARMLESS.match(statement.text) and statement.word not in ("error", "assert"):
                raise cause

    def simple(self, statement: Statement) -> None:
        text, variables = statement.text, self.space.variables
        if statement.word == "function":
            self.outputs = re.findall(r"\w+", text[:1000].rpartition("=")[0])[1:]
        elif re.search(r"\beval(c|in)?\b", text[:1000]):
            raise Unreadable("eval is not supported")
        elif assignment := _assignment(text):
            self.assign(statement, *assignment)
        elif re.fullmatch(r"define_constants(\(\s*\))?", text):
            variables.update(CONSTANTS)
        elif re.fullmatch(r"clear(vars)?( +all)?", text) or statement.word == "clear" and not variables:
            variables.clear()
        elif re.fullmatch(r"clear(vars)? [\w ]{1,1000}", text) and "variables" not in text.split():
            for name in text.split()[1:]:
                variables.pop(name, None)
        elif statement.word == "assert" and (tree := self.parse(text))[0] == "index" and tree[2]:
            if not self.holds(Statement(statement.line, text, value=tree[2][0])):
                raise Unreadable("the assertion fails")
        elif statement.word in variables or statement.word in FUNCTIONS:
            self.parse(text)  # it only shows a value
        elif not _HARMLESS.match(text):
            raise Unreadable("the file stops here" if statement.word == "error" else "this statement is not supported")

    def assign(self, statement: Statement, paths: list[list[str]], subscripts: str, expression: str) -> None:
        before = self.space.get(paths[0])
        if subscripts and isinstance(before, Unreadable):  # the first cause tells most
            return
        try:
            tree = self.parse(expression)
            if not subscripts:
                values = self.space.values(tree, len(paths))
            elif (target := self.parse("x" + subscripts))[0] == "index" and target[1][0] == "name":
                values = [self.space.changed(paths[0], target[2], tree)]
            else:
                raise Unreadable("the left side is not supported")
        except Unreadable as error:
            values = [self.blame(statement, error)] * len(paths)
        for path, value in zip(paths, values, strict=True):
            self.space.set(path, value)
        if before is not None and (len(paths[0]) == 2 or paths[0][0] in self.outputs):
            self.edits[paths[0][-1]] = statement


def _assignment(text: str) -> tuple[list[list[str]], str, str] | None:
    """The variables that a statement sets, the subscripts on its left side, and its right side."""
    if not (equals := _EQUALS.search(text)):
        return None
    left, right = text[: equals.start()], text[equals.end() :]
    if operator := re.search(r"\.?[-+*/]$", left[-2:]):  # Octave's a += b
        left = left.removesuffix(operator[0])
        right = f"{left} {operator[0]} ({right})"
    if target := _TARGET.fullmatch(left.strip()):
        return [target[1].split(".")], target[2] or "", right
    if targets := _TARGETS.fullmatch(left.strip()):
        return [name.split(".") for name in re.findall(rf"{_PATH}|~", targets[1])], "", right
    return None
