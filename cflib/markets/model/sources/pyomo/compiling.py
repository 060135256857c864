"""A Pyomo model's matrices, and the coefficients of its parameters, both taken from its expressions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp
from pyomo.common.errors import PyomoException
from pyomo.common.numeric_types import native_types
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr.visitor import ExpressionReplacementVisitor
from pyomo.repn import generate_standard_repn

from cflib.errors import CflibError
from cflib.markets.model.formulation import EffectList, Formulation
from cflib.markets.model.names import Names

_UNDERSTOOD = pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix
_USUAL_DOMAINS = {id(each): each.get_interval() for each in (pyo.Reals, pyo.NonNegativeReals, pyo.Binary)}  # it is slow
_BAD_EXPRESSION = ValueError, TypeError, ArithmeticError, PyomoException


class Components:
    """Those of one model that make its program, with their names. They stay the same when its numbers change."""

    def __init__(self, model: Any) -> None:
        _require_understood(model)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise CflibError(f"The model needs one active objective, and has {len(objectives)}.")
        self.objective = objectives[0]
        self.constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        self.constraint_names = Names(each.name for each in self.constraints)

        variables = list(model.component_data_objects(pyo.Var))
        in_rows = [_leaves(each.expr) for each in self.constraints]
        used = _leaves(self.objective.expr).union(*in_rows)
        self.variables = [each for each in variables if not each.fixed and id(each) in used]
        self.variable_names = Names(each.name for each in self.variables)
        self.column = {id(each): at for at, each in enumerate(self.variables)}
        self.fixed = {each.name: each for each in variables if each.fixed and each.value is not None}
        self.parameters = dict(self.fixed)  # mutable Params and fixed Vars
        for param in model.component_objects(pyo.Param):
            if param.mutable:
                self.parameters |= {each.name: each for each in param.values() if _is_number(each(exception=False))}
        self.parameter_names = Names(self.parameters)

        names = {id(each): name for name, each in self.parameters.items()}
        self.limits_with: dict[str, list[int]] = {}  # for each parameter, the variables and constraints that hold it
        for limit, leaves in enumerate([*(_leaves(each._lb, each._ub) for each in self.variables), *in_rows]):
            for leaf in leaves & names.keys():
                self.limits_with.setdefault(names[leaf], []).append(limit)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The variables of a copy have other ids."""
        vars(self).update(state, column={id(each): at for at, each in enumerate(state["variables"])})

    def columns(self, variables: Iterable[Any], user: Any) -> list[int]:
        try:
            return [self.column[id(each)] for each in variables]
        except KeyError:
            raise CflibError(f"{user.name} uses a variable that belongs to no block of the model.") from None


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | np.number) and not isinstance(value, bool) and bool(np.isfinite(value))


def _require_understood(model: Any) -> None:
    """Leaving out an SOS constraint or a disjunction would explain another model."""
    for kind in model.collect_ctypes(active=True):
        if issubclass(kind, ActiveComponent) and kind not in _UNDERSTOOD:
            for component in model.component_data_objects(kind, active=True):
                raise CflibError(
                    f"{component.name} is a {kind.__name__}, which cflib does not take. "
                    "Transform it into linear constraints and binary variables first."
                )


def _leaves(*expressions: Any) -> set[int]:
    """The ids of their variables and parameters. Pyomo's own search takes a pass for each of the two."""
    found, waiting = set(), list(expressions)
    while waiting:
        if type(node := waiting.pop()) not in native_types and hasattr(node, "is_expression_type"):
            if node.is_expression_type():
                waiting += node.args
            else:
                found.add(id(node))
    return found


def compile_formulation(parts: Components) -> Formulation:
    starts, indices, entries, sides = [0], [], [], []
    for constraint in parts.constraints:
        try:
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            terms = generate_standard_repn(body, quadratic=False)
            if not terms.is_linear():  # its products may yet cancel, or have the coefficient 0
                terms = generate_standard_repn(body)
        except _BAD_EXPRESSION as error:
            raise CflibError(f"Cannot evaluate the constraint {constraint.name}: {error}") from error
        if terms.nonlinear_expr is not None or any(terms.quadratic_coefs):
            raise CflibError(f"The constraint {constraint.name} is not linear.")
        indices += parts.columns(terms.linear_vars, constraint)
        entries += terms.linear_coefs
        starts.append(len(indices))
        sides.append([side - terms.constant for side in _interval(lower, upper)])

    bounds, domains = zip(*map(_bounds_and_domain, parts.variables), strict=True) if parts.variables else ((), ())
    lower, upper = np.array([*bounds, *sides], float).reshape(-1, 2).T.copy()
    least, most = np.array(domains, float).reshape(-1, 2).T
    cost, curvature, offset = _objective(parts)
    return Formulation(
        variables=parts.variable_names,
        constraints=parts.constraint_names,
        matrix=sp.csr_array((np.array(entries, float), indices, starts), shape=(len(sides), len(parts.variables))),
        lower=lower,
        upper=upper,
        domain=(least, most),
        integer=np.flatnonzero([each.is_integer() for each in parts.variables]),
        cost=cost,
        curvature=curvature,
        offset=offset,
        maximise=not parts.objective.is_minimizing(),
        fixed={name: float(each.value) for name, each in parts.fixed.items()},
    )


def _interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -np.inf if lower is None else lower, np.inf if upper is None else upper


def domain_of(component: Any) -> tuple[float, float, float | None]:
    """The ends of a variable's or a parameter's domain, and its step: 0 for real numbers, and None if it has none."""
    domain = (component if component.is_variable_type() else component.parent_component()).domain
    if id(domain) in _USUAL_DOMAINS:
        lower, upper, step = _USUAL_DOMAINS[id(domain)]
    else:
        lower, upper, step = (None, None, 0) if domain.name == "Any" else domain.get_interval()
    return *_interval(lower, upper), step


def _bounds_and_domain(variable: Any) -> tuple[tuple[float, float], tuple[float, float]]:
    """Its bounds as they were stated, which its `bounds` would merge with its domain. Where it has none, the domain."""
    least, most, step = domain_of(variable)
    if step not in (0, 1):
        raise CflibError(f"The domain of {variable.name} is neither real numbers nor integers.")
    try:
        lower = least if variable._lb is None else pyo.value(variable._lb)
        upper = most if variable._ub is None else pyo.value(variable._ub)
    except _BAD_EXPRESSION as error:
        raise CflibError(f"Cannot evaluate the bounds of {variable.name}: {error}") from error
    if not hasattr(variable._lb, "is_potentially_variable"):
        lower = max(lower, least)
    if not hasattr(variable._ub, "is_potentially_variable"):
        upper = min(upper, most)
    return (lower, upper), (least, most)


def _objective(parts: Components) -> tuple[np.ndarray, np.ndarray, float]:
    objective = parts.objective
    try:
        terms = generate_standard_repn(objective.expr)
    except _BAD_EXPRESSION as error:
        raise CflibError(f"Cannot evaluate the objective {objective.name}: {error}") from error
    if terms.nonlinear_expr is not None:
        raise CflibError(f"The objective {objective.name} is neither linear nor quadratic.")
    cost, curvature = np.zeros((2, len(parts.variables)))
    cost[parts.columns(terms.linear_vars, objective)] = terms.linear_coefs
    for (first, second), coefficient in zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True):
        if coefficient and first is not second:
            raise CflibError(
                f"The objective multiplies {first.name} by {second.name}. A quadratic one may have only squares."
            )
        curvature[parts.columns([first], objective)] += 2 * coefficient
    return cost, curvature, float(terms.constant)


class ParameterEffects:
    """Puts a free variable in the place of each parameter, so that Pyomo collects their coefficients in one pass."""

    def __init__(self, parts: Components, inputs: Mapping[int, str]) -> None:
        """`inputs` has the name of each parameter by its position among the inputs."""
        self._parts = parts
        self._names = inputs
        self._stand_ins = pyo.Var(list(inputs))
        self._stand_ins.construct()
        self._input = {id(variable): at for at, variable in self._stand_ins.items()}
        self._replacing = ExpressionReplacementVisitor(
            {id(parts.parameters[name]): self._stand_ins[at] for at, name in inputs.items()}
        )

    def add_to(self, entries: EffectList) -> None:
        parts = self._parts
        for limit in sorted({limit for name in self._names.values() for limit in parts.limits_with.get(name, ())}):
            if limit < len(parts.variables):
                variable = parts.variables[limit]
                lower, body, upper, where = variable._lb, None, variable._ub, f"a bound of {variable.name}"
            else:
                row = limit - len(parts.variables)
                lower, body, upper = parts.constraints[row].to_bounded_expression()
                where = f"the constraint {parts.constraint_names[row]}"
            in_body = [(limit, at, -slope) for at, slope in self._slopes(body, where)]
            entries.lower += [*in_body, *((limit, at, slope) for at, slope in self._slopes(lower, where))]
            entries.upper += [*in_body, *((limit, at, slope) for at, slope in self._slopes(upper, where))]
        self._add_costs(entries)

    def _terms(self, expression: Any) -> Any:
        """None if it holds no input."""
        if not hasattr(expression, "is_expression_type"):
            return None
        replaced = self._replacing.walk_expression(expression)
        return None if replaced is expression else generate_standard_repn(replaced)

    def _slopes(self, expression: Any, where: str) -> list[tuple[int, float]]:
        if (terms := self._terms(expression)) is None:
            return []
        products = [pair for pair, size in zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True) if size]
        for variables in [*products, terms.nonlinear_vars]:
            self._refuse(variables, where)
        slopes = zip(terms.linear_vars, terms.linear_coefs, strict=True)
        return [(self._input[id(variable)], slope) for variable, slope in slopes if id(variable) in self._input]

    def _add_costs(self, entries: EffectList) -> None:
        """A term of inputs alone is a constant, which decides nothing."""
        parts = self._parts
        if (terms := self._terms(parts.objective.expr)) is None:
            return
        if any(id(variable) in parts.column for variable in terms.nonlinear_vars):
            self._refuse(terms.nonlinear_vars, f"the objective {parts.objective.name}")
        for pair, coefficient in zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True):
            for first, second in (pair, pair[::-1]):
                if id(first) in self._input and id(second) in parts.column:
                    entries.cost.append((parts.column[id(second)], self._input[id(first)], coefficient))

    def _refuse(self, variables: Iterable[Any], where: str) -> None:
        """Raise an error if an input is among the variables of a term that is not linear."""
        variables = list(variables)
        inputs = [self._names[self._input[id(each)]] for each in variables if id(each) in self._input]
        chosen = [each.name for each in variables if id(each) not in self._input]
        if inputs:
            how = f"it multiplies {chosen[0]}" if chosen and len(variables) == 2 else "it does not enter affinely"
            raise CflibError(
                f"{inputs[0]} cannot vary: in {where}, {how}. An input must enter sides, bounds or linear costs."
            )
