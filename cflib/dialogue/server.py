"""The MCP server. Tools run in worker processes, which are silent and can be stopped."""

from __future__ import annotations

import asyncio
import inspect
import json
import os
from collections.abc import Awaitable, Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from mcp.server.mcpserver import Context, MCPServer
from mcp.server.mcpserver.exceptions import ToolError
from mcp.types import CallToolResult, ToolAnnotations

from cflib.dialogue import results
from cflib.dialogue.arguments import parameters, refuse_unknown
from cflib.dialogue.calls import Report, Runner
from cflib.dialogue.tools import FILES
from cflib.errors import CflibError
from cflib.workers.safe_path import safe_path

_KEPT_RESULTS = 8
_INSTRUCTIONS = (
    "cflib explains the decisions of a power market: DC optimal power flow on a grid, unit commitment of a fleet, "
    "or the user's own model, as an LP or MPS file or a PyPSA network. "
    "Start with solve for the names and the dispatch. Quote numbers only from the results, with their status: "
    "'minimal' is proved, 'found' is checked but may not be the smallest. For a follow-up, "
    "repeat the call with the arguments that change. A large result is summarised: 'left_out' names what is missing, "
    "and the same call with 'part' gives it."
)
_TOOLS = {
    "solve": "Clear the market: its cost, each unit's output, and the prices and flows or the commitments.",
    "why": "Say why the market does not meet a question: the limits to blame, the extra cost, and who would give way.",
    "explain": "Find the smallest change of demand, bids or limits under which the market meets a question.",
    "skips": "List every unit that is in merit and not dispatched, with the cause and the nearest demand and own bid.",
}


def serve(folder: str | None = None) -> None:
    """Serve a folder, by default the current one, over standard input and output, until the client leaves."""
    root = _root(folder)
    # For the whole time, because a resource tracker that dies is started again at its next use.
    with safe_path(), closing(Runner(root)) as runner:
        _Server(root, runner).run("stdio")


def _root(folder: str | None) -> str:
    if folder:
        root = os.path.realpath(os.path.expanduser(folder))
        if not os.path.isdir(root):
            raise CflibError(f"Cannot serve {folder!r}: {root} is not a folder.")
        return root
    root = os.path.realpath(os.getcwd())
    home = os.path.expanduser("~")
    if os.path.dirname(root) == root:
        where = "the root folder"
    elif os.path.isdir(home) and os.path.samefile(root, home):
        where = "your home folder"
    else:
        return root
    raise CflibError(
        f"The server was started in {where}, {root}, and would read any file under it. Name the folder with your "
        'cases: cflib mcp FOLDER, or in the client\'s settings "args": ["mcp", "FOLDER"].'
    )


class _Server(MCPServer):
    def __init__(self, root: str, runner: Runner) -> None:
        super().__init__("cflib", instructions=_INSTRUCTIONS, log_level="WARNING")
        self._root = root
        self._runner = runner
        # The latest results that were too large. A second search takes as long again, and may end elsewhere.
        self._kept: dict[str, results.Result] = {}
        hints = ToolAnnotations(read_only_hint=True, open_world_hint=False)
        for name, description in _TOOLS.items():
            self.add_tool(self._tool(name), name, description=description, annotations=hints)

    async def call_tool(self, name: str, arguments: dict[str, Any], *rest: Any, **named: Any) -> Any:
        try:
            if name in _TOOLS:
                refuse_unknown(name, arguments)
            return await super().call_tool(name, arguments, *rest, **named)
        except (CflibError, ToolError) as error:
            message = results.clipped_error(str(error))  # it may quote an argument of any length
            if isinstance(error, ToolError) and message == str(error):
                raise
            raise ToolError(message) from error

    def _tool(self, name: str) -> Callable[..., Awaitable[CallToolResult]]:
        async def tool(context: Context, **given: Any) -> CallToolResult:
            arguments = {argument: value for argument, value in given.items() if value is not None}
            try:
                return results.as_sent(await self._result(name, arguments, context.report_progress))
            except CflibError as error:
                raise ToolError(str(error)) from error

        context = inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=Context)
        vars(tool)["__signature__"] = inspect.Signature([context, *parameters(name)], return_annotation=CallToolResult)
        tool.__name__ = name
        return tool

    async def _result(self, tool: str, arguments: dict[str, Any], report: Report) -> results.Result:
        part = arguments.pop("part", "")
        offset = arguments.pop("offset", 0)
        if offset and not part:
            raise CflibError("offset counts the entries of a part: give part too.")
        key = self._key(tool, arguments)
        if part and key in self._kept:
            whole = self._kept[key]
        else:
            whole = await self._runner.run(tool, arguments, report)
        is_small = await asyncio.to_thread(results.fits, whole)
        self._kept.pop(key, None)
        if not is_small:
            self._kept[key] = whole
            if len(self._kept) > _KEPT_RESULTS:
                del self._kept[next(iter(self._kept))]
        if part:
            return await asyncio.to_thread(results.part_of, whole, part, offset)
        return whole if is_small else await asyncio.to_thread(results.summary, whole)

    def _key(self, tool: str, arguments: dict[str, Any]) -> str:
        """A call is another once one of its files has changed."""
        changed = {}
        for name in FILES:
            if isinstance(typed := arguments.get(name), str):
                with suppress(OSError, ValueError):
                    path = Path(self._root, os.path.expanduser(typed))
                    changed[name] = [each.stat().st_mtime_ns for each in (path, *sorted(path.glob("*.csv")))]
        return json.dumps([tool, arguments, changed], sort_keys=True)
