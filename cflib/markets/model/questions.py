"""From a question as the user gave it to conditions that a program can state."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from cflib.errors import CflibError
from cflib.markets.model.case import Model
from cflib.markets.model.conditions import Linear, Question, expanded
from cflib.markets.model.program import Quantity
from cflib.types import Given, Key
from cflib.wording import number

# In working units.
_STEP = 0.01  # what 'more than' adds: well clear of the solvers' tolerances
_LEAST_THRESHOLD = 1e-5  # the check could take 0 for a smaller one
_WHOLE = 1e-9


def entries(given: Given) -> Iterator[Given]:
    """One thing, or those of any nested lists. An indexed Pyomo component is one thing."""
    if isinstance(given, str | bytes) or hasattr(type(given), "parent_component") or not isinstance(given, Iterable):
        yield given
    else:
        for each in given:
            yield from entries(each)


def understand(model: Model, question: Given, mutable: Collection[Key]) -> tuple[Question, tuple[str, ...]]:
    notes: list[str] = []
    conditions: list[Linear] = []
    movable = set(mutable)
    for entry in entries(question):
        conditions += [entry] if isinstance(entry, Linear) else model.source.conditions(entry, movable, notes)
    if not conditions:
        raise CflibError("A question needs at least one condition.")
    for condition in conditions:
        for name in expanded(condition, model.formulation)[1]:
            if ("parameter", name) in movable:
                raise CflibError(f"{name} is in the question and may itself change: freeze it, or name a number.")
    stated = [_stated(condition, model, notes) for condition in conditions]
    return tuple(dict.fromkeys(stated)), tuple(dict.fromkeys(notes))


def _stated(condition: Linear, model: Model, notes: list[str]) -> Linear:
    """With `>` and `<` replaced, and a threshold that the check can tell from 0."""
    quantity = Quantity.of(condition, model.formulation, model.units)
    level = (condition.level - quantity.constant) * quantity.unit
    step = 10.0 ** round(math.log10(_STEP / quantity.unit))
    if condition.sense in ("<", ">"):
        way = 1 if condition.sense == ">" else -1
        if quantity.is_whole:
            step = (math.floor(way * level + _WHOLE) + 1 - way * level) / quantity.unit
        else:
            side = "above" if way > 0 else "below"
            notes.append(f"{side.capitalize()} {number(condition.level)} is read as at least {step:g} {side} it.")
        return replace(condition, sense=f"{condition.sense}=", level=float(f"{condition.level + way * step:.13g}"))
    excludes_zero = {">=": level > 0, "<=": level < 0, "==": level != 0}[condition.sense]
    if excludes_zero and abs(level) < _LEAST_THRESHOLD and not quantity.is_whole:
        raise CflibError(
            f"Beside the model's other numbers, the threshold in '{condition}' is too small to tell from 0. "
            f"Ask with > or <, which adds {step:g}."
        )
    return condition
