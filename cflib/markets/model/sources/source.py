"""What a front end supplies. The defaults serve every model: its constant sides, bounds and costs may vary."""

from __future__ import annotations

import logging
import warnings
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from cflib.errors import CflibError
from cflib.markets.model.conditions import Linear, clauses, comma_separated, parse_clause
from cflib.markets.model.formulation import EffectList, Effects, Formulation
from cflib.markets.model.names import Names
from cflib.types import Key
from cflib.wording import listing

if TYPE_CHECKING:
    from cflib.markets.model.market import ModelMarket

# The kinds of input that move a limit: whether it is a constraint's, and whether its lower and its upper end move.
LIMIT_KINDS = {
    "side": (True, True, True),
    "lower side": (True, True, False),
    "upper side": (True, False, True),
    "lower": (False, True, False),
    "upper": (False, False, True),
}


class Input(NamedTuple):
    """Its value, and the range outside which the model could not be stated."""

    value: float
    least: float = -np.inf
    most: float = np.inf
    is_cost: bool = False


class Source(ABC):
    """A user's model. It holds a copy of its own, so the user's is never touched, and may change afterwards."""

    name: str
    formulation: Formulation  # compiled from the tool's own model, with any changes made there
    notes: tuple[str, ...] = ()
    _last_effects: tuple[dict[Key, int], Effects] | None = None

    @abstractmethod
    def changed(self, values: Mapping[Key, float]) -> Self:
        """With these inputs set in the tool's own model, and that compiled afresh."""

    @abstractmethod
    def applied(self, values: Mapping[Key, float]) -> Any:
        """A copy of the model with these inputs set, as an object of its tool."""

    def market_type(self) -> type[ModelMarket]:
        from cflib.markets.model.market import ModelMarket

        return ModelMarket

    def conditions(self, asked: object, mutable: Collection[Key], notes: list[str]) -> list[Linear]:
        """Of one part of a question. The inputs that are `mutable` cannot serve as thresholds."""
        if not isinstance(asked, str):
            raise CflibError(f"A question on {self.name} is text such as 'x >= 1', not a {type(asked).__name__}.")
        return [condition for clause in clauses(asked) for condition in parse_clause(clause, self.formulation)]

    @property
    def droppable(self) -> np.ndarray:
        """The rows that may be named as causes."""
        return self.formulation.inequalities

    def keys(self, vary: object) -> list[Key]:
        """The inputs that one entry of `vary` names."""
        if not isinstance(vary, str):
            raise CflibError(f"vary takes names and patterns for {self.name}, not a {type(vary).__name__}.")
        return [key for typed in comma_separated(vary) for key in self._keys_of(typed)]

    def _keys_of(self, typed: str) -> list[Key]:
        word, _, pattern = (part.strip() for part in typed.partition(" "))
        if word == "cost" and pattern:
            self.priced(pattern)
            return [("cost", pattern)]
        if word in ("lower", "upper") and pattern:
            return self._ends(word, pattern)
        if found := [*self._parameter_keys(typed), *self._sides(self.formulation.constraints.members(typed))]:
            return found
        if self.formulation.variables.members(typed):
            raise CflibError(
                f"The model chooses {typed}, so it is no input. "
                f"Vary 'upper {typed}', 'lower {typed}' or 'cost {typed}'."
            )
        raise self._no_input(typed)

    def _parameter_keys(self, pattern: str) -> list[Key]:
        return []

    def _no_input(self, typed: str) -> CflibError:
        return self.formulation.constraints.unknown(typed, "constraint")

    def _sides(self, rows: Iterable[int]) -> list[Key]:
        formulation, keys = self.formulation, list[Key]()
        for row in rows:
            name, limit = formulation.constraints[row], formulation.columns + row
            lower, upper = formulation.lower[limit], formulation.upper[limit]
            if -np.inf < lower < upper < np.inf:
                raise CflibError(f"The constraint {name} has two sides. Vary 'upper {name}' or 'lower {name}'.")
            if np.isfinite(lower) or np.isfinite(upper):
                keys.append(("side", name))
        return keys

    def _ends(self, end: str, pattern: str) -> list[Key]:
        """The bounds of the variables that match or, if none does, one side of the constraints that do."""
        formulation = self.formulation
        if matched := formulation.variables.members(pattern):
            keys: list[Key] = [(end, formulation.variables[at]) for at in matched]
        elif matched := formulation.constraints.members(pattern):
            keys = [(f"{end} side", formulation.constraints[at]) for at in matched]
        else:
            raise formulation.variables.unknown(pattern, "variable")
        if finite := [key for key in keys if np.isfinite(self.input(key).value)]:
            return finite
        raise CflibError(f"{pattern} has no {end} limit to vary. If a constraint sets one, name that constraint.")

    def priced(self, pattern: str) -> list[int]:
        """The columns of a cost input."""
        if columns := self.formulation.variables.members(pattern):
            return columns
        raise self.formulation.variables.unknown(pattern, "variable")

    def limit_of(self, key: Key) -> int:
        formulation, (kind, name) = self.formulation, key
        if kind not in LIMIT_KINDS:
            raise CflibError(f"{self.name} has no inputs of the kind {kind!r}.")
        of_constraint = LIMIT_KINDS[kind][0]
        names = formulation.constraints if of_constraint else formulation.variables
        if name not in names:
            raise names.unknown(str(name), "constraint" if of_constraint else "variable")
        return names.position[str(name)] + (formulation.columns if of_constraint else 0)

    def inputs(self, keys: Sequence[Key]) -> list[Input]:
        return [self.input(key) for key in keys]

    def input(self, key: Key) -> Input:
        """The value of a cost that several variables share is the mean of their coefficients."""
        formulation, (kind, name) = self.formulation, key
        if kind == "cost":
            costs = formulation.cost[self.priced(str(name))]
            return Input(float(costs[0] if np.ptp(costs) == 0 else costs.mean()), is_cost=True)
        limit = self.limit_of(key)
        if limit < formulation.columns:
            value = formulation.bounds[kind == "upper"][limit]
            return Input(float(value), formulation.domain[0][limit], formulation.domain[1][limit])
        lower, upper = formulation.lower[limit], formulation.upper[limit]
        return Input(float(lower if kind == "lower side" or (kind == "side" and np.isinf(upper)) else upper))

    def effects(self, keys: Sequence[Key]) -> Effects:
        """They take a pass over the model. A search asks again for the same inputs, or for some of them."""
        known = self._last_effects
        if known is None or not all(key in known[0] for key in keys):
            entries = EffectList(self.formulation, len(keys))
            self._add_effects(dict(enumerate(keys)), entries)
            known = self._last_effects = {key: at for at, key in enumerate(keys)}, entries.effects()
        position, effects = known
        return effects.of([position[key] for key in keys])

    def _add_effects(self, keys: Mapping[int, Key], entries: EffectList) -> None:
        for at, (kind, name) in keys.items():
            if kind == "cost":
                entries.cost += [(column, at, 1.0) for column in self.priced(str(name))]
                continue
            limit = self.limit_of((kind, name))
            _, moves_lower, moves_upper = LIMIT_KINDS[kind]
            if moves_lower:
                entries.lower.append((limit, at, 1.0))
            if moves_upper:
                entries.upper.append((limit, at, 1.0))

    def could_vary(self) -> str:
        """The inputs by family, for an error."""
        formulation = self.formulation
        sides = f"the sides of the constraints {families(formulation.constraints)}; " if formulation.constraints else ""
        return f"{sides}'upper NAME', 'lower NAME' or 'cost NAME' for the variables {families(formulation.variables)}"


def families(names: Names) -> str:
    return listing([pattern if len(at) > 1 else names[at[0]] for pattern, at in names.families.items()], most=12)


@contextmanager
def quietly(*packages: str) -> Iterator[None]:
    """Keep a tool's messages about cflib's copies from the user, and keep it from setting up the root logger."""
    with warnings.catch_warnings(action="ignore"), ExitStack() as restoring:
        for logger in map(logging.getLogger, packages):
            restoring.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        handler = logging.NullHandler()
        logging.root.addHandler(handler)
        restoring.callback(logging.root.removeHandler, handler)
        yield
