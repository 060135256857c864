"""Which front end takes what a user names. A tool is imported only once it is needed."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from cflib.errors import CflibError
from cflib.files.disk import name_and_suffix
from cflib.markets.model.sources.source import Source


def open_source(given: Any) -> Source | None:
    """None if it is no model."""
    if isinstance(given, str | os.PathLike):
        return _open_path(Path(os.path.expanduser(given)))
    classes = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(given).__mro__}
    if classes & {("pyomo", "BlockData"), ("pyomo", "Block"), ("pyomo", "IBlock")}:
        from cflib.markets.model.sources.pyomo.source import PyomoSource

        return PyomoSource(given)
    if ("pypsa", "Network") in classes:
        from cflib.markets.model.sources.pypsa.source import NetworkSource

        return NetworkSource.of(given)
    if ("highspy", "Highs") in classes:
        from cflib.markets.model.sources.files import HighsSource

        return HighsSource(given, "model")
    return None


def is_network_folder(path: Path) -> bool:
    return os.path.isfile(path / "buses.csv")


def _open_path(path: Path) -> Source | None:
    name, suffix = name_and_suffix(path) if path.name else ("", "")
    if is_network_folder(path) or suffix == ".nc":
        return _open_network(path, path.resolve().name if is_network_folder(path) else name)
    if suffix in (".lp", ".mps"):
        from cflib.markets.model.sources.files import read_model_file

        return read_model_file(path)
    return None


def _open_network(path: Path, name: str) -> Source:
    try:
        from cflib.markets.model.sources.pypsa.networks import read_network
        from cflib.markets.model.sources.pypsa.source import NetworkSource
    except ImportError as error:
        raise CflibError(
            f"Reading {path} needs PyPSA: pip install 'cflib[pypsa]'. Or have PyPSA write its model as an LP file."
        ) from error
    return NetworkSource(read_network(path), name)
