"""The cost tables of a net, as pandapower's DC OPF reads them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cflib.errors import CflibError
from cflib.files.nets.cost_curves import with_pieces, with_quadratic_cost
from cflib.files.nets.tables import Element, Net, listed, numbers, table
from cflib.markets.dc.grid import Unit

CONSUMERS = ("load", "storage")  # their p_mw is a withdrawal, so as units they have the opposite sign


class Costs:
    """Hands out the cost of each element, and remembers what the user should be told about them."""

    def __init__(self, net: Net, whole: bool = False) -> None:
        """Unless `whole`, a quadratic cost becomes segments."""
        self._whole = whole
        poly, pwl = table(net, "poly_cost"), table(net, "pwl_cost")
        pwl = pwl[pwl.power_type != "q"] if len(pwl) else pwl
        terms = [numbers("poly_cost", poly, term).tolist() for term in ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2")]
        constants = numbers("pwl_cost", pwl, "cp0_eur", 0.0).tolist()
        poly_keys, pwl_keys = (list(zip(t.get("et", []), t.get("element", []), strict=True)) for t in (poly, pwl))
        self.polynomials = dict(zip(poly_keys, zip(*terms, strict=True), strict=True))
        self.curves = dict(zip(pwl_keys, zip(constants, pwl.get("points", []), strict=True), strict=True))
        seen: set[Element] = set()
        for key in poly_keys + pwl_keys:
            if key in seen:
                raise CflibError(f"net.{key[0]} {key[1]} has two costs for active power. Remove one.")
            seen.add(key)
        self.priced = seen
        self._free: list[str] = []
        self._mirrored: list[str] = []
        self._as_written: list[str] = []
        self._segments: list[int] = []
        self._excess = 0.0

    def price(self, unit: Unit, key: Element) -> Unit:
        sign = -1 if key[0] in CONSUMERS else 1
        if key in self.curves:
            constant, pieces = self.curves[key][0], self._pieces(key)
            if sign < 0 and len(pieces) > 1:
                raise CflibError(
                    f"{unit.name} is a {key[0]} with a cost of several pieces, which pandapower's OPF misreads. "
                    "Model it as a controllable sgen with negative output."
                )
            return with_pieces(unit, constant, [(start, end, sign * bid + 0.0) for start, end, bid in pieces])
        if key not in self.polynomials:
            self._free += [unit.name] * (unit.min_mw < unit.max_mw)
            return unit
        constant, linear, quadratic = (sign * term + 0.0 for term in self.polynomials[key])
        if self.is_concave_in_pandapower(unit, key):
            constant, _, quadratic = self.polynomials[key]
            self._as_written.append(unit.name)
        elif sign < 0 and (constant or quadratic):
            self._mirrored.append(unit.name)
        if not quadratic:
            return replace(unit, bids=(linear,), no_load_cost=constant)
        if self._whole and quadratic > 0:
            return replace(unit, bids=(linear,), no_load_cost=constant, quadratic=quadratic)
        unit, excess = with_quadratic_cost(unit, constant, linear, quadratic)
        self._segments += [len(unit.bids)] * (unit.min_mw < unit.max_mw)
        self._excess += excess
        return unit

    def is_concave_in_pandapower(self, unit: Unit, key: Element) -> bool:
        """Its OPF negates every term of a consumer's cost, where only the linear one should change sign."""
        is_convex = key in self.polynomials and self.polynomials[key][2] > 0
        return is_convex and key[0] in CONSUMERS and unit.min_mw < unit.max_mw

    def link_bid(self, index: int) -> float:
        key = ("dcline", index)
        constant, linear, quadratic = self.polynomials.get(key, (0.0, 0.0, 0.0))
        if key in self.curves:
            (start, end, linear), *more = self._pieces(key)
            rounding = 1e-12 * abs(linear)  # of slopes and constants that were worked out from points
            constant = abs(self.curves[key][0]) > rounding * (abs(start) + abs(end))
            quadratic = any(abs(bid - linear) > rounding for _, _, bid in more)
        if constant or quadratic:
            raise CflibError(f"The cost of DC line {index} must be one price per MWh, without other terms or pieces.")
        return linear

    def _pieces(self, key: Element) -> list[tuple[float, float, float]]:
        try:
            pieces = [(float(start), float(end), float(bid)) for start, end, bid in self.curves[key][1]]
        except (TypeError, ValueError):
            pieces = []
        if not pieces or not np.isfinite(pieces).all():
            raise CflibError(f"The pwl_cost of net.{key[0]} {key[1]} must be a list of [from MW, to MW, slope].")
        return [piece for piece in pieces if piece[0] != piece[1]] or pieces[:1]  # a point given twice adds nothing

    def notes(self) -> list[str]:
        notes = []
        if self._segments:
            excess = f", plus {self._excess:.2g} $/h where a cost is near zero or negative" * (self._excess >= 0.01)
            notes.append(
                f"Quadratic costs are replaced by {sum(self._segments)} linear segments. The market's cost is at "
                f"most 0.1 % too high{excess}; outputs and prices can be off by a segment."
            )
        if self._free:
            notes.append(f"No cost is given for {listed(self._free)}; it is taken as 0.")
        if self._mirrored:
            notes.append(
                f"As in pandapower's OPF, the constant and quadratic cost terms of {listed(self._mirrored)} count with "
                "the opposite sign."
            )
        if self._as_written:
            notes.append(
                f"The convex cost of {listed(self._as_written)} counts as it is written. pandapower's OPF gives its "
                "constant and quadratic terms the opposite sign, and so solves another market."
            )
        return notes
