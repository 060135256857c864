"""The study's cases: which of them can run here, and the tables that describe them."""

from __future__ import annotations

from typing import Any

import pandas as pd

from cflib.cases.fleet import Fleet, ThermalUnit
from cflib.cases.grid import Grid
from cflib.files.fetch import BENCHMARKS
from cflib.files.named_fleets import installed_benchmarks
from cflib.study.formats import Table
from cflib.study.profiles import CasePlan, case_plans

FETCH_HINT = (
    "The paper's six fleets are not installed, so stand-ins run in their place. `cflib fetch` downloads the six."
)
FLEET_CREDIT = "The fleets uc/case14 to uc/case300 are from UnitCommitment.jl (Xavier, Qiu and others)."


def plans_to_run(settings: dict[str, Any], market: str) -> tuple[list[CasePlan], bool]:
    """The profile's cases, or its stand-ins if a fleet has not been fetched; and whether they are stand-ins."""
    plans, stand_ins = case_plans(settings, market), case_plans(settings, market, stand_ins=True)
    absent = {plan.case for plan in plans} & (BENCHMARKS.keys() - set(installed_benchmarks()))
    return (stand_ins, True) if absent and stand_ins else (plans, False)


def grid_size(grid: Grid) -> dict[str, int]:
    """The paper counts a balance per bus, two limits per unit, and four rows per line."""
    buses, lines, units = len(grid.buses), len(grid.branches), len(grid.units)
    return {"buses": buses, "lines": lines, "DC units": units, "DC constraints": buses + 4 * lines + 2 * units}


def fleet_size(fleet: Fleet) -> dict[str, int]:

    return {"UC units": len(fleet.units), "UC constraints": paper_constraint_count(fleet)}


def cases_table(sizes: dict[str, dict[str, int]]) -> Table:
    """A fleet shares the line of the grid whose name it bears."""
    lines: dict[str, dict[str, int]] = {}
    for case, size in sizes.items():
        lines.setdefault(case.removeprefix("uc/") if case in BENCHMARKS else case, {}).update(size)
    values = pd.DataFrame(list(lines.values()), index=pd.Index(lines, name="case")).astype("Int64").reset_index()
    note = (
        FLEET_CREDIT if sizes.keys() & BENCHMARKS.keys() else "The UC columns are not those of the paper's six fleets."
    )
    return Table(values, notes=("The grids are from PGLib-OPF (IEEE PES Task Force on Benchmarks).", note))


def units_table(fleet: Fleet) -> Table:
    titles = {
        "name": "unit",
        "min_mw": "min [MW]",
        "max_mw": "max [MW]",
        "bid": "bid [$/MWh]",
        "no_load_cost": "no-load [$/h]",
        "startup_cost": "start-up [$]",
        "shutdown_cost": "shut-down [$]",
        "ramp_up_mw": "ramp up [MW/h]",
        "ramp_down_mw": "ramp down [MW/h]",
        "min_up_hours": "min up [h]",
        "min_down_hours": "min down [h]",
    }
    units = pd.DataFrame([vars(unit) for unit in fleet.units if isinstance(unit, ThermalUnit)])
    return Table(units[list(titles)].rename(columns=titles).convert_dtypes())


def paper_constraint_count(fleet: Fleet) -> int:
    """The size of the model as the paper's table of test cases counts it.

    A balance per hour; per unit two output limits and one start-or-stop row per hour, and two ramps and one logic row
    between hours; and a row per hour for each minimum time above one hour.
    """
    thermal = [unit for unit in fleet.units if isinstance(unit, ThermalUnit)]
    minimum_times = sum((unit.min_up_hours > 1) + (unit.min_down_hours > 1) for unit in thermal)
    return fleet.hours * (1 + minimum_times) + len(thermal) * (3 * fleet.hours + 3 * (fleet.hours - 1))
