"""A model's parametric program, in working units."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cflib.errors import CflibError
from cflib.markets.model.conditions import Linear, Question, expanded
from cflib.markets.model.formulation import Effects, Formulation
from cflib.markets.model.units import Units
from cflib.program.asked import asking
from cflib.program.parametric import Asked, Labels, ParametricProgram
from cflib.program.program import Program
from cflib.types import Floats, Key

_WHOLE = 1e-9  # a bound of an integer variable may miss a whole number by this much
_SATISFIED = 1e-7  # and a constraint without variables its side


class Varied(NamedTuple):
    """The inputs of a program."""

    keys: tuple[Key, ...]
    values: Floats
    effects: Effects
    units: Floats  # working units per unit of each


def main_rows(formulation: Formulation) -> np.ndarray:
    """The constraints that are the first rows of every program. An inequality on one variable is a bound instead."""
    entries = np.diff(formulation.matrix.indptr)
    is_equation = (formulation.lower == formulation.upper)[formulation.columns :]
    return np.flatnonzero((entries > 1) | ((entries == 1) & is_equation))


def model_program(
    formulation: Formulation, units: Units, rows: np.ndarray, varied: Varied | None = None, waived: Collection[int] = ()
) -> ParametricProgram:
    """`rows` are the main ones, and the `waived` rows do not apply. The objective's constant is left out."""
    columns, factors = formulation.columns, units.limits
    varied = varied or _no_inputs(formulation)
    lower, upper = formulation.lower * factors, formulation.upper * factors
    gone = columns + np.array(list(waived), int)
    lower[gone], upper[gone] = -np.inf, np.inf
    every = sp.vstack([sp.eye_array(columns, format="csr"), formulation.matrix], format="csr")  # a row for each limit
    every = _between(factors, every, units.columns)
    lower_moves, upper_moves = (_between(factors, part, varied.units) for part in varied.effects[:2])

    # A program's inputs shift whole rows. So a bound that moves becomes a row, and so does a side that moves alone.
    is_main = np.zeros(len(lower), bool)
    is_main[columns + rows] = True
    apart = _has_entries(lower_moves - upper_moves) & np.isfinite(lower) & np.isfinite(upper)
    is_row = is_main | _has_entries(lower_moves) | _has_entries(upper_moves)
    is_row |= ~_has_entries(every) & ((lower > _SATISFIED) | (upper < -_SATISFIED))
    first, second = np.r_[columns + rows, np.flatnonzero(is_row & ~is_main)], np.flatnonzero(apart)
    # A row moves as its upper side does, or as its lower one if that is its only side.
    sides = np.r_[first + len(lower) * np.isfinite(upper[first]), second]
    shift = -sp.vstack([lower_moves, upper_moves], format="csr")[sides]
    row_lower = np.r_[np.where(apart, -np.inf, lower)[first], lower[second]]
    row_upper = np.r_[upper[first], np.full(len(second), np.inf)]
    least, most = _bounds(formulation, units, every, np.flatnonzero(~is_row), lower, upper)

    money, limits = formulation.sense * units.money, np.r_[first, second]
    plain = Program(
        money * formulation.cost / units.columns, every[limits], np.r_[least, row_lower], np.r_[most, row_upper]
    )
    periods = formulation.variables.periods if len(formulation.integer) else np.zeros(columns, int)
    row_periods = _latest(plain.matrix, periods)
    costs = np.abs(plain.cost[plain.cost != 0])
    return ParametricProgram(
        *(plain.cost, plain.matrix, plain.lower, plain.upper, formulation.integer),
        keys=varied.keys,
        base=varied.values * varied.units,
        input_periods=_latest(sp.csr_array(shift.T), row_periods),
        shift=shift,
        cost_shift=_between(money / units.columns, varied.effects.cost, varied.units),
        labels=_labels(formulation, limits, np.r_[periods, row_periods]),
        asked=Asked.of(plain),
        hessian=money * formulation.curvature / units.columns**2 if formulation.curvature.any() else None,
        discrete=formulation.integer,
        top_bid=float(np.quantile(costs, 0.9, method="lower")) if len(costs) else 1.0,
    )


def _no_inputs(formulation: Formulation) -> Varied:
    limits, costs = sp.csc_array((len(formulation.lower), 0)), sp.csc_array((formulation.columns, 0))
    return Varied((), np.zeros(0), Effects(limits, limits, costs), np.zeros(0))


def _between(left: Floats, matrix: sp.sparray, right: Floats) -> sp.csr_array:
    """Its rows times the left factors, and its columns over the right ones."""
    scaled = sp.csr_array(matrix, copy=True)
    scaled.data *= np.repeat(left, np.diff(scaled.indptr)) / right[scaled.indices]
    return scaled


def _has_entries(matrix: sp.csr_array) -> np.ndarray:
    return np.diff(matrix.indptr) > 0


def _bounds(
    formulation: Formulation, units: Units, every: sp.csr_array, limits: np.ndarray, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """The tightest bounds that the domains and these limits give. Each of them is on one variable at most."""
    least, most = (side * units.columns for side in formulation.domain)
    entries = every[limits].tocoo()
    ends = np.array([lower, upper])[:, limits[entries.row]] / entries.data
    rising = entries.data > 0
    np.maximum.at(least, entries.col, np.where(rising, ends[0], ends[1]))
    np.minimum.at(most, entries.col, np.where(rising, ends[1], ends[0]))
    whole = formulation.integer
    least[whole], most[whole] = np.ceil(least[whole] - _WHOLE), np.floor(most[whole] + _WHOLE)
    crossed = (least > most) & (least <= most + _WHOLE)  # by rounding in a division
    return np.where(crossed, most, least), most


def _latest(matrix: sp.csr_array, periods: np.ndarray) -> np.ndarray:
    """For each row, the last period among the columns that it holds."""
    latest = np.zeros(matrix.shape[0], int)
    np.maximum.at(latest, matrix.tocoo().row, periods[matrix.indices])
    return latest


def _labels(formulation: Formulation, rows: np.ndarray, periods: np.ndarray) -> Labels:
    """`rows` has the limit of the model that each row stands for."""
    names = np.array([*formulation.variables, *formulation.constraints], object)
    limits = np.r_[np.arange(formulation.columns), rows]
    rules = np.where(limits < formulation.columns, "variable", "constraint").astype(object)
    return Labels(rules, names[limits], periods)


class Quantity(NamedTuple):
    """The sum in a condition: it is `constant + row @ x / unit` for x in working units."""

    row: Floats
    constant: float
    unit: float  # working units per unit of the sum
    is_whole: bool  # whether `row @ x` is always a whole number

    @classmethod
    def of(cls, condition: Linear, formulation: Formulation, units: Units) -> Quantity:
        by_column, by_fixed = expanded(condition, formulation)
        if not by_column:
            raise CflibError(f"The model does not choose {condition.quantity}: it is fixed.")
        row = np.zeros(formulation.columns)
        row[list(by_column)] = list(by_column.values())
        row /= units.columns
        continuous = np.abs(row[~formulation.is_integer]).max(initial=0.0)
        size = continuous or np.abs(row[row != 0]).min()
        row /= size
        constant = sum(coefficient * formulation.fixed[name] for name, coefficient in by_fixed.items())
        return cls(row, constant, 1 / size, not continuous and bool((row == row.round()).all()))

    def at(self, x: Floats) -> float:
        return float(self.constant + self.row @ x / self.unit)


def with_question(
    program: ParametricProgram, question: Question, formulation: Formulation, units: Units
) -> ParametricProgram:
    """An equation is two rows, unless the bounds of the variables imply one of them."""
    rows, floors = [], []
    for condition in question:
        quantity = Quantity.of(condition, formulation, units)
        level = (condition.level - quantity.constant) * quantity.unit
        ways = {">=": [1.0], "<=": [-1.0], "==": [1.0, -1.0]}[condition.sense]
        needed = [way for way in ways if _least(way * quantity.row, program) < way * level]
        for way in needed or ways[:1]:
            rows.append(way * quantity.row)
            floors.append(np.ceil(way * level - _WHOLE) if quantity.is_whole else way * level)
    return asking(program, np.array(rows), np.array(floors))


def _least(row: Floats, program: Program) -> float:
    columns = np.flatnonzero(row)
    return float(row[columns] @ np.where(row[columns] > 0, program.lower[columns], program.upper[columns]))
