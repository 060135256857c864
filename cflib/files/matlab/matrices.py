"""MATLAB's rules for matrices: indexing, assignment, deletion, concatenation and operators.

Every matrix has two dimensions and holds floats or booleans. None is changed in place.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cflib.files.matlab.budget import Unreadable, check_shape

Matrix = np.ndarray
Subscripts = Sequence[Matrix | None]  # None is a bare colon
EMPTY = np.empty((0, 0))

_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal, "==": np.equal}
_COMPARISONS |= dict.fromkeys(["~=", "!="], np.not_equal)


def matrix(value: Any) -> Matrix:
    if not isinstance(value, np.ndarray):
        raise Unreadable("numbers are needed where this has a text, a struct or a colon")
    return value


def floats(value: Any) -> Matrix:
    return matrix(value).astype(float, copy=False)


def logical(value: Any) -> Matrix:
    if np.isnan(matrix(value)).any():
        raise Unreadable("NaN is neither true nor false")
    return value != 0


def scalar(value: Any) -> float:
    if matrix(value).size != 1:
        raise Unreadable(f"one number is needed where this has {_shown(value.shape)}")
    return float(value.item())


def _shown(shape: Sequence[int]) -> str:
    return " by ".join(map(str, shape))


def find(mask: Matrix) -> Matrix:
    """The positions of what is not zero, counted from 1 down the columns."""
    found = np.flatnonzero(mask.ravel("F")) + 1.0
    if mask.shape in ((0, 0), (1, 1)) and not found.size:
        return EMPTY
    return found[None] if len(mask) == 1 else found[:, None]


def _positions(subscript: Matrix | None, count: int, grow: bool = False) -> Matrix:
    if subscript is None:
        return np.arange(count)
    chosen = (find(subscript) if subscript.dtype == bool else subscript).ravel("F")
    if not ((chosen >= 1) & (chosen % 1 == 0)).all():
        raise Unreadable("an index must be a whole number from 1")
    if chosen.max(initial=0) > (2**31 if grow else count):
        raise Unreadable(f"index {chosen.max():g} lies outside the matrix, which ends at {count}")
    return chosen.astype(int) - 1


def extents(source: Matrix, subscripts: int) -> tuple[int, ...]:
    """What `end` means in each subscript."""
    if subscripts not in (1, 2):
        raise Unreadable("a matrix takes one or two indices")
    return source.shape if subscripts == 2 else (source.size,)


def _all_positions(source: Matrix, subscripts: Subscripts) -> list[Matrix]:
    return [_positions(*pair) for pair in zip(subscripts, extents(source, len(subscripts)), strict=True)]


def select(source: Matrix, subscripts: Subscripts) -> Matrix:
    """`source(subscripts)`."""
    chosen = _all_positions(source, subscripts)
    if len(chosen) == 2:
        check_shape(*map(len, chosen))
        return source[chosen[0][:, None], chosen[1]]
    cells, index = source.T.flat[chosen[0]], subscripts[0]
    if index is None:
        return cells[:, None]
    shape = (find(index) if index.dtype == bool else index).shape
    if 1 in shape and 1 in source.shape and source.size != 1:  # part of a vector lies as the vector does
        return cells[None] if len(source) == 1 else cells[:, None]
    return cells.reshape(shape, order="F")


def assign(target: Matrix, subscripts: Subscripts, value: Matrix) -> Matrix:
    """The target after `target(subscripts) = value`. It grows with zeros as far as the subscripts reach."""
    if target.dtype == bool:  # a mask stays a mask
        value = logical(value)
    if len(subscripts) == 1:
        chosen = _positions(subscripts[0], target.size, grow=True)
        if value.size not in (1, len(chosen)):
            raise Unreadable(f"the left side has {len(chosen)} cells and the right side {value.size}")
        shape, reach = target.shape, int(chosen.max(initial=-1)) + 1
        if reach > target.size:
            if len(target) > 1 and shape[1] != 1:
                raise Unreadable("one index cannot make a matrix grow")
            shape = (reach, 1) if len(target) > 1 else (1, reach)
        changed = _grown(target, shape)
        changed.T.flat[chosen] = value.ravel("F")
        return changed
    counts = target.shape
    if counts == (0, 0):  # a colon takes its length from the value
        one_line = any(subscript is not None and subscript.size == 1 for subscript in subscripts)
        counts = (value.size, value.size) if one_line else value.shape
    rows, columns = (_positions(*pair, grow=True) for pair in zip(subscripts, counts, strict=True))
    cells = len(rows), len(columns)
    check_shape(*cells)
    if value.size != 1 and [n for n in cells if n != 1] != [n for n in value.shape if n != 1]:
        raise Unreadable(f"the two sides differ in shape: {_shown(cells)} and {_shown(value.shape)}")
    needed = int(rows.max(initial=-1)) + 1, int(columns.max(initial=-1)) + 1
    changed = _grown(target, tuple(map(max, target.shape, needed)))
    changed[rows[:, None], columns] = value if value.size == 1 else value.reshape(cells)
    return changed


def _grown(target: Matrix, shape: tuple[int, ...]) -> Matrix:
    check_shape(*shape)
    grown = np.zeros(shape, target.dtype)
    if target.size:
        grown[: target.shape[0], : target.shape[1]] = target
    return grown


def delete(target: Matrix, subscripts: Subscripts) -> Matrix:
    """The target after `target(subscripts) = []`."""
    chosen = _all_positions(target, subscripts)
    if len(chosen) == 2:
        # A colon decides before a list that happens to name everything.
        whole = [subscript is None for subscript in subscripts]
        if not any(whole):
            whole = [len(np.unique(at)) == count for at, count in zip(chosen, target.shape, strict=True)]
        if any(whole):
            axis = 0 if whole[1] else 1
            return np.delete(target, chosen[axis], axis)
    if not all(map(len, chosen)):
        return target
    if len(chosen) == 2 or 1 not in target.shape or subscripts[0] is None:
        raise Unreadable("only whole rows or columns can be deleted")
    return np.delete(target, chosen[0], int(len(target) == 1))


def join(parts: Sequence[Any], axis: int) -> Matrix:
    """`[a; b]` along axis 0, `[a, b]` along axis 1."""
    filled = [part for part in parts if matrix(part).size] or [part for part in parts if part.shape != (0, 0)]
    kind = bool if parts and all(part.dtype == bool for part in parts) else float
    if not filled:
        return np.empty((0, 0), kind)
    length, width = 0, filled[0].shape[1 - axis]
    for part in filled:
        if part.shape[1 - axis] != width:
            raise Unreadable(
                f"parts of {width} and {len(part)} rows cannot stand side by side"
                if axis
                else f"row {length + 1} has {part.shape[1]} values and row 1 has {width}"
            )
        length += part.shape[axis]
    check_shape(length, width)
    return np.concatenate(filled, axis, dtype=kind)


def span(*bounds: Matrix) -> Matrix:
    """`first:last` or `first:step:last`."""
    first, last = scalar(bounds[0]), scalar(bounds[-1])
    step = scalar(bounds[1]) if len(bounds) == 3 else 1.0
    steps = (last - first) / step if step else -1.0
    if not math.isfinite(steps):
        raise Unreadable("a range needs finite ends")
    count = max(math.floor(steps + 1e-15 * max(abs(first), abs(last)) / abs(step or 1)) + 1, 0)
    check_shape(1, count)
    return (np.minimum if step > 0 else np.maximum)(first + step * np.arange(count), last)[None]


def cellwise(function: Callable[..., Matrix], *operands: Any) -> Matrix:
    """The function of each cell. A single row or column is repeated to fit the other operand."""
    if len(operands) == 2 and matrix(operands[0]).shape != matrix(operands[1]).shape:
        left, right = operands[0].shape, operands[1].shape
        if any(a != b and 1 not in (a, b) for a, b in zip(left, right, strict=True)):
            raise Unreadable(f"the shapes {_shown(left)} and {_shown(right)} do not fit")
        check_shape(*map(max, left, right))
    return function(*map(floats, operands))


def real(function: Callable[..., Matrix], *operands: Any) -> Matrix:
    """As `cellwise`, for a function where NumPy gives NaN and MATLAB a complex number."""
    value = cellwise(function, *operands)
    if (np.isnan(value) & ~np.isnan(sum(operands))).any():
        raise Unreadable("the result is not a real number")
    return value


def unary(symbol: str, operand: Any) -> Matrix:
    if "'" in symbol:
        return matrix(operand).T
    return ~logical(operand) if symbol in "~!" else floats(operand) * (-1 if symbol == "-" else 1)


def binary(symbol: str, left: Matrix, right: Matrix) -> Matrix:
    if symbol in "&|":
        return cellwise(np.logical_and if symbol == "&" else np.logical_or, logical(left), logical(right))
    if symbol in _COMPARISONS:
        return cellwise(_COMPARISONS[symbol], left, right)
    if symbol == "*" and 1 not in (left.size, right.size) and left.shape[1] == len(right):
        check_shape(len(left), right.shape[1])
        return floats(left) @ floats(right)
    scalars = {"*": 1 in (left.size, right.size), "/": right.size == 1, "^": left.size == right.size == 1}
    if not scalars.get(symbol, True):
        raise Unreadable(
            f"{symbol} between matrices of {_shown(left.shape)} and {_shown(right.shape)} is not supported; "
            f".{symbol} works cell by cell"
        )
    return (real if "^" in symbol else cellwise)(_ARITHMETIC[symbol[-1]], left, right)
