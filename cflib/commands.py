"""What the command line and the MCP tools share. Heavy imports wait until a command runs."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING

import cflib

if TYPE_CHECKING:
    from cflib.types import Given


def take_load_options(options: dict[str, Given]) -> dict[str, Given]:
    """Remove from a command's options those that are for `cflib.load`, and return them."""
    _source, *names = inspect.signature(cflib.load).parameters
    return {name: options.pop(name) for name in names if name in options}


def brief_text(answer: cflib.Answer) -> str:
    """An answer without its cause and its effects on the market, which take further solves."""
    from cflib.report.sentences import sentences

    return str(sentences(answer, [], [], solving=False))
