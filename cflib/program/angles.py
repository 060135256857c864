"""The angles of a grid follow from its balances. Eliminating them leaves shift factors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from cflib.deadline import check_time
from cflib.errors import CflibError
from cflib.program.parametric import ParametricProgram
from cflib.types import Floats

_NOISE = 1e-11
_CHUNK = 32  # right-hand sides at a time, so that they stay in the processor's cache


class Angles:
    """The balances that determine the angles, factorised. `columns` and `rows` are those that remain."""

    def __init__(self, lp: ParametricProgram) -> None:
        self.columns = np.setdiff1d(np.arange(lp.columns), lp.angles)
        self.rows, self._balances = np.setdiff1d(np.arange(lp.matrix.shape[0]), lp.angle_rows), lp.angle_rows
        self.in_rows = lp.matrix[self.rows][:, lp.angles]
        try:
            self.solve = splu(lp.matrix[lp.angle_rows][:, lp.angles].tocsc()).solve
        except RuntimeError as error:
            raise CflibError("The grid's reactances cancel out, so its flows are not determined.") from error

    def completed(self, lp: ParametricProgram, dispatch: Floats) -> Floats:
        """The remaining columns' values, with the angles that go with them under this program's limits."""
        values = np.zeros(lp.columns)
        values[self.columns] = dispatch
        values[lp.angles] = self.solve((lp.row_lower - lp.matrix @ values)[lp.angle_rows])
        return values

    def of_column(self, coefficients: Floats) -> Floats:
        """What a column does to the remaining rows once the angles have followed."""
        return coefficients[self.rows] - self.in_rows @ self.solve(coefficients[self._balances])

    def by_column(self, coefficients: sp.sparray) -> Iterator[Floats]:
        """The same for many columns, a few at a time."""
        direct, injections = (sp.csr_array(coefficients)[rows].tocsc() for rows in (self.rows, self._balances))
        for start in range(0, direct.shape[1], _CHUNK):
            check_time()
            some = slice(start, start + _CHUNK)
            yield _cleaned(direct[:, some].toarray() - self.in_rows @ self.solve(injections[:, some].toarray()))

    def injections(self, coefficients: sp.csr_array) -> sp.csr_array:
        """What some columns put into the balances, with a row for each column."""
        return coefficients[self._balances].T.tocsr()

    def of_rows(self, on_angles: Floats, injections: sp.csr_array) -> Floats:
        """What those columns do, through the angles, to rows with these coefficients on the angles."""
        return _cleaned(-(injections @ self.solve(on_angles.T, "T")).T)

    def eliminate(self, parts: Sequence[sp.csr_array], first: int, into: Sequence[Floats]) -> None:
        """Write the factors of each part's columns on the remaining rows from `first` on, by the fewer solves."""
        widths = np.cumsum([part.shape[1] for part in parts])
        if first == 0 and widths[-1] <= 2 * len(self.rows):
            for part, factors in zip(parts, into, strict=True):
                for at, chunk in enumerate(self.by_column(part)):
                    factors[:, at * _CHUNK : (at + 1) * _CHUNK] = chunk
            return
        whole = sp.hstack(parts, format="csr")
        injections = self.injections(whole)
        for start in range(first, len(self.rows), _CHUNK):
            check_time()
            some = slice(start, start + _CHUNK)
            chunk = _cleaned(whole[self.rows[some]].toarray() + self.of_rows(self.in_rows[some].toarray(), injections))
            for factors, part in zip(into, np.split(chunk, widths[:-1], axis=1), strict=True):
                factors[some] = part


def _cleaned(factors: Floats) -> Floats:
    factors[np.abs(factors) < _NOISE] = 0.0
    return factors
