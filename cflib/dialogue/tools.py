"""What a tool does, in a worker process: confine the files, call the public function, and give words and numbers."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

import cflib
from cflib.errors import CflibError

_FILES = "case", "demand", "schedule", "history"
_LOADING = "market", "outages", "emergency", "columns"


def run_tool(tool: str, arguments: dict[str, Any], root: str) -> dict[str, Any]:
    os.chdir(root)
    arguments = arguments | {
        name: _confined(typed, Path(root), name) for name in _FILES if isinstance(typed := arguments.get(name), str)
    }
    case = cflib.load(arguments.pop("case"), **{name: arguments.pop(name) for name in _LOADING if name in arguments})
    result = getattr(cflib, tool)(case, **arguments)
    if tool == "skips":
        from cflib.skipping.table import headline

        text = "\n".join(
            [*headline(result), *(f"{row.question}: {row.why or row.note}" for row in result.itertuples())]
        )
        numbers = result.attrs | {"rows": result.to_dict("records")}
    else:
        text, numbers = str(result), result.to_dict()
    return {"text": text} | json.loads(json.dumps(numbers), parse_constant=lambda _: None)  # JSON has no infinity


def _confined(typed: str, root: Path, argument: str) -> str:
    """The name of a case, or the path of a file under the root.

    Its folder must lie under the root too: a .m file loads the cases beside it, and its reader admits no others.
    """
    path = root / os.path.expanduser(typed)
    folder = Path(os.path.realpath(path.parent))
    resolved = os.path.realpath(folder) == str(folder)  # not so if the path passes through a loop of links
    if not (
        resolved and folder.is_relative_to(root) and Path(os.path.realpath(folder / path.name)).is_relative_to(root)
    ):
        raise CflibError(f"{argument}: {typed!r} is not a file under {root}, the only folder that this server reads.")
    if os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):
        raise CflibError(f"{argument}: {typed!r} is not a regular file.")
    is_name = argument == "case" and not (path.suffix and os.path.isfile(path))
    return typed if is_name and ".." not in path.parts else str(folder / path.name)
