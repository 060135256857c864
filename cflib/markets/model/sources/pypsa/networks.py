"""Reading a PyPSA network, and having PyPSA build its model."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pypsa

from cflib.errors import CflibError
from cflib.files import limits
from cflib.markets.model.sources.source import quietly


@contextmanager
def using_pypsa() -> Iterator[None]:
    """Otherwise PyPSA asks a server for its latest version whenever it reads a network."""
    with quietly("pypsa", "linopy"), pypsa.option_context("general.allow_network_requests", False):
        yield


def read_network(path: Path) -> Any:
    """From a netCDF file or a folder of CSV files."""
    try:
        files = list(path.glob("*.csv")) if path.is_dir() else [path]
        limits.check_size(sum(file.stat().st_size for file in files), path)
    except OSError as error:
        raise CflibError(f"Cannot read {path}: {error.strerror}.") from error
    try:
        with using_pypsa():
            network = pypsa.Network()
            (network.import_from_csv_folder if path.is_dir() else network.import_from_netcdf)(path.absolute())
    except Exception as error:  # its readers raise whatever their parsers do
        cause = str(error).splitlines()[0] if str(error) else repr(error)
        raise CflibError(f"PyPSA cannot read {path}, which may be cut short or no network: {cause}") from error
    if network.c.buses.static.empty:
        raise CflibError(f"{path} is no PyPSA network: it has no buses.")
    return network


def own_model(network: Any) -> Any:
    """The model that the user has built, or None."""
    with using_pypsa():
        return network.model


def modelled_snapshots(network: Any) -> pd.Index:
    model = own_model(network)
    if model is None:
        return network.snapshots
    built = model.parameters["snapshots"].values
    return network.snapshots[network.snapshots.isin(list(built))]


def copied(network: Any, with_model: bool = True) -> Any:
    """Unlike `network.copy()`, it takes a solved network, and one with investment periods can still be optimised."""
    model = own_model(network)
    duplicate = copy.deepcopy(network, {} if with_model or model is None else {id(model): None})
    series = [table for component in duplicate.components.values() for table in component.dynamic.values()]
    for table in (duplicate._snapshots_data, *series):
        table.index.name = "snapshot"  # pandas drops it from the copy of a MultiIndex
    return duplicate


def has_periods(network: Any) -> bool:
    """Whether its model has investment periods."""
    return bool(network.has_investment_periods if own_model(network) is None else network._multi_invest)


def built(network: Any, check: bool = False) -> Any:
    """A copy, with the model that PyPSA builds for it now. It has the options of the user's own, if there is one."""
    options: dict[str, Any] = {"multi_investment_periods": has_periods(network)}
    if own_model(network) is not None:
        options |= {
            "snapshots": modelled_snapshots(network),
            "linearized_unit_commitment": bool(network._linearized_uc),
            "committable_big_m": network._committable_big_m,
        }
    fresh = copied(network, with_model=False)
    try:
        with using_pypsa():
            fresh.optimize.create_model(consistency_check=check, **options)
    except (ValueError, KeyError, NotImplementedError) as error:
        raise CflibError(f"PyPSA cannot build a model of the network: {error}") from error
    return fresh
