"""LP and MPS files, which HiGHS reads."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import highspy
import numpy as np
import scipy.sparse as sp

from cflib.errors import CflibError
from cflib.files import limits
from cflib.files.code_pages import decode
from cflib.files.disk import name_and_suffix, read_unzipped
from cflib.markets.model.formulation import Formulation
from cflib.markets.model.names import Names
from cflib.markets.model.sources.source import LIMIT_KINDS, Source
from cflib.types import Floats, Key

_ENDS = {".lp": "end", ".mps": "ENDATA"}
_SMALLEST_ENTRY = 1e-12  # the least that HiGHS can be told to keep
_PULP_MAXIMISES = re.compile(r"\*SENSE:Maximize", re.I)


class HighsSource(Source):
    """A model that HiGHS holds."""

    def __init__(self, highs: Any, name: str, notes: tuple[str, ...] = ()) -> None:
        self.name = name
        self.notes = notes
        self._model = highs.getModel()
        self.formulation = _formulation(self._model)

    def changed(self, values: Mapping[Key, float]) -> Self:
        return type(self)(self.applied(values), self.name, self.notes)

    def applied(self, values: Mapping[Key, float]) -> Any:
        formulation, highs = self.formulation, _silent_highs()
        highs.passModel(self._model)
        lower, upper, cost = formulation.lower.copy(), formulation.upper.copy(), formulation.cost.copy()
        for (kind, name), value in values.items():
            before = self.input((kind, name)).value
            if kind == "cost":
                columns = self.priced(str(name))
                cost[columns] += value - before
                highs.changeColsCost(len(columns), np.array(columns, np.int32), cost[columns])
                continue
            limit = self.limit_of((kind, name))
            of_constraint, moves_lower, moves_upper = LIMIT_KINDS[kind]
            for ends, moves in ((lower, moves_lower), (upper, moves_upper)):
                if moves:
                    ends[limit] = value + (ends[limit] - before)
            if of_constraint:
                highs.changeRowBounds(limit - formulation.columns, lower[limit], upper[limit])
            else:
                highs.changeColBounds(limit, lower[limit], upper[limit])
        return highs


def _silent_highs() -> Any:
    highs: Any = highspy.Highs()
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", _SMALLEST_ENTRY)
    highs.setOptionValue("large_matrix_value", np.inf)
    return highs


def read_model_file(path: Path) -> HighsSource:
    name, suffix = name_and_suffix(path)
    text, code_page = decode(read_unzipped(path), ())
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a\0 \t\n") + "\n"
    if not re.search(rf"(?<!\S){_ENDS[suffix]}(?!\S)", text[-(2**16) :], re.I):
        raise CflibError(
            f"{path} is cut short, or is no {suffix[1:].upper()} file: it lacks its last line, {_ENDS[suffix]}."
        )
    highs, warnings = _read(text, suffix, path)
    limits.check_count(highs.getNumCol(), "variables", path)
    limits.check_count(highs.getNumRow(), "constraints", path)
    notes = [f"HiGHS says of the file: {warning}." for warning in warnings[:3]]
    if code_page:
        notes.append(f"The file is not in Unicode, so its names were read in the code page {code_page}.")
    if suffix == ".mps" and _PULP_MAXIMISES.match(text) and "OBJSENSE" not in text:
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        notes.append("The objective is maximised, as the file's first comment says. Most solvers would minimise it.")
    return HighsSource(highs, name, tuple(notes))


def _read(text: str, suffix: str, path: Path) -> tuple[Any, list[str]]:
    """The model and the reader's warnings. HiGHS reads on past what it cannot place, which would be another model."""
    highs, messages = _silent_highs(), []
    highs.cbLogging.subscribe(lambda event: messages.append(event.message))
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, f"model{suffix}")
        copy.write_text(text, encoding="utf-8")
        try:
            status = highs.readModel(str(copy))
        except UnicodeDecodeError:  # a message quotes part of a letter
            status = highspy.HighsStatus.kError
    highs.cbLogging.clear()
    errors, warnings = (
        [_brief(message.removeprefix(word), copy) for message in messages if message.startswith(word)]
        for word in ("ERROR:", "WARNING:")
    )
    skipped = [warning for warning in warnings if "ignored" in warning and "tolerance" not in warning]
    if status == highspy.HighsStatus.kError or skipped:
        cause = next(iter([*errors, *skipped]), "it is not well formed")
        raise CflibError(f"Cannot read {path} as an {suffix[1:].upper()} file. HiGHS says: {cause}.")
    return highs, warnings


def _brief(message: str, copy: Path) -> str:
    """Its first line, with the line of the file that it is about."""
    first = message.strip().splitlines()[0].replace(str(copy), "the file")[:200].rstrip(".")
    place = re.search(r"--> .*:(\d+):\d+", message)
    return f"{first} (line {place[1]})" if place else first


def _formulation(model: Any) -> Formulation:
    lp = model.lp_
    columns, rows, stored = lp.num_col_, lp.num_row_, lp.a_matrix_
    variables = Names(lp.col_names_ or [f"c{at}" for at in range(columns)])
    compressed = sp.csc_array if stored.format_ == highspy.MatrixFormat.kColwise else sp.csr_array
    matrix = compressed((np.array(stored.value_, float), stored.index_, stored.start_), shape=(rows, columns))
    kinds = np.array([int(kind) for kind in lp.integrality_], int)
    if len(semi := np.flatnonzero(kinds > int(highspy.HighsVarType.kInteger))):
        raise CflibError(f"{variables[semi[0]]} is semi-continuous. State that with a binary variable.")
    return Formulation(
        variables=variables,
        constraints=Names(lp.row_names_ or [f"r{at}" for at in range(rows)]),
        matrix=sp.csr_array(matrix),
        lower=np.r_[lp.col_lower_, lp.row_lower_],
        upper=np.r_[lp.col_upper_, lp.row_upper_],
        domain=(np.full(columns, -np.inf), np.full(columns, np.inf)),
        integer=np.flatnonzero(kinds),
        cost=np.array(lp.col_cost_, float),
        curvature=_curvature(model.hessian_, variables),
        offset=lp.offset_,
        maximise=lp.sense_ == highspy.ObjSense.kMaximize,
    )


def _curvature(hessian: Any, variables: Names) -> Floats:
    if not hessian.dim_:
        return np.zeros(len(variables))
    entries = sp.csc_array((hessian.value_, hessian.index_, hessian.start_), shape=(hessian.dim_,) * 2).tocoo()
    if len(mixed := np.flatnonzero((entries.row != entries.col) & (entries.data != 0))):
        first, second = variables[entries.row[mixed[0]]], variables[entries.col[mixed[0]]]
        raise CflibError(f"The objective multiplies {first} by {second}. A quadratic one may have only squares.")
    return np.pad(entries.diagonal(), (0, len(variables) - hessian.dim_))
