"""A Pyomo model as a source: its expressions are questions, and its components inputs."""

from __future__ import annotations

import copy
import threading
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple, Self

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentBase
from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression
from pyomo.core.expr.visitor import identify_mutable_parameters, identify_variables
from pyomo.repn import generate_standard_repn

from cflib.errors import CflibError
from cflib.markets.model.conditions import Linear, comparison
from cflib.markets.model.formulation import EffectList
from cflib.markets.model.names import Names
from cflib.markets.model.sources.pyomo.compiling import Components, ParameterEffects, compile_formulation, domain_of
from cflib.markets.model.sources.source import LIMIT_KINDS, Input, Source, families, quietly
from cflib.types import Key

_IN_USE = threading.RLock()  # held while a clone has changes made in it


class _Change(NamedTuple):
    key: Key
    value: float
    step: float  # from the value before


class PyomoSource(Source):
    """Cloning takes longer than compiling. So a changed source shares the clone, and changes it only while in use."""

    def __init__(self, model: Any) -> None:
        if not isinstance(model, BlockData) or model.parent_block() is not None:
            raise CflibError("cflib takes a whole Pyomo ConcreteModel, not a block of one or a kernel model.")
        if not model.is_constructed():
            raise CflibError("This Pyomo model is abstract. Give it its data with create_instance.")
        self.name = "model" if model.name == "unknown" else model.name.strip("'")
        self._changes: tuple[_Change, ...] = ()
        with quietly("pyomo"):
            self._model = model.clone()
            self._parts = Components(self._model)
        self._compile()

    def _compile(self) -> None:
        with self._with_changes():
            self.formulation = compile_formulation(self._parts)
            self._values = {name: float(each.value) for name, each in self._parts.parameters.items()}

    @contextmanager
    def _with_changes(self) -> Iterator[None]:
        with _IN_USE, quietly("pyomo"), ExitStack() as undoing:
            for change in self._changes:
                self._make(change, undoing)
            yield

    def changed(self, values: Mapping[Key, float]) -> Self:
        source = copy.copy(self)
        source._changes += tuple(_Change(key, value, value - self.input(key).value) for key, value in values.items())
        source._last_effects = None
        source._compile()
        return source

    def applied(self, values: Mapping[Key, float]) -> Any:
        with self.changed(values)._with_changes():
            return self._model.clone()

    def _make(self, change: _Change, undoing: ExitStack) -> None:
        parts, (kind, name) = self._parts, change.key
        if kind == "parameter":
            parameter = parts.parameters[str(name)]
            undoing.callback(_set_parameter, parameter, parameter.value)
            _set_parameter(parameter, change.value)
        elif kind == "cost":
            objective, priced = parts.objective, self.priced(str(name))
            undoing.callback(objective.set_value, objective.expr)
            objective.set_value(objective.expr + sum(change.step * parts.variables[column] for column in priced))
        elif kind in ("lower", "upper"):
            variable = parts.variables[self.limit_of(change.key)]
            before, put = (variable._lb, variable.setlb) if kind == "lower" else (variable._ub, variable.setub)
            undoing.callback(put, before)
            is_expression = hasattr(before, "is_potentially_variable")
            put(before + change.step if is_expression else change.value)
        else:
            constraint = parts.constraints[self.limit_of(change.key) - len(parts.variables)]
            undoing.callback(constraint.set_value, constraint.expr)
            constraint.set_value(_with_side_moved(constraint, kind, change.step))

    def conditions(self, asked: object, mutable: Collection[Key], notes: list[str]) -> list[Linear]:
        if isinstance(asked, str):
            return super().conditions(asked, mutable, notes)
        if isinstance(asked, EqualityExpression):
            senses = ["=="]
        elif isinstance(asked, InequalityExpression):
            senses = ["<" if asked.strict else "<="]
        elif isinstance(asked, RangedExpression):
            senses = ["<" if strict else "<=" for strict in asked.strict]
        else:
            raise CflibError(
                f"A question is text, or a comparison such as model.x[1] >= 40; not a {type(asked).__name__}."
            )
        for each in [*identify_mutable_parameters(asked), *identify_variables(asked)]:
            if ("parameter", each.name) in mutable:
                raise CflibError(f"{each.name} is in the question and may itself change: freeze it, or name a number.")
        return [
            self._condition(left - right, sense)
            for left, sense, right in zip(asked.args, senses, asked.args[1:], strict=False)
        ]

    def _condition(self, difference: Any, sense: str) -> Linear:
        try:
            with quietly("pyomo"):
                terms = generate_standard_repn(difference, quadratic=False)
        except ValueError as error:
            raise CflibError(f"Cannot evaluate the question: {error}") from error
        if not terms.is_linear():
            raise CflibError(f"A question must be linear in the variables, unlike {difference}.")
        names = [variable.name for variable in terms.linear_vars]
        for name in names:
            if name not in self.formulation.variables:
                raise CflibError(f"{name} is in no active constraint of the model that was loaded, or its objective.")
        return comparison(zip(names, terms.linear_coefs, strict=True), sense, -terms.constant)

    def keys(self, vary: object) -> list[Key]:
        if not isinstance(vary, ComponentBase):
            return super().keys(vary)
        component: Any = vary
        if component.ctype is pyo.Param and not component.parent_component().mutable:
            raise self._no_input(component.name)
        if component.ctype not in (pyo.Param, pyo.Var, pyo.Constraint):
            raise CflibError(f"{component.name} is no mutable Param, fixed Var or Constraint, so it cannot vary.")
        names, constraints = self._member_names(component), self.formulation.constraints
        if component.ctype is pyo.Constraint:
            keys = self._sides(constraints.position[name] for name in names if name in constraints)
        else:
            keys = [("parameter", name) for name in names if name in self._values]
        if keys:
            return keys
        if component.ctype is pyo.Var:
            raise CflibError(
                f"{component.name} is not fixed, so it is no input. "
                f"Vary 'upper {component.name}', 'lower {component.name}' or 'cost {component.name}'."
            )
        raise CflibError(f"{component.name} is not in use in the model that was loaded.")

    def _member_names(self, component: Any) -> list[str]:
        """Going through a Param with a default would add its members to the user's model, so the clone's serve."""
        if not component.is_indexed():
            return [component.name]
        own = self._model.find_component(component) if component.parent_block() is not None else None
        return [member.name for member in (component if own is None else own).values()]

    def _parameter_keys(self, pattern: str) -> list[Key]:
        names = self._parts.parameter_names
        return [("parameter", names[at]) for at in names.members(pattern)]

    def _no_input(self, typed: str) -> CflibError:
        constants = Names(each.name for each in self._model.component_objects(pyo.Param) if not each.mutable)
        if found := constants.matching(typed.partition("[")[0]):
            return CflibError(
                f"The Param {constants[found[0]]} is not mutable, so the model holds only copies of its numbers. "
                "Declare it with mutable=True, or vary the constraints, bounds or costs that it sets."
            )
        known = Names([*self._values, *self.formulation.constraints])
        return known.unknown(typed, "mutable Param, fixed Var or constraint")

    def inputs(self, keys: Sequence[Key]) -> list[Input]:
        """A parameter that enters nothing cannot move."""
        effects, inputs = self.effects(keys), super().inputs(keys)
        return [
            each._replace(least=each.value, most=each.value) if idle else each._replace(is_cost=bool(is_cost))
            for each, idle, is_cost in zip(inputs, effects.idle, effects.only_costs, strict=True)
        ]

    def input(self, key: Key) -> Input:
        kind, name = key
        if kind != "parameter":
            return super().input(key)
        if name not in self._values:
            raise self._no_input(str(name))
        value, parameter = self._values[str(name)], self._parts.parameters[str(name)]
        least, most, step = domain_of(parameter)
        if step != 0:
            raise CflibError(f"{name} cannot vary: an input moves by any amount, and its domain is not real numbers.")
        if parameter.is_variable_type():
            lower, upper = parameter.bounds
            least, most = -np.inf if lower is None else lower, np.inf if upper is None else upper
            if not least <= value <= most or least == most:  # bounds that only repeat a value do not hold it still
                least, most, _ = domain_of(parameter)
        return Input(value, min(least, value), max(most, value))

    def _add_effects(self, keys: Mapping[int, Key], entries: EffectList) -> None:
        super()._add_effects({at: key for at, key in keys.items() if key[0] != "parameter"}, entries)
        if parameters := {at: str(name) for at, (kind, name) in keys.items() if kind == "parameter"}:
            for name in parameters.values():
                self.input(("parameter", name))
            with self._with_changes():
                ParameterEffects(self._parts, parameters).add_to(entries)

    def could_vary(self) -> str:
        names = self._parts.parameter_names
        return (f"the mutable Params and fixed Vars {families(names)}; " if names else "") + super().could_vary()


def _set_parameter(parameter: Any, value: float) -> None:
    if parameter.is_variable_type():
        parameter.stale = True  # or Pyomo would mark the variables of every model as stale, the user's too
    parameter.set_value(value)


def _with_side_moved(constraint: Any, kind: str, step: float) -> Any:
    lower, body, upper = constraint.to_bounded_expression()
    if constraint.equality and kind == "side":
        return body == upper + step
    _, moves_lower, moves_upper = LIMIT_KINDS[kind]
    if moves_lower and lower is not None:
        lower = lower + step
    if moves_upper and upper is not None:
        upper = upper + step
    return lower, body, upper
