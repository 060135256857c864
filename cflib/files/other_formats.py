"""Formats that cflib recognises and does not read. The error names the format and a way to convert it."""

from __future__ import annotations

import os
from collections.abc import Set
from pathlib import Path

from cflib.errors import CflibError
from cflib.files.disk import name_and_suffix

_NO_COSTS = "The format has no costs, so add mpc.gencost to the result."


def refuse_known_path(path: Path) -> None:
    suffix = name_and_suffix(path)[1]
    if suffix in (".raw", ".rawx") and os.path.isfile(path):
        raise _refusal(path, f"a PSS/E {suffix[1:].upper()} file", f"powerio reads revisions 32 to 35. {_NO_COSTS}")


def refuse_known_json(path: Path, keys: Set[str]) -> None:
    if {"elements", "system"} <= keys:
        raise _refusal(path, "Egret JSON", "Its Pyomo model is a case. The conversion is for one period.")
    if keys & {"bus", "nw"} and keys & {"baseMVA", "per_unit", "multinetwork"}:
        raise _refusal(path, "PowerModels JSON", "The conversion is for a single network.")


def _refusal(path: Path, kind: str, caveat: str) -> CflibError:
    """The code writes beside the source, under a name that is unlikely to be taken."""
    target = os.path.join(path.parent, f"{name_and_suffix(path)[0]}_converted.m")
    code = f"import powerio; powerio.emit(powerio.parse({str(path)!r}), 'matpower', {target!r})"
    return CflibError(
        f"{path} is {kind}, which cflib does not read. {caveat} To convert it to MATPOWER, pip install powerio "
        f'and run: python -c "{code}"'
    )
