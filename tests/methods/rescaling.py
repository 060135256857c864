"""Cases and conditions in other units of power and price."""

from dataclasses import replace

from cflib.markets.dc.grid import Grid

_MW = [
    "min_mw",
    "max_mw",
    "mw",
    "rating_mw",
    "emergency_mw",
    "mw_per_radian",
    "ramp_up_mw",
    "ramp_down_mw",
    "startup_mw",
    "shutdown_mw",
    "initial_mw",
]
_MONEY = ["no_load_cost", "startup_cost", "shutdown_cost"]


def rescaled(item, mw, price):
    """A unit, a load, a line or a condition in other units."""
    factors = (
        dict.fromkeys(_MW, mw)
        | dict.fromkeys(_MONEY, mw * price)
        | {"bid": price, "price": price, "quadratic": price / mw}
    )
    changes = {name: value * factors[name] for name, value in vars(item).items() if name in factors and value}
    for name, factor in (("bids", price), ("breakpoints_mw", mw)):
        if hasattr(item, name):
            changes[name] = tuple(value * factor for value in getattr(item, name))
    return replace(item, **changes)


def rescaled_and_reordered(case, mw, price):
    parts = ("units", "loads", "branches", "links") if isinstance(case, Grid) else ("units",)
    changes = {part: tuple(rescaled(item, mw, price) for item in getattr(case, part))[::-1] for part in parts}
    if isinstance(case, Grid):
        return replace(case, **changes, fixed_mw=tuple(each * mw for each in case.fixed_mw))
    return replace(case, **changes, demand_mw=tuple(case.demand * mw))
