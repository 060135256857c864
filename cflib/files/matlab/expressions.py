"""The variables of a .m file, and the values of expressions over them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from cflib.files.matlab import functions, matrices
from cflib.files.matlab.budget import STEP, Budget, Unreadable
from cflib.files.matlab.syntax import Tree

Struct = dict[str, Any]  # of matrices, texts, structs, and an Unreadable for each value that is unknown


def known(fields: Struct, name: str) -> Any:
    if name not in fields:
        raise Unreadable(f"{name} is unknown")
    if isinstance(value := fields[name], Unreadable):
        error = Unreadable(f"{name} is unknown, because of {value.origin}")
        error.origin = value.origin
        raise error
    return value


class Workspace:
    def __init__(self, budget: Budget, load: Callable[[str], Struct | None]) -> None:
        """`load` gives the case in the file of that name, or None if there is no such file."""
        self.variables: Struct = {}
        self.budget, self.load = budget, load

    def get(self, path: list[str]) -> Any:
        """What `a.b.c` holds: None if nothing, and the Unreadable of a struct above it that is unknown."""
        value: Any = self.variables
        for name in path:
            if not isinstance(value, dict):
                return value if isinstance(value, Unreadable) else None
            value = value.get(name)
        return value

    def set(self, path: list[str], value: Any) -> None:
        """Structs on the way are copied, because another variable may share them."""
        fields = self.variables
        for name in path[:-1]:
            inner = fields.get(name, {})
            if isinstance(inner, Unreadable):
                return
            inner = {} if isinstance(inner, np.ndarray) and not inner.size else functions.struct(inner)
            self.budget.spend(STEP + 20 * len(inner))
            fields[name] = dict(inner)
            fields = fields[name]
        fields[path[-1]] = value

    def values(self, tree: Tree, count: int = 1) -> list[Any]:
        """The first results of an expression."""
        try:
            found = self._call(tree, (), count) if self._is_call(tree) else [self._value(tree, ())]
        except RecursionError:
            raise Unreadable("the expression is too long") from None
        if len(found) < count:
            raise Unreadable(f"{count} results are not supported here")
        return found

    def changed(self, path: list[str], subscripts: list[Tree], tree: Tree) -> matrices.Matrix:
        """The matrix after `path(subscripts) = tree`."""
        value, target = matrices.matrix(self.values(tree)[0]), self.get(path)
        target = np.empty((0, 0), value.dtype) if target is None else matrices.matrix(target)
        try:
            chosen = self._subscripts(target, subscripts)
        except RecursionError:
            raise Unreadable("the expression is too long") from None
        deleting = tree == ("matrix", [])
        changed = matrices.delete(target, chosen) if deleting else matrices.assign(target, chosen, value)
        counts = [count if at is None else at.size for at, count in zip(chosen, changed.shape, strict=False)]
        self.budget.spend(4 * STEP + max(target.size, changed.size) // 8 + int(np.prod(counts)))
        self.budget.hold(changed)
        return changed

    def _is_call(self, tree: Tree) -> bool:
        head = tree[1] if tree[0] == "index" else tree
        return head[0] == "name" and head[1] not in self.variables

    def _value(self, tree: Tree, end: tuple[int, ...]) -> Any:
        self.budget.spend()
        if self._is_call(tree):
            return self._call(tree, end, 1)[0]
        match tree:
            case ("value", value):
                return value
            case ("name", name):
                return known(self.variables, name)
            case ("field", owner, name):
                return known(functions.struct(self._value(owner, end)), name)
            case ("operator", "()", [inner]):
                return self._value(inner, end)
            case ("end",) if end:
                return np.array([end], dtype=float)
            case ("end",) | ("colon",):
                raise Unreadable("end and a bare colon belong in an index")
        return self.new(self._matrix(tree, end))

    def new(self, value: Any) -> Any:
        """The value, once it is counted against the budget."""
        self.budget.spend(STEP // 2 + _size(value))
        self.budget.hold(value)
        return value

    def _matrix(self, tree: Tree, end: tuple[int, ...]) -> matrices.Matrix:
        match tree:
            case ("index", owner, subscripts):
                source = matrices.matrix(self._value(owner, end))
                return matrices.select(source, self._subscripts(source, subscripts))
            case ("matrix", rows):
                rows = [self.new(matrices.join([self._value(cell, end) for cell in row], 1)) for row in rows]
                return matrices.join(rows, 0)
            case ("range", bounds):
                return matrices.span(*(self._value(bound, end) for bound in bounds))
            case ("operator", "&&" | "||" as symbol, operands):
                truths = (matrices.scalar(matrices.logical(self._value(operand, end))) for operand in operands)
                return np.array([[all(truths) if symbol == "&&" else any(truths)]])
        symbol, operands = tree[1], [matrices.matrix(self._value(operand, end)) for operand in tree[2]]
        self.budget.spend(sum(map(_size, operands)))
        if len(operands) == 1:
            return matrices.unary(symbol, *operands)
        if symbol == "*" and operands[0].shape[1] == len(operands[1]):
            self.budget.spend(operands[0].size * operands[1].shape[1] // 8)
        return matrices.binary(symbol, *operands)

    def _subscripts(self, source: matrices.Matrix, trees: list[Tree]) -> matrices.Subscripts:
        pairs = zip(trees, matrices.extents(source, len(trees)), strict=True)
        found = [None if tree[0] == "colon" else matrices.matrix(self._value(tree, (end,))) for tree, end in pairs]
        self.budget.spend(2 * STEP + 4 * sum(map(_size, found)) + sum(source.shape) // 8)
        return found

    def _call(self, tree: Tree, end: tuple[int, ...], count: int) -> list[Any]:
        name, trees = (tree[1][1], tree[2]) if tree[0] == "index" else (tree[1], [])
        if name not in functions.FUNCTIONS and name not in ("loadcase", "exist"):
            self.budget.spend(10 * STEP)
            if trees or (case := self.load(name + ".m")) is None:
                raise Unreadable(f"{name} is unknown" + "; call define_constants first" * (name in functions.CONSTANTS))
            return [case]
        arguments = [self._value(argument, end) for argument in trees]
        looks_inside = name not in ("size", "numel", "length", "isempty")
        self.budget.spend(2 * STEP + 10 * sum(map(_size, arguments)) * looks_inside)
        match name, arguments:
            case "loadcase", [dict() as case]:
                return [case]
            case "loadcase", [str() as file]:
                if (case := self.load(file)) is None:
                    raise Unreadable(f"there is no case {file[:80]!r} beside this file; copy it there")
                return [case]
            case "exist", [str() as variable, str("var")]:
                return [np.array([[float(functions.is_set(self.variables, variable))]])]
            case "loadcase" | "exist", _:
                raise Unreadable(f"{name} is not supported with these arguments")
        return [self.new(value) for value in functions.call(name, arguments, count)]


def _size(value: Any) -> int:
    return value.size if isinstance(value, np.ndarray) else len(value or ())
