"""A user's model as a case."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from cflib.markets.model.formulation import Formulation
from cflib.markets.model.program import Varied, main_rows, model_program
from cflib.markets.model.result import ModelResult
from cflib.markets.model.sources.source import Source
from cflib.markets.model.units import Units, input_units, working_units
from cflib.memo import Memo
from cflib.program.lazy import WarmStart
from cflib.program.parametric import ParametricProgram
from cflib.protocol.case import Case
from cflib.types import Floats, Key

if TYPE_CHECKING:
    from cflib.markets.model.market import ModelMarket


@dataclass(frozen=True, eq=False, repr=False)
class Model(Case[ModelResult]):
    """A changed model keeps the working units and the rows of the factual one, so that their solutions compare."""

    source: Source
    name: str
    notes: tuple[str, ...]
    units: Units
    rows: np.ndarray  # the constraints that are the first rows of its programs
    waived: frozenset[int] = frozenset()  # constraints that do not apply, in a trial of causes
    warm_start: WarmStart = field(default_factory=WarmStart)
    _input_units: dict[Key, float] = field(default_factory=dict)

    @classmethod
    def of(cls, source: Source) -> Self:
        formulation = source.formulation
        return cls(source, source.name, source.notes, working_units(formulation), main_rows(formulation))

    @property
    def formulation(self) -> Formulation:
        return self.source.formulation

    @property
    def market(self) -> ModelMarket:
        return self.source.market_type()(self)

    def changed(self, values: Mapping[Key, float]) -> Self:
        if not values:
            return self
        source = self.source.changed(values)
        is_alike = np.array_equal(source.formulation.matrix.indptr, self.formulation.matrix.indptr)
        return replace(self, source=source) if is_alike else self.of(source)

    def fingerprint(self) -> str:
        return self.formulation.fingerprint

    def input_units(self, keys: Sequence[Key], alike: np.ndarray | None = None) -> Floats:
        """An input keeps the unit that it got in its first question, since a follow-up reuses that one's verdicts."""
        if any(key not in self._input_units for key in keys):
            units = input_units(self.source.effects(keys), self.units, self.formulation.is_integer, alike)
            for key, unit in zip(keys, units.tolist(), strict=True):
                self._input_units.setdefault(key, unit)
        return np.array([self._input_units[key] for key in keys])

    def program(self, keys: tuple[Key, ...] = ()) -> ParametricProgram:
        return self._programs.get(keys, lambda: self.program_with(self.rows, keys))

    def program_with(self, rows: np.ndarray, keys: tuple[Key, ...]) -> ParametricProgram:
        varied = None
        if keys:
            values = np.array([self.source.input(key).value for key in keys])
            varied = Varied(keys, values, self.source.effects(keys), self.input_units(keys))
        return model_program(self.formulation, self.units, rows, varied, self.waived)

    @cached_property
    def _programs(self) -> Memo:
        return Memo()

    def __repr__(self) -> str:
        formulation = self.formulation
        integers = f" ({len(formulation.integer):,} integer)" if len(formulation.integer) else ""
        sizes = f"{formulation.columns:,} variables{integers}, {len(formulation.constraints):,} constraints"
        return f"<model {self.name}: {sizes}>"
