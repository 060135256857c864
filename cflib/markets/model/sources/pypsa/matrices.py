"""The linopy model that PyPSA builds, as a formulation; and the way back for a change of its sides and costs."""

from __future__ import annotations

from itertools import compress, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr
from linopy import LinearExpression, QuadraticExpression

from cflib.errors import CflibError
from cflib.markets.model.formulation import Formulation
from cflib.markets.model.names import Names
from cflib.types import Floats

CONSTANT = "objective_constant"  # a fixed variable, by which PyPSA subtracts the cost of what is built already
_SMALLEST_ENTRY = 1e-10  # linopy drops smaller ones before it solves


class Compiled(NamedTuple):
    """A name has the component first and the snapshot's number last, as in `Generator-p[gas,4]`."""

    formulation: Formulation
    column_labels: np.ndarray  # linopy's own numbers
    row_labels: np.ndarray


def compile_linopy(model: Any, snapshots: pd.Index) -> Compiled:
    _require_plain(model)
    names: list[str] = []
    parts = []
    for name, variable in model.variables.items():
        if name != CONSTANT:
            labels = _ordered(variable.labels)
            kept = labels.values.ravel() != -1
            whole = name in model.binaries or name in model.integers
            names += compress(_names(name, labels, snapshots), kept)
            parts.append([_like(part, labels)[kept] for part in (labels, variable.lower, variable.upper, whole)])
    column_labels, lower, upper, is_integer = map(np.concatenate, zip(*parts, strict=True))
    column = np.full(max(variable.labels.values.max(initial=0) for _, variable in model.variables.items()) + 2, -1)
    column[column_labels] = np.arange(len(column_labels))

    blocks = [_rows(name, each, snapshots, column, len(names)) for name, each in model.constraints.items()]
    row_names, row_labels, matrices, row_lower, row_upper = zip(*blocks, strict=True)
    cost, curvature, offset = _objective(model, column, names)
    formulation = Formulation(
        variables=Names(names),
        constraints=Names(name for block in row_names for name in block),
        matrix=sp.vstack(matrices, format="csr"),
        lower=np.concatenate([lower, *row_lower], dtype=float),
        upper=np.concatenate([upper, *row_upper], dtype=float),
        domain=(np.full(len(names), -np.inf), np.full(len(names), np.inf)),
        integer=np.flatnonzero(is_integer),
        cost=cost,
        curvature=curvature,
        offset=offset,
        maximise=model.objective.sense == "max",
    )
    return Compiled(formulation, column_labels, np.concatenate(row_labels))


def _require_plain(model: Any) -> None:
    special = [
        name for name, each in model.variables.items() if "sos_type" in each.attrs or name in model.semi_continuous
    ]
    special += [name for name, each in model.constraints.items() if each.is_indicator]
    if special:
        raise CflibError(
            f"{special[0]} is a special ordered set, a semi-continuous variable or an indicator constraint. "
            "State it with binary variables."
        )


def _ordered(labels: xr.DataArray) -> xr.DataArray:
    return labels.transpose(*sorted(labels.dims, key=lambda dim: {"name": 0, "snapshot": 2}.get(str(dim), 1)))


def _like(values: Any, labels: xr.DataArray) -> np.ndarray:
    """One value for each label."""
    return xr.as_variable(getattr(values, "variable", values)).set_dims(labels.sizes).values.ravel()


def _names(family: str, labels: xr.DataArray, snapshots: pd.Index) -> list[str]:
    def texts(dim: Any) -> list[str]:
        index = labels.get_index(dim)
        numbers = snapshots.get_indexer(index) + 1 if dim == "snapshot" else np.zeros(1)
        return list(map(str, numbers if numbers.all() else index))

    if not labels.dims:
        return [family]
    return [f"{family}[{','.join(index)}]" for index in product(*map(texts, labels.dims))]


def _rows(
    family: str, constraint: Any, snapshots: pd.Index, column: np.ndarray, columns: int
) -> tuple[list[str], np.ndarray, sp.csr_array, Floats, Floats]:
    """Names, labels, matrix and sides. As in linopy's own solve, a row without variables does not count."""
    labels = _ordered(constraint.labels)
    variables, entries = (
        part.transpose(*labels.dims, ...).values.reshape(labels.size, constraint.nterm)
        for part in (constraint.vars, constraint.coeffs)
    )
    kept = (labels.values.ravel() != -1) & (variables != -1).any(axis=1)
    variables, entries = variables[kept], entries[kept]
    rows, terms = np.nonzero((variables != -1) & ~(np.abs(entries) <= _SMALLEST_ENTRY))
    if (column[variables[rows, terms]] < 0).any():
        raise CflibError(f"The constraint {family} uses {CONSTANT}, or a variable that was removed from the model.")
    matrix = sp.csr_array((entries[rows, terms], (rows, column[variables[rows, terms]])), shape=(kept.sum(), columns))
    signs, sides = _like(constraint.sign, labels)[kept], _like(constraint.rhs, labels)[kept]
    names = list(compress(_names(family, labels, snapshots), kept))
    lower, upper = np.where(signs == "<=", -np.inf, sides), np.where(signs == ">=", np.inf, sides)
    return names, labels.values.ravel()[kept], matrix.astype(float), lower, upper


def _objective(model: Any, column: np.ndarray, names: list[str]) -> tuple[Floats, Floats, float]:
    expression = model.objective.expression
    entries = np.nan_to_num(expression.coeffs.values.ravel(), nan=0.0, posinf=np.inf, neginf=-np.inf)
    if isinstance(expression, QuadraticExpression):
        second, first = np.sort(expression.vars.transpose("_factor", ...).values.reshape(2, -1), axis=0)
    else:
        first, second = expression.vars.values.ravel(), np.full(len(entries), -1)
    if len(mixed := np.flatnonzero((second != -1) & (first != second) & (entries != 0))):
        pair = " by ".join(names[column[each[mixed[0]]]] for each in (first, second))
        raise CflibError(f"The objective multiplies {pair}. A quadratic one may have only squares.")
    linear, squared = (column[first] >= 0) & (second == -1), second != -1
    cost = np.bincount(column[first[linear]], entries[linear], len(names))
    curvature = 2 * np.bincount(column[first[squared]], entries[squared], len(names))
    offset = 0.0
    if CONSTANT in model.variables:
        constant = model.variables[CONSTANT]
        offset = float(entries[first == constant.labels.item()].sum() * constant.lower.item())
    return cost.astype(float), curvature.astype(float), offset


def shift_model(model: Any, compiled: Compiled, sides: Floats, costs: Floats) -> None:
    """Add to the sides and the costs of a linopy model. They are by row and by column of its formulation."""
    by_label = np.zeros(max(each.labels.values.max(initial=0) for _, each in model.constraints.items()) + 2)
    by_label[compiled.row_labels] = sides
    for name, constraint in list(model.constraints.items()):
        steps = constraint.labels.copy(data=by_label[constraint.labels.values])
        if steps.any():
            constraint = model.constraints.data[name] = constraint.mutable()
            constraint.update(rhs=constraint.rhs + steps)
    if len(priced := np.flatnonzero(costs)):
        terms = xr.Dataset({"coeffs": ("_term", costs[priced]), "vars": ("_term", compiled.column_labels[priced])})
        objective = model.objective
        objective.expression = objective.expression + LinearExpression(terms, model)
