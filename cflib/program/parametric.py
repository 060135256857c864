"""The one type that every market compiles to, and all that a method knows of the market."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import scipy.sparse as sp

from cflib.errors import CflibError
from cflib.memo import Memo
from cflib.program.program import Program, no_indices
from cflib.scale import Scale
from cflib.types import Floats, Key

T = TypeVar("T")


class Labels(NamedTuple):
    """What each limit is: its rule, such as "ramp_up", the element that it is about, and its period from 0."""

    rule: np.ndarray
    element: np.ndarray
    period: np.ndarray

    @classmethod
    def of(cls, rule: str, elements: Sequence[str], periods: Any = 0) -> Labels:
        count = len(elements)
        return cls(np.full(count, rule, object), np.array(elements, object), np.zeros(count, int) + periods)

    @classmethod
    def joined(cls, *parts: Labels) -> Labels:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, limits: Any) -> Labels:
        return Labels(*(part[limits] for part in self))


class Columns(NamedTuple):
    labels: Labels
    lower: Floats
    upper: Floats
    cost: Floats


class Rows(NamedTuple):
    """`lower <= matrix @ x + shift @ change <= upper`."""

    labels: Labels
    matrix: Any
    lower: Floats
    upper: Floats
    shift: Any


class Asked(NamedTuple):
    """A question holds if `rows @ x >= floor`, and `prices @ (duals of the program's rows) >= price_floor`."""

    rows: Floats
    floor: Floats
    prices: Floats
    price_floor: Floats

    @classmethod
    def of(cls, program: Program, rows: Any = (), floor: Any = (), prices: Any = (), price_floor: Any = ()) -> Asked:
        height, width = program.matrix.shape
        rows, prices = np.asarray(rows).reshape(len(floor), width), np.asarray(prices).reshape(len(price_floor), height)
        return cls(rows, np.array(floor, float), prices, np.array(price_floor, float))


class RowsAdded(Exception):
    """A solution broke rows that were left out. The work starts again on `program`, which has them."""

    def __init__(self, program: ParametricProgram) -> None:
        self.program = program


class TooManyRows(CflibError):
    """More of the rows that were left out are called for than memory should hold."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ParametricProgram(Program):
    """For a `change` of the inputs from their `base` values, the market chooses x to

    minimise (cost + cost_shift @ change) @ x   such that   lower <= [x, matrix @ x + shift @ change] <= upper.

    With a `hessian`, the objective also has `hessian @ x**2 / 2`. What `Program` derives leaves that term out.
    """

    keys: tuple[Key, ...]  # the inputs
    base: Floats
    input_periods: np.ndarray
    shift: sp.csr_array
    cost_shift: sp.csr_array
    labels: Labels
    asked: Asked
    hessian: Floats | None = None  # its diagonal, not negative; None if the market is linear
    # The integer columns, and those that are whole whenever these are. Their values make a schedule.
    discrete: np.ndarray = field(default_factory=no_indices)
    # Free columns that as many equality rows determine. A method may eliminate them.
    angles: np.ndarray = field(default_factory=no_indices)
    angle_rows: np.ndarray = field(default_factory=no_indices)
    # Rows that are added only when violated. Given x and the change, this returns the program with the rows that they
    # break, or None if they break none. Such a row lies within one period.
    with_violated: Callable[[Floats, Floats], ParametricProgram | None] | None = None
    with_all: Callable[[], ParametricProgram] | None = None
    # The same for many solutions at once: given x, by how much each row's value may differ from that under x, and by
    # how much each input may change. It may add more rows than are needed, never fewer.
    with_reachable: Callable[[Floats, Floats, Floats], ParametricProgram | None] | None = None
    left_out: int = 0  # how many rows `with_all` adds, where `with_reachable` is given
    scale: Scale = Scale()  # its working units
    top_bid: float = 1.0  # the size of an ordinary cost coefficient, penalties aside
    memo: Memo = field(default_factory=Memo)  # for what depends on the matrices alone

    def where(self, rule: str) -> np.ndarray:
        """The limits of one rule."""
        return np.flatnonzero(self.labels.rule == rule)

    def gradient(self, x: Floats) -> Floats:
        """The marginal cost of each column."""
        return self.cost if self.hessian is None else self.cost + self.hessian * x

    def objective(self, x: Floats) -> float:
        return float(self.offset + (self.cost + self.gradient(x)) @ x / 2)

    def constrained(self, *blocks: Rows) -> Self:
        """With further rows."""
        labels, matrices, lower, upper, shifts = zip(*blocks, strict=True)
        matrix = sp.vstack([self.matrix, *map(sp.csr_array, matrices)], format="csr")
        matrix.eliminate_zeros()
        prices = np.pad(self.asked.prices, ((0, 0), (0, matrix.shape[0] - self.matrix.shape[0])))
        return replace(
            self,
            matrix=matrix,
            lower=np.concatenate([self.lower, *lower]),
            upper=np.concatenate([self.upper, *upper]),
            shift=sp.vstack([self.shift, *map(sp.csr_array, shifts)], format="csr"),
            labels=Labels.joined(self.labels, *labels),
            asked=self.asked._replace(prices=prices),
            memo=Memo(),
        )

    def with_only_rows(self, rows: np.ndarray) -> Self:
        """In this order. Those that determine the angles must be among them."""
        limits = np.concatenate([np.arange(self.columns), self.columns + rows])
        return replace(
            self,
            matrix=self.matrix[rows],
            lower=self.lower[limits],
            upper=self.upper[limits],
            shift=self.shift[rows],
            labels=self.labels.take(limits),
            asked=self.asked._replace(prices=self.asked.prices[:, rows]),
            angle_rows=np.flatnonzero(np.isin(rows, self.angle_rows)),
            memo=Memo(),
        )

    def over(self, keys: Sequence[Key]) -> Self:
        """With only these inputs. The others stay at their base values."""
        position = {key: at for at, key in enumerate(self.keys)}
        kept = np.array([position[key] for key in keys], int)
        return replace(
            self,
            keys=tuple(keys),
            base=self.base[kept],
            input_periods=self.input_periods[kept],
            shift=self.shift[:, kept],
            cost_shift=self.cost_shift[:, kept],
            memo=Memo(),
            **self._carried(lambda larger: larger.over(keys), lambda x, by: (x, np.bincount(kept, by, len(self.keys)))),
        )

    def at(self, values: Floats) -> Self:
        """The same market, stated from other base values."""
        change = values - self.base
        moved = np.r_[np.zeros(self.columns), self.shift @ change]
        cost = self.cost + self.cost_shift @ change
        carried = self._carried(lambda larger: larger.at(values), lambda x, by: (x, by + change))
        return replace(self, base=values, cost=cost, lower=self.lower - moved, upper=self.upper - moved, **carried)

    def scaled(self, scale: Scale) -> Self:
        """In working units: continuous columns, and the rows that hold one, are in MW."""
        if scale == Scale():
            return self
        columns = np.full(self.columns, scale.mw)
        columns[self.discrete] = 1.0
        inputs = np.array([scale.of_input(kind) for kind, _ in self.keys])

        def of_rows(matrix: Any, shift: Any = 0) -> Floats:
            return np.where(abs(matrix) @ ~np.isin(range(self.columns), self.discrete) + shift > 0, scale.mw, 1.0)

        def between(left: Floats, matrix: Any, right: Floats) -> sp.csr_array:
            return sp.csr_array(matrix * left[:, None] / right)

        rows, asked = of_rows(self.matrix, np.diff(self.shift.indptr)), of_rows(self.asked.rows)
        return replace(
            self,
            cost=self.cost * scale.money / columns,
            hessian=None if self.hessian is None else self.hessian * scale.money / columns**2,
            offset=self.offset * scale.money,
            matrix=between(rows, self.matrix, columns),
            lower=self.lower * np.r_[columns, rows],
            upper=self.upper * np.r_[columns, rows],
            base=self.base * inputs,
            shift=between(rows, self.shift, inputs),
            cost_shift=between(scale.money / columns, self.cost_shift, inputs),
            asked=self.asked._replace(floor=self.asked.floor * asked, price_floor=self.asked.price_floor * scale.price),
            top_bid=self.top_bid * scale.price,
            scale=scale,
            **self._carried(lambda larger: larger.scaled(scale), lambda x, by: (x / columns, by / inputs)),
        )

    def _carried(self, derive: Callable[[Any], Any], back: Callable[[Floats, Floats], tuple]) -> dict[str, Any]:
        """The callbacks of a derived program. `back` turns its x and change into this program's."""
        violated, whole = self.with_violated, self.with_all
        return {
            "with_violated": violated and (lambda x, by: (larger := violated(*back(x, by))) and derive(larger)),
            "with_all": whole and (lambda: derive(whole())),
        }

    @cached_property
    def opened(self) -> Program:
        """With a further, free column for the value of each input. The costs are those of the base values."""
        return replace(self.at(0 * self.base), cost=self.cost).with_columns(self.shift, 0.0, -np.inf, np.inf)

    @cached_property
    def input_columns(self) -> np.ndarray:
        """Of `opened`."""
        return self.columns + np.arange(len(self.keys))

    @cached_property
    def column_periods(self) -> np.ndarray:
        """Of `opened`."""
        return np.r_[self.labels.period[: self.columns], self.input_periods].astype(int)

    def complete(self) -> ParametricProgram:
        """With no row left out."""
        return self.with_all() if self.with_all else self

    def grown(self, values: Floats, change: Floats | None = None) -> ParametricProgram | None:
        """With the rows that are left out and that a solution breaks, if there are any. Its columns come first."""
        if not self.with_violated:
            return None
        return self.with_violated(values[: self.columns], 0 * self.base if change is None else change)

    def require_rows(self, values: Floats, change: Floats | None = None) -> None:
        """Raise `RowsAdded` if there are any."""
        if (larger := self.grown(values, change)) is not None:
            raise RowsAdded(larger)

    def require_all_rows(self) -> None:
        """Raise `RowsAdded` if any row is left out."""
        if self.with_all:
            raise RowsAdded(self.with_all())

    def verify(self, solution: Floats) -> None:
        """Raise `RowsAdded` if this solution of `opened` breaks a row that is left out."""
        if self.with_violated:
            larger = self.with_violated(solution[: self.columns], solution[self.input_columns] - self.base)
            if larger is not None:
                raise RowsAdded(larger)


def unconstrained(keys: tuple[Key, ...], base: Floats, *blocks: Columns, **rest: Any) -> ParametricProgram:
    """A program of one period that has no rows yet."""
    labels, *parts = zip(*blocks, strict=True)
    lower, upper, cost = (np.concatenate(part).astype(float) for part in parts)
    plain = Program(cost, sp.csr_array((0, len(cost))), lower, upper)
    return ParametricProgram(
        *(cost, plain.matrix, lower, upper),
        keys=keys,
        base=base,
        input_periods=np.zeros(len(keys), int),
        shift=sp.csr_array((0, len(keys))),
        labels=Labels.joined(*labels),
        asked=Asked.of(plain),
        **rest,
    )


def with_all_rows(program: ParametricProgram, work: Callable[[ParametricProgram], T]) -> T:
    """Do the work, and again whenever it finds that rows are missing."""
    while True:
        try:
            return work(program)
        except RowsAdded as added:
            program = added.program
