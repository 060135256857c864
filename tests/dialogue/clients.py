"""A server over standard input and output, and the SDK's own client of it."""

import json
import os
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from anyio.from_thread import start_blocking_portal
from mcp import Client, StdioServerParameters

import cflib

COMMAND = str(Path(sys.executable).with_name("cflib"))


def environment(**further):
    own = {name: value for name, value in os.environ.items() if name != "PYTHONSAFEPATH"}
    return own | {"PYTHONPATH": str(Path(cflib.__file__).parents[1])} | further


class Session:
    def __init__(self, portal, client):
        self.portal = portal
        self.client = client

    def start(self, tool, on_progress=None, **arguments):
        """A future, whose `cancel` cancels the call."""

        async def report(*progress):
            if on_progress:
                on_progress(*progress)

        return self.portal.start_task_soon(partial(self.client.call_tool, tool, arguments, progress_callback=report))

    def call(self, tool, **arguments):
        result = self.start(tool, **arguments).result()
        assert size(result) < 40_000
        return result


@contextmanager
def connected(command, cwd, **variables):
    server = StdioServerParameters(command=command[0], args=command[1:], cwd=cwd, env=environment(**variables))
    with start_blocking_portal() as portal, portal.wrap_async_context_manager(Client(server)) as client:
        yield Session(portal, client)


def size(result):
    return len(json.dumps(result.model_dump(by_alias=True)))


def error(result):
    assert result.is_error
    return result.content[0].text
