"""The functions of MATLAB and MATPOWER that a case file may call. One with several results gives a tuple."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from cflib.files.matlab.budget import Unreadable, check_shape
from cflib.files.matlab.matrices import EMPTY, Matrix, cellwise, find, floats, join, logical, matrix, real, scalar

# What MATPOWER's idx_* functions return, in their order: the columns of its matrices, counted from 1.
_COLUMNS = {
    "idx_bus": "PQ=1 PV REF NONE BUS_I=1 BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
    "LAM_P LAM_Q MU_VMAX MU_VMIN",
    "idx_brch": "F_BUS=1 T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF=14 QF PT QT MU_SF MU_ST "
    "ANGMIN=12 ANGMAX MU_ANGMIN=20 MU_ANGMAX",
    "idx_gen": "GEN_BUS=1 PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX=22 MU_PMIN MU_QMAX MU_QMIN "
    "PC1=11 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    "idx_cost": "PW_LINEAR=1 POLYNOMIAL MODEL=1 STARTUP SHUTDOWN NCOST COST",
}
_DCLINE_COLUMNS = "F_BUS=1 T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1"


def _numbered(entries: str) -> dict[str, Matrix]:
    columns, number = {}, 0
    for entry in entries.split():
        name, _, start = entry.partition("=")
        number = int(start or number + 1)
        columns[name] = np.array([[float(number)]])
    return columns


CONSTANTS = _numbered(" ".join(_COLUMNS.values()))  # those of define_constants


def _count(value: Any) -> int:
    if not scalar(value).is_integer():
        raise Unreadable("a size must be a whole number")
    return max(int(scalar(value)), 0)


def _shape(rows: Any, columns: Any) -> tuple[int, int]:
    """From (), (n), (m, n) or ([m n])."""
    if rows is None:
        return 1, 1
    if columns is None:
        rows, columns = rows.reshape(2, 1) if matrix(rows).size == 2 else (rows, rows)
    check_shape(_count(rows), _count(columns))
    return _count(rows), _count(columns)


def _filled(value: float) -> Callable[..., Matrix]:
    return lambda rows=None, columns=None: np.full(_shape(rows, columns), value)


def _repmat(tile: Any, rows: Any, columns: Any = None) -> Matrix:
    down, across = _shape(rows, columns)
    check_shape(matrix(tile).shape[0] * max(down, 1), tile.shape[1] * max(across, 1))
    return np.tile(tile, (down, across))


def _reshape(source: Any, rows: Any, columns: Any = None) -> Matrix:
    sizes = [rows, columns] if columns is not None else list(matrix(rows).reshape(2, 1))
    return matrix(source).reshape([_count(size) if matrix(size).size else -1 for size in sizes], order="F")


def _axis(source: Any, dimension: Any) -> int:
    if dimension is None:
        return int(len(matrix(source)) == 1)
    if scalar(dimension) not in (1, 2):
        raise Unreadable("a dimension must be 1 or 2")
    return int(scalar(dimension)) - 1


def _size(source: Any, dimension: Any = None, *, results: int) -> Any:
    shape = matrix(source).shape
    return shape[_axis(source, dimension)] if dimension is not None else shape if results > 1 else [shape]


def _reduction(function: Callable[..., Any], read: Callable[[Any], Matrix] = floats) -> Callable[..., Matrix]:
    def reduce(source: Any, dimension: Any = None) -> Matrix:
        everything = isinstance(dimension, str) and dimension == "all"
        everything |= dimension is None and matrix(source).shape == (0, 0)
        return function(read(source), axis=None if everything else _axis(source, dimension), keepdims=True)

    return reduce


def _mean(source: Matrix, axis: int | None, keepdims: bool) -> Matrix:
    return source.sum(axis, keepdims=keepdims) / (source.size if axis is None else source.shape[axis])


def _extreme(function: np.ufunc, source: Any, other: Any = None, dimension: Any = None) -> Any:
    if other is not None and dimension is None:
        return cellwise(function, source, other).astype(np.result_type(source, other))
    if other is not None and matrix(other).size or not matrix(source).size:
        raise Unreadable("min and max need one matrix that is not empty, or two without a dimension")
    axis = _axis(source, dimension)
    best = function.reduce(source, axis, keepdims=True)
    return best, (source == best).argmax(axis, keepdims=True) + 1


def _find(mask: Any, most: Any = None, *, results: int) -> Any:
    found = find(matrix(mask))
    if most is not None:
        found = found[: _count(most), : _count(most)]
    return found if results == 1 else ((found - 1) % max(len(mask), 1) + 1, (found - 1) // max(len(mask), 1) + 1)


def _sort(source: Any, direction: Any = "ascend") -> tuple[Matrix, Matrix]:
    if not isinstance(direction, str) or direction not in ("ascend", "descend") or np.isnan(matrix(source)).any():
        raise Unreadable("sort takes numbers without NaN, and 'ascend' or 'descend'")
    axis = _axis(source, None)
    order = np.argsort(floats(source) * (1 if direction == "ascend" else -1), axis, kind="stable")
    return np.take_along_axis(source, order, axis), order + 1


def _ismember(source: Any, among: Any) -> tuple[Matrix, Matrix]:
    known, first = np.unique(np.append(floats(among).ravel("F"), np.nan), return_index=True)
    at = np.searchsorted(known, floats(source))
    return known[at] == source, np.where(known[at] == source, first[at] + 1, 0)


def _setdiff(source: Any, without: Any = EMPTY) -> Matrix:
    kept = np.unique(source[~_ismember(source, without)[0]], equal_nan=False)
    return kept[None] if len(source) == 1 else kept[:, None]


def _round(source: Any, digits: Any = None) -> Matrix:
    scale = 1.0 if digits is None else 10.0 ** scalar(digits)
    part, whole = np.modf(floats(source) * scale)
    return (whole + np.trunc(2 * part)) / scale  # halves go away from zero


def _mod(left: Matrix, right: Matrix) -> Matrix:
    if (right % 1).any():  # MATLAB corrects for rounding there
        raise Unreadable("mod needs a whole divisor")
    return np.where(right == 0, left, np.mod(left, right))


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise Unreadable("a text in quotes is needed")
    return value


def struct(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise Unreadable("only a struct has fields")
    return value


def is_set(fields: dict[str, Any], name: str) -> bool:
    if isinstance(fields.get(name), Unreadable):
        raise Unreadable(f"{name} is unknown")
    return name in fields


def _each(function: Callable[[Matrix], Matrix]) -> Callable[[Any], Matrix]:
    return lambda source: real(function, source)


def _results(*values: Any) -> tuple[Any, ...]:
    return values


_CELLWISE = "sqrt sin cos tan asin acos atan abs exp log log10 floor ceil sign isnan isinf isfinite deg2rad rad2deg"
_FILLS = {"zeros": 0.0, "ones": 1.0, "true": True, "false": False}
_FILLS |= dict.fromkeys(["Inf", "inf", "INF", "Infinity"], np.inf) | dict.fromkeys(["NaN", "nan", "NAN"], np.nan)
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _each(getattr(np, name)) for name in _CELLWISE.split()},
    **{name: _filled(value) for name, value in _FILLS.items()},
    **{name: partial(_results, *_numbered(entries).values()) for name, entries in _COLUMNS.items()},
    "idx_dcline": lambda: _numbered(_DCLINE_COLUMNS),
    "pi": lambda: np.pi,
    "eps": lambda: np.finfo(float).eps,
    "nargin": lambda: 0,
    "eye": lambda rows, columns=None: np.eye(*_shape(rows, columns)),
    "linspace": lambda first, last, count: np.linspace(scalar(last), scalar(first), _shape(count, np.ones(1))[0])[::-1],
    "repmat": _repmat,
    "reshape": _reshape,
    "horzcat": lambda *parts: join(parts, 1),
    "vertcat": lambda *parts: join(parts, 0),
    "transpose": lambda source: matrix(source).T,
    "flipud": lambda source: matrix(source)[::-1],
    "fliplr": lambda source: matrix(source)[:, ::-1],
    "size": _size,
    "numel": lambda source: matrix(source).size,
    "length": lambda source: max(source.shape) if matrix(source).size else 0,
    "isempty": lambda source: not matrix(source).size,
    "nnz": lambda source: np.count_nonzero(matrix(source)),
    "double": floats,
    "logical": logical,
    "fix": _each(np.trunc),
    "round": _round,
    "mod": lambda left, right: cellwise(_mod, left, right),
    "sum": _reduction(np.sum),
    "prod": _reduction(np.prod),
    "mean": _reduction(_mean),
    "any": _reduction(np.any, logical),
    "all": _reduction(np.all, logical),
    "cumsum": lambda source, dimension=None: floats(source).cumsum(_axis(source, dimension)),
    "min": partial(_extreme, np.fmin),
    "max": partial(_extreme, np.fmax),
    "find": _find,
    "sort": _sort,
    "ismember": _ismember,
    "unique": lambda source: _setdiff(matrix(source)),
    "setdiff": lambda source, without: _setdiff(matrix(source), without),
    "deal": lambda *values, results: values * results if len(values) == 1 else values * (len(values) == results),
    "strcmp": lambda left, right: text(left) == text(right),
    "struct": lambda *pairs: dict(zip(map(text, pairs[::2]), pairs[1::2], strict=True)),
    "isfield": lambda fields, name: is_set(struct(fields), text(name)),
    "rmfield": lambda fields, name: {key: value for key, value in struct(fields).items() if key != text(name)},
}


@cache
def _counts_results(name: str) -> bool:
    return "results" in inspect.signature(FUNCTIONS[name]).parameters


def call(name: str, arguments: list[Any], results: int) -> list[Any]:
    """The first results of a function, each a matrix, a text or a struct."""
    try:
        found = FUNCTIONS[name](*arguments, **({"results": results} if _counts_results(name) else {}))
    except (TypeError, ValueError, OverflowError):
        raise Unreadable(f"{name} is not supported with these arguments") from None
    found = found if isinstance(found, tuple) else (found,)
    if len(found) < results:
        raise Unreadable(f"{name} is not supported with this number of results")
    return [_value(value) for value in found[:results]]


def _value(result: Any) -> Any:
    if isinstance(result, str | dict):
        return result
    result = np.atleast_2d(result)
    return result if result.dtype == bool else floats(result)
