"""A method's revision: a digest of the code that it runs, so that its rows are not reused once that has changed."""

from __future__ import annotations

import ast
from functools import cache
from pathlib import Path

from cflib.methods.choice import methods_for
from cflib.protocol.case import Case
from cflib.workers.journal import key_of

_ROOT = Path(__file__).parents[2]
_OWN = "cflib.methods.", "cflib.program."  # what a method's result and time depend on, beyond the market


def revision(case: Case, method: str) -> str:
    """Empty for a name that is no method's."""
    known = methods_for(case.market.structure.integer).get(method)
    return _revision(_ROOT, f"cflib.methods.{known.entry.partition(':')[0]}") if known else ""


@cache
def _revision(root: Path, module: str) -> str:
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name.startswith(_OWN) and name not in sources:
            sources[name] = (root / f"{name.replace('.', '/')}.py").read_text(encoding="utf-8")
            imports = (node for node in ast.walk(ast.parse(sources[name])) if isinstance(node, ast.ImportFrom))
            waiting += [node.module or "" for node in imports]
    return key_of(sorted(sources.items()))
