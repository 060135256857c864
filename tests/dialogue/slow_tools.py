"""A server whose default calls are short, and whose tools stall where `columns={"stall": ...}` says."""

import os
import time
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import patch

from cflib import CflibError
from cflib.deadline import Deadline
from cflib.dialogue import tools
from cflib.methods.problem import Outcome

CALL_SECONDS = 3


def run_tool(tool, arguments, root, ends_at):
    def hang(*_, **__):
        Path(root, f"{os.getpid()}.pid").touch()
        time.sleep(600)

    def use_all_the_time(*_):
        time.sleep(Deadline().remaining)
        return search_to_the_end

    def search_to_the_end(problem):
        time.sleep(problem.deadline.remaining)
        return Outcome()

    def compile_until_told(*_):
        while not Path(root, "go").exists():
            time.sleep(0.05)
        Path(root, "go").unlink()
        raise CflibError("Compiled.")

    stall = arguments.pop("columns", {}).get("stall")
    patches = {
        "reading": ("cflib.api.load", hang),
        "compiling": ("cflib.methods.choice.Method.load", use_all_the_time),
        "compiling long": ("cflib.methods.choice.Method.load", compile_until_told),
        "wording": ("cflib.report.answer.Answer.__str__", hang),
    }
    with patch(*patches[stall]) if stall else nullcontext():
        return tools.run_tool(tool, arguments, root, ends_at) | {"pid": os.getpid()}


def serve():
    from cflib.dialogue import calls, server

    calls.CALL_SECONDS = CALL_SECONDS
    calls._ENTRY = f"{__name__}:run_tool"
    server.serve()
