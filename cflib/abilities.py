"""Match what a request needs with what each method can do."""

from __future__ import annotations

from collections.abc import Mapping

from cflib.errors import CflibError, find_name
from cflib.inputs import Inputs
from cflib.problem import Method
from cflib.question import Price, Question

ABILITIES = {
    "demand": "vary='demand'",
    "capacity": "vary='capacity'",
    "ratings": "vary='ratings'",
    "bids": "vary='bids'",
    "several bids": "more than one mutable bid",
    "mixed": "bids together with other inputs",
    "joint bids": "'and' with bids, unless strict",
    "price": "price questions",
    "strict": "strict=True",
    "keep_total": "keep_total=True",
    "proposition1": "proposition1=True",
}


def needs(question: Question, inputs: Inputs, strict: bool, proposition1: bool) -> set[str]:
    """The abilities that a request calls for."""
    bids = int(inputs.of_kind("bids").sum())
    prices = sum(isinstance(condition, Price) for condition in question)
    flags = {
        "several bids": bids > 1,
        "mixed": 0 < bids < len(inputs),
        "joint bids": bids > 0 and len(question) - prices > 1 and not strict,
        "price": prices > 0,
        "strict": strict,
        "keep_total": inputs.keep_total,
        "proposition1": proposition1,
    }
    return inputs.kinds | {ability for ability, needed in flags.items() if needed}


def choose_method(methods: Mapping[str, Method], asked: str, needed: set[str]) -> str:
    """The name of the method to run, or an error that names a combination that works."""
    able = [name for name, method in methods.items() if needed <= method.can]
    if asked != "auto":
        name = find_name(asked, methods, "method")
        if name in able:
            return name
        if able:
            raise CflibError(f"Method {name!r} cannot honour {_words(needed - methods[name].can)}. Use {able[0]!r}.")
    elif able:
        return able[0]
    nearest = min(methods, key=lambda name: len(needed - methods[name].can))
    lacking = _words(needed - methods[nearest].can)
    raise CflibError(f"No method supports {_words(needed)} at once. Without {lacking}, method {nearest!r} does.")


def _words(abilities: set[str]) -> str:
    return " and ".join(words for ability, words in ABILITIES.items() if ability in abilities)
