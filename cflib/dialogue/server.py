"""The MCP server. Tools run in worker processes, which are silent and can be stopped."""

from __future__ import annotations

import asyncio
import inspect
import json
import os
from typing import Annotated, Any, Literal

from mcp.server.mcpserver import MCPServer
from mcp.server.mcpserver.exceptions import ToolError
from mcp.types import CallToolResult, TextContent, ToolAnnotations
from pydantic import Field

import cflib
from cflib.dialogue import tools
from cflib.errors import CflibError, find_name
from cflib.study.running import Submit, workers
from cflib.study.worker import Call

DEFAULT_SECONDS, MOST_SECONDS = 40, 300
_GRACE_SECONDS = 180  # for reading the case, and for compiling after an installation
_AT_ONCE = 2
_INSTRUCTIONS = (
    "cflib explains the decisions of a power market: DC optimal power flow on a grid, or unit commitment of a fleet. "
    "Start with solve for the names and the dispatch. Quote numbers only from the results, with their status: "
    "'minimal' is proved, 'found' is checked but may not be the smallest. Calls share no state: for a follow-up, "
    "repeat the call with the arguments that change."
)
_TOOLS = {
    "solve": "Clear the market: its cost, each unit's output, and the prices and flows or the commitments.",
    "why": "Say why the market does not meet a question: the limits to blame, the extra cost, and who would give way.",
    "explain": "Find the smallest change of demand, bids or limits under which the market meets a question.",
    "skips": "List every unit that is in merit and not dispatched, with the cause and the nearest demand and own bid.",
}
_Names = str | int | list[str | int]
# The arguments that are served. Those that write files or reach other machines are not among them.
_ARGUMENTS: dict[str, tuple[Any, str]] = {
    "case": (str, "A name such as example5, case118, uc/example or uc/case30, or a file under the server's folder."),
    "question": (str, "Such as 'g5 >= 400', 'price 4 <= 30', 'g2 on at 8' or 'why was g5 skipped?'."),
    "demand": (str | dict[str, float] | list[float], "MW by load for a grid, MW per hour for a fleet, or a file."),
    "market": (Literal["whole", "simple"], "All that the source states, or the paper's model."),
    "outages": (str | list[str], "For a grid: 'lines', or the branches whose loss it must survive, as ['1-4']."),
    "emergency": (float, "The rating after an outage, as a multiple of the normal one."),
    "columns": (dict[str, str], "Maps the labels of a table of units to cflib's, as {'Price': 'bid'}."),
    "schedule": (str | dict[str, float | list[float]], "The operator's outputs or commitments by unit, or a file."),
    "solver": (str, "highs, scip or gurobi."),
    "gap": (float, "Solve a fleet only to this relative gap, such as 0.001."),
    "time_limit": (float, f"Seconds: {DEFAULT_SECONDS} by default, and cut to {MOST_SECONDS}."),
    "method": (str, "The search; by default the exact one for the request."),
    "history": (str, "A file of past demands, for the methods that use them."),
    "vary": (str | list[str], "What may change: demand (default), loads, capacity, ratings, reserves or bids."),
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
}


class _Server(MCPServer):
    async def call_tool(self, name: str, arguments: dict[str, Any], *rest: Any, **named: Any) -> Any:
        """The SDK would drop a misspelt argument, and answer another question than the one that was meant."""
        try:
            for argument in arguments.keys() - _served(name) if name in _TOOLS else ():
                meant = find_name(argument, _served(name), f"argument of {name}")
                raise CflibError(f"The argument {argument!r} is spelt {meant!r}.")
        except CflibError as error:
            raise ToolError(str(error)) from error
        return await super().call_tool(name, arguments, *rest, **named)


def serve() -> None:
    """Serve the current folder over standard input and output, until the client leaves."""
    server, root = _Server("cflib", instructions=_INSTRUCTIONS, log_level="WARNING"), os.path.realpath(os.getcwd())
    hints = ToolAnnotations(read_only_hint=True, open_world_hint=False)
    with workers(_AT_ONCE, None) as submit:
        for name, description in _TOOLS.items():
            server.add_tool(_tool(name, submit, root), name, description=description, annotations=hints)
        server.run("stdio")


def _served(name: str) -> list[str]:
    own = {*inspect.signature(getattr(cflib, name)).parameters, *inspect.signature(cflib.load).parameters}
    return [argument for argument in _ARGUMENTS if argument in own]


def _tool(name: str, submit: Submit, root: str) -> Any:
    async def tool(**given: Any) -> CallToolResult:
        arguments = {argument: value for argument, value in given.items() if value is not None}
        seconds = arguments["time_limit"] = min(arguments.get("time_limit", DEFAULT_SECONDS), MOST_SECONDS)
        entry, patience = f"{tools.__name__}:run_tool", max(0, seconds) + _GRACE_SECONDS
        reply = await asyncio.wrap_future(
            submit(Call(entry, {"tool": name, "arguments": arguments, "root": root}, patience))
        )
        if reply.failure:
            raise ToolError(reply.message)
        result = reply.value | {"time_limit": seconds}
        numbers = json.dumps({field: value for field, value in result.items() if field != "text"})
        return CallToolResult(
            content=[TextContent(type="text", text=text) for text in (result["text"], numbers)],
            structured_content=result,
        )

    def parameter(argument: str) -> inspect.Parameter:
        (kind, description), needed = _ARGUMENTS[argument], argument in ("case", "question")
        annotation: Any = Annotated[kind if needed else kind | None, Field(description=description)]
        default = inspect.Parameter.empty if needed else None
        return inspect.Parameter(argument, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)

    signature = inspect.Signature([parameter(argument) for argument in _served(name)], return_annotation=CallToolResult)
    vars(tool)["__signature__"], tool.__name__ = signature, name
    return tool
