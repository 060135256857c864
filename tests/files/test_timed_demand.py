"""Demands and histories with stamps, or with dates and periods."""

import io
import re
import shlex

import pandas as pd
import pytest

import cflib
from cflib.arguments import under_demand
from cflib.cli import main
from cflib.errors import CflibError
from cflib.markets.dc import history as grid_history
from cflib.markets.uc.history import scenarios_of
from tests.files import layouts
from tests.files.layouts import AMERICAN_DAYS, DAYS, day

BRITAIN, GERMANY, EAST = "Europe/London", "Europe/Berlin", "America/New_York"
HOURS = day("2024-01-15", 60)


@pytest.fixture
def read(saved):
    def read(table, columns=None, step=None):
        fleet = cflib.load(saved(layouts.UNITS, "units.csv"), columns=columns, step=step)
        return under_demand(fleet, saved(table) if isinstance(table, str) else table)

    return read


def wall(stamps):
    return [stamp.tz_localize(None) for stamp in stamps]


# The writer, the zone, the step, the column to pick, and whether periods are named by their end.
LAYOUTS = {
    "NESO": (layouts.neso, BRITAIN, 30, "ND", True),
    "NESO 2023": (lambda mw: layouts.neso(mw, "%d-%b-%y"), BRITAIN, 30, "ND", True),
    "NESO ISO": (lambda mw: layouts.neso(mw, "%Y-%m-%dT00:00:00"), BRITAIN, 30, "nd", True),
    "NESO from Excel": (lambda mw: layouts.neso(mw, "%d/%m/%Y"), BRITAIN, 30, "ND", True),
    "ENTSO-E old": (layouts.entsoe_old, GERMANY, 15, "Actual Total Load [MW] - BZN|DE-LU", False),
    "ENTSO-E old, hourly": (layouts.entsoe_old, GERMANY, 60, "Actual Total Load [MW] - BZN|DE-LU", False),
    "ENTSO-E new": (layouts.entsoe_new, GERMANY, 15, "Actual Total Load (MW)", False),
    "AEMO": (layouts.aemo, None, 5, None, True),
    "EIA-930": (layouts.eia_930, EAST, 60, None, True),
    "EIA dashboard": (layouts.eia_dashboard, EAST, 60, None, True),
    "EIA API": (layouts.eia_api, EAST, 60, None, None),
    "EIA API, local": (lambda mw: layouts.eia_api(mw, ("D", "DF"), local=True), EAST, 60, "D", True),
    "PJM": (layouts.pjm, EAST, 60, None, False),
    "PJM areas": (lambda mw: layouts.pjm(mw, ("AECO", "BC")), EAST, 60, "AECO", False),
    "RTS-GMLC": (layouts.rts_gmlc, None, 5, "1", True),
    "PyPSA": (lambda mw: mw.rename_axis("snapshot").to_frame("north").to_csv(), None, 180, None, False),
    "pandas": (pd.Series.to_csv, GERMANY, 30, None, False),
    "a day per row": (lambda mw: layouts.day_per_row(mw, 25, "HE{}"), EAST, 60, None, True),
    "periods across": (lambda mw: layouts.day_per_row(mw, 50, "SP{}"), BRITAIN, 30, None, True),
}


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize(("kind", "days"), [("usual", 2), ("short", 1), ("long", 2)])
def test_layouts_from_a_file_and_from_pandas(read, name, kind, days):
    write, zone, step, column, by_end = LAYOUTS[name]
    mw = day((AMERICAN_DAYS if zone == EAST else DAYS)[kind], step, zone, days)
    text, columns = write(mw), column and {column: "mw"}
    for table in (text, pd.read_csv(io.StringIO(text))):
        fleet = read(table, columns)
        assert (list(fleet.demand_mw), fleet.step_minutes) == (mw.tolist(), step)
        if by_end is not None:
            stamps = layouts.ends(mw) if by_end else mw.index
            assert wall(fleet.stamps)[-8:] == wall(stamps)[-8:]


def test_a_workbook_with_cells_of_dates_and_times(read, tmp_path):
    mw = day("2024-02-01", 30)
    forms = {"Time": mw.index}, {"Date": mw.index.date, "Time": mw.index.time}
    for times in forms:
        pd.DataFrame(times | {"MW": mw.to_numpy()})[::-1].to_excel(tmp_path / "day.xlsx", index=False)
        fleet = read(tmp_path / "day.xlsx")
        assert (list(fleet.demand_mw), list(fleet.stamps)) == (mw.tolist(), mw.index.tolist())


@pytest.mark.parametrize(
    ("text", "first", "step"),
    [
        ("Date,Period,Start,Demand (MW)\n2024-01-01,1,00:00,1\n2024-01-01,2,00:30,2", "2024-01-01 00:00", 30),
        ("Datum;Zeit;Last\n01.02.2024;23:45;1\n01.02.2024;24:00;2", "2024-02-01 23:45", 15),
        ("date,time,mw\n2024-01-01,23:00,1\n2024-01-01,23:30,2\n2024-01-01,00:00,3", "2024-01-01 23:00", 30),
        ("date,hour,mw\n2024-01-01,23,1\n2024-01-02,0,2", "2024-01-01 23:00", 60),
        ("date,hour,mw\n2024-01-01,7,1\n2024-01-01,8,2", "2024-01-01 07:00", 60),
        ("settlementDate,settlementPeriod,mw\n2024-01-01,3,1\n2024-01-01,4,2", "2024-01-01 01:30", 30),
        ("from,to,mw\n2024-01-01T00:00Z,2024-01-01T00:30Z,1\n2024-01-01T00:30Z,2024-01-01T01:00Z,2", "2024-01-01", 30),
        ("time,mw\n2024-01-01 00:00-01:00,1\n2024-01-01 01:00-02:00,2", "2024-01-01 00:00", 60),
        ("time,mw\n2024-01-01,1\n2024-01-01 01:00,2", "2024-01-01 00:00", 60),
        ("time,mw\n01/02/2024 23:00,1\n01/03/2024 00:00,2", "2024-01-02 23:00", 60),
        ("time,mw\n01/02/2024 23:00,1\n02/02/2024 00:00,2", "2024-02-01 23:00", 60),
        ('time,mw\n"Mon, Jan 1, 2024 12:00 AM",1\n"Mon, Jan 1, 2024 12:10 AM",2', "2024-01-01 00:00", 10),
        ("timestamp,mw\n1704067200,1\n1704069000,2", "2024-01-01 00:00", 30),
        ("datetime,mw\n45292,1\n45292.02083,2", "2024-01-01 00:00", 30),
        ("snapshot,mw\n45292.0416666667,2\n45292,1", "2024-01-01 00:00", 60),
        ("date,hour,mw,note\n2024-01-01,24,1,14:35\n2024-01-02,1,2,\n,2,3,", "2024-01-02 00:00", 60),
        ("time,mw\n23:30,1\n00:00,2\n00:30,3", "1900-01-01 23:30", 30),
        ("time,mw\n00:30-01:00,2\n00:00-00:30,1", "1900-01-01 00:00", 30),
        ("date,00:00,00:30,01:00\n2024-01-01,1,2,3", "2024-01-01 00:00", 30),
        ("published,start,mw\n2024-01-01 09:07,2024-01-01,1\n2024-01-01 09:41,2024-01-01 00:30,2", "2024-01-01", 30),
    ],
)  # fmt: skip
def test_ways_to_write_the_time(read, text, first, step):
    fleet = read(text)
    assert list(fleet.demand_mw) == list(range(1, fleet.hours + 1))
    assert (wall(fleet.stamps)[0], fleet.step_minutes) == (pd.Timestamp(first), step)


def test_forms_in_pandas(read):
    mw = day("2024-01-15", 30)
    long = pd.concat({"north": mw, "south": mw + 1}, names=["zone", "time"])
    for table in (mw[::-1].to_frame("ND"), mw.set_axis(mw.index.astype(str)), mw.to_period().to_frame(), mw.to_dict()):
        assert read(table).demand.equals(read(mw).demand)
    assert read(long, {"north": "mw"}).demand_mw == read(long.unstack(0), {"north": "mw"}).demand_mw == tuple(mw)
    fleet = read(pd.DataFrame({"time": mw.index, "mw": mw.to_numpy(), "reserve_mw": mw.to_numpy() / 10})[::-1])
    assert (fleet.step_minutes, fleet.reserves[0].mw) == (30, tuple(mw / 10))


def test_a_frame_keeps_its_local_time_when_the_clocks_change(read):
    mw = day("2024-04-06", 60, "America/Santiago", days=2)
    assert wall(read(mw.to_frame("mw")).stamps) == wall(mw.index)


def test_a_date_with_two_readings_is_noted_and_can_be_settled(read):
    text = "time,mw\n01/02/2024 00:00,1\n01/02/2024 01:00,2"
    assert "read as 1 February" in read(text).notes[-1] and "--column 'time=time_mdy'" in read(text).notes[-1]
    settled = read(text, {"time": "time_mdy"})
    assert (settled.stamps[0], settled.notes) == (pd.Timestamp("2024-01-02"), ())


def test_what_is_added_converted_or_assumed_is_noted(read):
    regions = read(layouts.rts_gmlc(HOURS), {"1": "mw", "3": "mw"})
    assert regions.demand_mw == tuple(HOURS + 30) and "sum of the columns '1' and '3'" in regions.notes[-1]
    areas = read(layouts.aemo(HOURS, ("NSW1", "VIC1", "SA1")), {"NSW1": "mw", "SA1": "mw"})
    assert areas.demand_mw == tuple(2 * HOURS + 2) and "sum of NSW1 and SA1" in areas.notes[-1]
    energy = read("time,Load (MWh)\n2024-01-01 00:00,10\n2024-01-01 00:15,20")
    assert energy.demand_mw == (40, 80) and "MWh per 15 minutes" in energy.notes[-1]
    assert "is the column 'Demand (MW)', and not" in read(layouts.eia_930(day("2024-01-15", 60, EAST))).notes[-1]
    assert "has no 'Actual'. It is read from 'Forecast'" in read("hour,Forecast\n1,5", {"Actual": "mw"}).notes[-1]
    periods = "period,mw\n" + "".join(f"{number},60\n" for number in range(1, 49))
    assert "taken as hours" in read(periods).notes[-1]
    assert "from 0" in read("period,mw\n0,5\n1,6").notes[-1]
    hours = layouts.neso(day("2024-01-15", 30)).replace("SETTLEMENT_PERIOD,ND", "Hour,MW")
    assert "taken as hours" in read(hours).notes[0] and read(hours, step=30).step_minutes == 30
    assert (read(periods, step=30).step_minutes, read(periods, step=30).notes) == (30, ())


def test_american_times_settle_a_comma_as_thousands(read):
    mw = day("2024-01-15", 60, EAST) * 400
    assert read(layouts.eia_930(mw, '"{:,.0f}"')).demand_mw == tuple(mw)


@pytest.mark.parametrize(
    ("text", "step", "cause"),
    [
        (layouts.neso(day("2024-01-15", 30)), None, "'ND', 'TSD'.*--column 'ND=mw'"),
        (layouts.aemo(HOURS, ("NSW1", "VIC1")), None, "each 'REGION': NSW1 and VIC1.*--column 'NSW1=mw'"),
        (layouts.aemo(day("2024-01-01", 30, days=15)), None, "720 periods.*672. Keep only the rows"),
        (layouts.aemo(HOURS), 30, "step of 60 minutes, but units has one of 30"),
        (HOURS.drop(HOURS.index[5]).to_csv(), None, "04:00 is followed by 2024-01-15 06:00"),
        (HOURS.to_csv() + "2024-01-15 03:00:00,7", None, "03:00 occurs more than once"),
        (HOURS.to_csv().replace("01-15 03", "02-30 03"), None, "row 5.*2024-02-30 03:00:00.*valid date"),
        (HOURS.to_csv().replace("2024-01-15 03:00:00", "noon"), None, "row 5.*'noon'"),
        (HOURS.to_csv().replace("50.75", ""), None, "row 5.*is empty"),
        (layouts.day_per_row(HOURS[:-1], 24), None, "row 2.*'24' is empty"),
        ("date,period,mw\n" + "".join(f"2024-01-01,{n},5\n" for n in range(1, 31)), None, "up to 30.*--step"),
        ("Year,Month,Day,Period,mw\n2024,2,30,1,5", None, "row 2: 2024-2-30 is not a date"),
        ("time,value,units\n2024-01-01 00:00,5,kW", None, "unit as kw"),
        ("date,time,mw\n2 mai 24,23:00,5\n1 mai 24,00:00,5", None, "row 2.*'2 mai 24'.*must be a date"),
        ("time,price\n2024-01-01 00:00,5", None, "no column of MW.*'price=mw'"),
        ("Nr,mw\n1,5\n2,6", None, "no column that tells the time.*'Nr=period'"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_doubtful_demand_is_refused(read, text, step, cause):
    with pytest.raises(CflibError, match=cause):
        read(text, step=step)


def test_the_flag_in_the_error_works_with_a_named_case(saved, capsys):
    own = cflib.load("uc/example").demand
    mw = pd.Series(own.to_numpy(), HOURS.index.tz_localize(GERMANY))
    command = ["solve", "uc/example", "--demand", saved(layouts.entsoe_old(mw))]
    assert main(command) == 2
    flag = re.search("--column '.*?'", capsys.readouterr().err)[0]
    assert main([*command, *shlex.split(flag)]) == 0
    assert f"{cflib.solve('uc/example').cost:,.3f}" in capsys.readouterr().out


def test_a_step_on_the_command_line_and_on_a_loaded_case(saved, capsys):
    units, demand = saved(layouts.UNITS, "units.csv"), saved("period,A,B\n1,100,1\n2,100,1")
    assert main(["solve", units, "--demand", demand, "--step", "30", "--column", "A=mw", "--json"]) == 0
    assert '"cost": 1000' in capsys.readouterr().out
    fleet = cflib.load(cflib.load(cflib.load(units), step=30), columns={"A": "mw"})
    assert cflib.solve(fleet, demand).cost == pytest.approx(1000)
    with pytest.raises(CflibError, match="A step is for fleets"):
        cflib.load("example5", step=30)


def test_a_grid_takes_one_stamp(saved):
    grid = cflib.load("example5", columns={"Metered": "mw"})
    texts = (
        "time,d3,d4\n2024-01-01 08:00,190,7",
        "Date,Period,Bus,Metered,Forecast\n2024-01-01,3,d3,190,1\n2024-01-01,3,d4,7,1",
    )
    for text in texts:
        for table in (saved(text), pd.read_csv(io.StringIO(text))):
            assert under_demand(grid, table).demand.equals(grid.with_demand({"d3": 190, "d4": 7}).demand)
    with pytest.raises(CflibError, match="d3 for 2 periods.*history"):
        under_demand(grid, saved(texts[0] + "\n2024-01-01 09:00,1,1"))


def test_each_stamp_is_a_scenario_of_a_grid(saved):
    grid = cflib.load("example5")
    wide = pd.DataFrame({"d3": [1.0, 2.0], "d4": [3.0, 4.0]}, HOURS.index[[0, 9]].rename("time"))
    long = wide.rename_axis(columns="load").stack().rename("mw")
    for table in (wide, wide.reset_index(), long, saved(long.to_csv()), saved(wide.to_csv(), "wide.csv")):
        assert grid_history.scenarios_of(grid, table)[["d3", "d4"]].to_numpy().tolist() == [[1, 3], [2, 4]]
    with pytest.raises(CflibError, match="d4 has no row for 2024-01-15 09:00"):
        grid_history.scenarios_of(grid, long[:-1])


def test_each_day_is_a_scenario_of_a_fleet(saved):
    fleet = cflib.load(saved(layouts.UNITS, "units.csv"), columns={"ND": "mw", "1": "mw"})
    mw = pd.concat([day("2024-01-15", 30), day("2024-02-20", 30) + 1])
    for write in (layouts.neso, layouts.aemo, layouts.rts_gmlc, pd.Series.to_csv, None):
        stepped, days = scenarios_of(fleet, saved(write(mw)) if write else mw[::-1])
        assert (stepped.step_minutes, days.to_numpy().tolist()) == (30, [mw[:48].tolist(), mw[48:].tolist()])
    with pytest.raises(CflibError, match="46 periods on 2024-03-31"):
        scenarios_of(fleet, saved(layouts.neso(day("2024-03-30", 30, BRITAIN, days=3))))


def test_a_solved_history_serves_the_demand_of_its_step(saved):
    units, mw = saved(layouts.UNITS, "units.csv"), day("2024-01-15", 360, days=3) * 2
    history = cflib.solve_history(units, mw)
    answer = cflib.explain(units, "gas off at 2", mw[:4], history=history, method="decomp")
    assert (len(history), answer.distance) == (3, pytest.approx(0.5, abs=0.02))
    with pytest.raises(CflibError, match="another market"):
        cflib.explain(units, "gas off at 2", HOURS[:4], history=history)
