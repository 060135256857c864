import base64
import csv
import math
import re
import shutil
import subprocess
import sys
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from distributed import LocalCluster

import cflib
from cflib.cli import main
from cflib.markets.power.limits import Rule
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ThermalUnit
from cflib.skipping import report
from cflib.skipping.causes import kinds_of_cause
from cflib.workers import pool, processes

RELEASED = Path(__file__).parents[1] / "released/skips-1"


@pytest.fixture
def calls(monkeypatch):
    """Run the workers' calls in this process, and list those for rows. A unit named 'doomed' crashes its worker."""
    made = []

    def submit(call):
        future, unit = Future(), call.arguments.get("unit")
        made.extend([call] * bool(unit))
        future.set_result(
            processes.Reply(failure="crashed", message="Gone.") if unit == "doomed" else processes._reply_to(call)
        )
        return future

    monkeypatch.setattr(report, "workers", contextmanager(lambda *_: (yield submit)))
    return made


def renamed(**names):
    grid = cflib.load("example5")
    return replace(grid, units=tuple(replace(unit, name=names.get(unit.name, unit.name)) for unit in grid.units))


def test_each_column_answers_the_question_of_its_row(calls):
    grid = cflib.load("example5")
    table, market = cflib.skips(grid), cflib.solve(grid)
    assert set(table.unit) == {"g2", "g5"} < set(market.merit_order().query("skipped").index)
    assert table.attrs["skip_rate"] == pytest.approx((1000 - market.generation[["g2", "g5"]].sum()) / 1540)
    for row in table.itertuples():
        reason = cflib.why(grid, row.question)
        assert (row.extra_cost, row.cause) == (pytest.approx(reason.extra_cost), "; ".join(reason.causes))
        assert row.demand_change_mw == pytest.approx(cflib.explain(grid, row.question).distance)
        for offset, holds in ((0, True), (0.01, False)):
            assert cflib.why(grid.changed({("bids", row.unit): row.nearest_bid + offset}), row.question).holds == holds
        assert (row.status, row.cause_kind) == ("complete", "congestion")


def test_a_volume_that_cannot_be_granted_is_cut_to_what_can(calls):
    grid = cflib.load("example5").changed({("capacity", "g5"): 900})
    row = cflib.skips(grid).set_index("unit").loc["g5"]
    most = float(row.question.split()[-1])
    assert 0 < row.granted_mwh < row.skipped_mwh and math.isfinite(row.extra_cost) and "what it can get" in row.why
    assert cflib.why(grid, f"g5 >= {most + 0.02}").extra_cost == math.inf


def test_a_fleet_has_a_row_for_each_run_of_steps(calls):
    units = ThermalUnit("cheap", 5, 100, 10, startup_cost=1e4, initially_on=False), ThermalUnit("dear", 0, 100, 30)
    table = cflib.skips(Fleet("day", units, (20.0, 70.0, 0.0, 40.0), step_minutes=30), time_limit=20)
    assert table[["first_hour", "last_hour", "skipped_mwh"]].values.tolist() == [[1, 2, 45], [4, 4, 20]]
    assert table.question.tolist() == ["cheap on at 1-2", "cheap on at 4"]
    assert table.extra_cost.tolist() == pytest.approx([1e4 - 20 * 45, 1e4 - 20 * 20])
    assert table.cause_kind.tolist() == ["start-up costs"] * 2 and table.attrs["skip_rate"] == 1
    assert table.nearest_bid[0] == pytest.approx(30 - 1e4 / 45, abs=0.1)


def test_the_kind_of_a_cause_does_not_depend_on_its_words(calls, monkeypatch):
    monkeypatch.setattr(type(cflib.load("example5").market.text), "limit", lambda *_: "reserve or whatever")
    table = cflib.skips("example5")
    assert table.cause.str.startswith("reserve or").all() and set(table.cause_kind) == {"congestion"}


@pytest.mark.parametrize(
    ("words", "rule", "kind"),
    [
        ("line 4-5 at its rating", Rule.RATING, "congestion"),
        ("DC line a at its minimum", Rule.LINK_MINIMUM, "congestion"),
        ("line 4-5 after the loss of 1-4", Rule.EMERGENCY_RATING, "outages"),
        ("g1 at its minimum", Rule.UNIT_MINIMUM, "minimum outputs"),
        ("the minimum output of g1", Rule.UNIT_MINIMUM, "minimum outputs"),
        ("the ramp limits of g1", Rule.RAMPS, "ramps"),
        ("the minimum up and down times of g1", Rule.MINIMUM_TIMES, "minimum times"),
        ("the start-up cost of g1", Rule.STARTUP_COST, "start-up costs"),
        ("reserve r1", Rule.RESERVE, "reserves"),
        ("g1 at its maximum", Rule.UNIT_MAXIMUM, "other limits"),
    ],
)
def test_a_released_row_has_the_kind_of_cause_of_a_new_one(words, rule, kind):
    assert kinds_of_cause({"causes": [words]}) == kinds_of_cause({"rules": [str(rule)]}) == [kind]


def test_a_damaged_journal_names_the_command_that_writes_it(tmp_path):
    (tmp_path / "skips.rows.jsonl").write_text("nonsense\n")
    with pytest.raises(cflib.CflibError, match="is damaged.*`cflib skips`"):
        cflib.skips("example5", out=tmp_path)


def test_an_operator_who_leaves_the_optimum_is_the_cause(calls, trio):
    table = cflib.skips(trio, schedule={"base": [60, 70, 70], "mid": [0, 0, 0], "peak": [0, 20, 0]})
    assert table[["question", "cause_kind", "demand_status"]].values.tolist() == [
        ["base >= 90 at 2", "choice of schedule", "already_true"]
    ]


def test_a_market_without_skips_gives_an_empty_report(calls, trio, tmp_path):
    assert cflib.skips(trio, out=tmp_path).empty and not calls
    assert "No unit of trio is skipped" in (tmp_path / "skips.html").read_text()


def test_every_row_has_a_status_without_time_or_after_a_crash(calls, tmp_path):
    table = cflib.skips("example5", time_limit=1e-9, out=tmp_path)
    assert table.status.tolist() == ["unknown"] * 2 and table.question.str.contains(">= 500").all()
    table = cflib.skips(renamed(g5="doomed")).set_index("unit")
    assert table.status.to_dict() == {"doomed": "failed", "g2": "complete"} and "Gone." in table.note["doomed"]


def test_a_run_resumes_only_from_its_own_rows(calls, tmp_path, capsys):
    whole, journal = cflib.skips("example5", out=tmp_path), tmp_path / "skips.rows.jsonl"
    lines = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"".join(lines[:4]) + lines[4][:30])  # as a kill leaves the folder
    for name in ("skips.csv", "skips.html"):
        (tmp_path / name).unlink()
    calls.clear()
    pd.testing.assert_frame_equal(cflib.skips("example5", out=tmp_path), whole)
    assert len(calls) == 3
    for other in (
        {"demand": {"d3": 141}},
        {"solver": "scip"},
        {"case": cflib.load("example5").changed({("bids", "g4"): 41})},
    ):
        calls.clear()
        assert len(cflib.skips(**{"case": "example5"} | other, out=tmp_path)) * 3 == len(calls) > 0
        assert "replacing the report" in capsys.readouterr().err


def test_an_edited_file_is_not_overwritten(calls, tmp_path, capsys):
    arguments = ["skips", "example5", "--out", str(tmp_path)]
    assert main(arguments) == 0 and "The skip rate of example5" in capsys.readouterr().out
    (tmp_path / "skips.csv").write_text("mine")
    assert main(arguments) == 2 and "is not as cflib wrote it" in capsys.readouterr().err
    assert (tmp_path / "skips.csv").read_text() == "mine"


def test_names_stay_text(calls, tmp_path):
    tag = "<script>alert('$東$')</script>"
    table = cflib.skips(replace(renamed(g5="=1+1", g2=tag), name=tag), out=tmp_path)
    assert set(table.unit) == {"=1+1", tag} and set(table.status) == {"complete"}
    rows = list(csv.DictReader((tmp_path / "skips.csv").read_text("utf-8-sig").splitlines()))
    assert {row["unit"] for row in rows} == {"'=1+1", tag}
    page = (tmp_path / "skips.html").read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page and not re.search("https?:", page)
    drawing = ElementTree.fromstring(base64.b64decode(re.search('base64,([^"]+)', page)[1]))
    assert "=1+1" in drawing.itertext() and not [node for node in drawing.iter() if "script" in node.tag]


def test_a_released_folder_is_resumed_and_its_columns_stay(calls, tmp_path):
    shutil.copytree(RELEASED, tmp_path / "out")
    cflib.skips("example5", out=tmp_path / "out")
    old, new = (pd.read_csv(folder / "skips.csv") for folder in (RELEASED, tmp_path / "out"))
    pd.testing.assert_frame_equal(new[old.columns], old)
    assert not calls


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "plain.py").write_text("import cflib\nprint(*cflib.skips('example5', jobs=1).status)\n")
    done = subprocess.run([sys.executable, "plain.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "complete complete\n" and "6/6" in done.stderr


def test_a_dask_cluster_gives_the_same_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(pool, "_call_on_node", processes._reply_to)  # spares starting a process
    options = {"processes": False, "dashboard_address": None, "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", protocol="tcp://", **options) as cluster:
        table = cflib.skips("example5", scheduler=cluster.scheduler_address)
    assert table.nearest_bid.tolist() == pytest.approx(pd.read_csv(RELEASED / "skips.csv").nearest_bid.tolist())


def test_a_released_folder_of_short_steps_is_resumed_with_its_bids_per_mwh(calls, tmp_path):
    released = RELEASED.parent / "twenty-minutes"
    shutil.copytree(released / "skips-1", tmp_path / "out")
    resumed = cflib.skips(released / "skipped.json", out=tmp_path / "out")
    assert not calls and "periods 1-2 (00:20 to 00:40)" in (tmp_path / "out/skips.html").read_text()
    for table in (pd.read_csv(released / "skips-1/skips.csv"), resumed, cflib.skips(released / "skipped.json")):
        assert table.loc[0, ["skipped_mwh", "bid", "nearest_bid"]].tolist() == pytest.approx([30, 30, 0], abs=0.01)
