"""What a solution of the market does about the things that a question names."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from cflib.checking.dc import TOLERANCE
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.power.conditions import Commitment, Condition, Flow, Output, Price, Question, sign
from cflib.markets.uc.questions import quantity
from cflib.markets.uc.solution import outcomes
from cflib.wording import listing, number


def state(market: Any, question: Question) -> str:
    """A clause such as "g5 makes 233.75 MW". Two conditions on one quantity give it once."""
    return listing(list(dict.fromkeys(_state(market, condition) for condition in question)))


def meets(market: Any, condition: Condition) -> bool:
    if isinstance(condition, Commitment):
        return bool((market.commitment.loc[list(condition.hours), condition.unit] == condition.on).all())
    scale = market.case.scale
    level, factor = (condition.price, scale.price) if isinstance(condition, Price) else (condition.mw, scale.mw)
    return all(sign(condition) * (value - level) * factor >= -TOLERANCE for value in _values(market, condition))


def _values(market: Any, condition: Output | Flow | Price) -> list[float]:
    if isinstance(market, Dispatch) or isinstance(condition, Price):
        return [market.quantity(condition)]
    day = {name: values[None] for name, values in outcomes(market.case, market.operation).items()}
    return quantity(market.case, condition, day)[0, [hour - 1 for hour in condition.hours]].tolist()


def _when(market: Any, hours: Iterable[int]) -> str:
    listed = list(hours)
    return f" in {market.case.clock.name(listed)}" if listed else ""


def _state(market: Any, condition: Condition) -> str:
    if isinstance(condition, Commitment):
        on = market.commitment.loc[list(condition.hours), condition.unit]
        spans = [
            word + _when(market, on.index[on == status])
            for status, word in ((1, "on"), (0, "off"))
            if status in set(on)
        ]
        return f"{condition.unit} is {' and '.join(spans)}"
    if isinstance(condition, Price):
        return f"the price at bus {condition.bus} is {market.price_range(condition.bus).words()}"
    values = _values(market, condition)
    size = " to ".join(dict.fromkeys(map(number, (min(values), max(values)))))
    amount, negative = f"{size} MW{_when(market, condition.hours)}", size.startswith("-")
    if isinstance(condition, Flow):
        return _flow(market, condition, amount, negative and max(values) < 0)
    if not isinstance(market, Dispatch) and condition.unit in market.storage:
        return f"{condition.unit} delivers {amount}{' (below 0, it charges)' * negative}"
    return f"{condition.unit} makes {amount}"


def _flow(market: Any, flow: Flow, amount: str, backwards: bool) -> str:
    if not flow.to_bus:
        return f"the flow on {flow.from_bus} is {amount}{' (against its direction)' * backwards}"
    asides = [f"it runs from {flow.to_bus} to {flow.from_bus}"] * backwards
    if isinstance(market, Dispatch):
        joining = zip(market.case.lines, market.case.directions(flow.from_bus, flow.to_bus), strict=True)
        asides += [f"line {line.name} is congested" for line, way in joining if way and line.name in market.congested()]
    return f"the flow from {flow.from_bus} to {flow.to_bus} is {amount}" + f" ({'; '.join(asides)})" * bool(asides)
