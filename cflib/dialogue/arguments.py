"""The arguments of the tools, as a client sees them."""

from __future__ import annotations

import inspect
from typing import Annotated, Any, Literal

from pydantic import Field

import cflib
from cflib.dialogue.calls import CALL_SECONDS, DEFAULT_SECONDS, MOST_SECONDS
from cflib.errors import CflibError, find_name

_Names = str | int | list[str | int]
# The arguments that are served. Those that write files or reach other machines are not among them.
_ARGUMENTS: dict[str, tuple[Any, str]] = {
    "case": (
        str,
        "A name such as example5, case118, uc/example or uc/case30; or a file under the server's folder: "
        "a grid, a fleet, a model as .lp or .mps, or a PyPSA network as .nc or a CSV folder.",
    ),
    "question": (
        str,
        "Such as 'g5 >= 400', 'price 4 <= 30', 'g2 on at 8' or 'why was g5 skipped?'. On a model, linear in its own "
        "names, where * sums the matches: 'p(g5_*) >= 40'. On PyPSA, 'NAME >= 40 at 4' or 'p_nom of NAME >= 60'.",
    ),
    "demand": (str | dict[str, float] | list[float], "MW by load for a grid, MW per period for a fleet, or a file."),
    "market": (Literal["whole", "simple"], "All that the source states, or the paper's model."),
    "outages": (str | list[str], "For a grid: 'lines', or the branches whose loss it must survive, as ['1-4']."),
    "emergency": (float, "The rating after an outage, as a multiple of the normal one."),
    "columns": (
        dict[str, str],
        "Maps a table's labels to cflib's: for units as {'Price': 'bid'}, and for a demand's MW as {'ND': 'mw'}.",
    ),
    "step": (int, "The minutes of a fleet's period, for tables that have no clock."),
    "schedule": (str | dict[str, float | list[float]], "The operator's outputs or commitments by unit, or a file."),
    "solver": (str, "highs, scip or gurobi."),
    "gap": (float, "Solve a mixed-integer market only to this relative gap, such as 0.001."),
    "time_limit": (
        float,
        f"Seconds: {DEFAULT_SECONDS} by default, and cut to {MOST_SECONDS}. "
        f"Up to the default, the whole call ends within {CALL_SECONDS} s.",
    ),
    "method": (str, "The search; by default the exact one for the request."),
    "history": (str, "A file of past demands, for the methods that use them."),
    "vary": (
        str | list[str],
        "What may change: demand (default), loads, capacity, ratings, reserves or bids. PyPSA has no default, and "
        "also capital_cost and global_constraints. On a model: a pattern of constraints, whose sides move, or "
        "'upper PATTERN', 'lower PATTERN' or 'cost PATTERN' of variables.",
    ),
    "only": (_Names, "The only inputs that may move."),
    "freeze": (_Names, "Inputs that may not move."),
    "max_change": (
        float | str | list[float | str] | dict[str, Any],
        "50, '10%' or [-5, 20]; or such by input or kind.",
    ),
    "weights": (dict[str, float], "The distance that one MW or $/MWh counts for, by input or kind."),
    "keep_total": (bool, "Total demand stays the same."),
    "max_inputs": (int, "At most this many inputs change."),
    "alternatives": (int, "Up to this many further answers that use other inputs."),
    "strict": (bool, "The question must hold in every optimal solution."),
    "margin": (float, "In unit commitment, the MW by which a rival schedule must miss the demand."),
    "proposition1": (bool, "Add the paper's Proposition 1 as a constraint."),
    "part": (str, "Only this part of the result, such as 'prices', 'generation/g5', 'alternatives/0' or 'text'."),
    "offset": (int, "With part: the entry to start from, counted from 0."),
}


def parameters(tool: str) -> list[inspect.Parameter]:
    return [_parameter(argument) for argument in _served(tool)]


def refuse_unknown(tool: str, arguments: dict[str, Any]) -> None:
    """The SDK would drop a misspelt argument, and answer another question than the one that was meant."""
    for argument in arguments.keys() - _served(tool):
        meant = find_name(argument, _served(tool), f"argument of {tool}")
        raise CflibError(f"The argument {argument!r} is spelt {meant!r}.")


def _served(tool: str) -> list[str]:
    own = {*inspect.signature(getattr(cflib, tool)).parameters, *inspect.signature(cflib.load).parameters}
    return [argument for argument in _ARGUMENTS if argument in own or argument in ("part", "offset")]


def _parameter(argument: str) -> inspect.Parameter:
    kind, description = _ARGUMENTS[argument]
    needed = argument in ("case", "question")
    annotation: Any = Annotated[kind if needed else kind | None, Field(description=description)]
    default = inspect.Parameter.empty if needed else None
    return inspect.Parameter(argument, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
