"""`cflib mcp`, through the SDK's own client."""

import json
import os
import shutil
import sys
from functools import partial
from pathlib import Path

import pytest
from anyio.from_thread import start_blocking_portal
from mcp import Client, StdioServerParameters

import cflib
from cflib.cli import main
from cflib.files.named_grids import pglib_files


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    top = tmp_path_factory.mktemp("mcp")
    root, outside = top / "served", top / "served-not"
    for folder in (root, outside):
        folder.mkdir()
        shutil.copy(pglib_files()["pglib_opf_case5_pjm"], folder / "grid.m")
        (folder / "demand.csv").write_text("load,mw\nd3,150\n")
    for link, target in {
        "link.m": outside / "grid.m",
        "away": outside,
        "near.m": root / "grid.m",
        "loop": "loop",
    }.items():
        (root / link).symlink_to(target)
    for name, loaded in {"child": "grid", "linked": "link", "climbing": "../served-not/grid"}.items():
        (root / f"{name}.m").write_text(f"function mpc = {name}\nmpc = loadcase('{loaded}');\n")
    (outside / "back.m").symlink_to(root / "child.m")  # its neighbours are outside
    return root


@pytest.fixture(scope="module")
def session(root):
    environment = os.environ | {"PYTHONPATH": str(Path(cflib.__file__).parents[1])}
    server = StdioServerParameters(command=sys.executable, args=["-m", "cflib", "mcp"], cwd=root, env=environment)
    before = sorted(root.iterdir())
    with start_blocking_portal() as portal, portal.wrap_async_context_manager(Client(server)) as client:
        yield portal, client
    assert sorted(root.iterdir()) == before


@pytest.fixture
def call(session):
    portal, client = session
    return lambda tool, **arguments: portal.call(partial(client.call_tool, tool, arguments))


def error(result):
    assert result.is_error
    return result.content[0].text


def test_the_tools_carry_the_python_names(session):
    portal, client = session
    tools = {tool.name: set(tool.input_schema["properties"]) for tool in portal.call(client.list_tools).tools}
    assert set(tools) == {"solve", "why", "explain", "skips"}
    assert tools["explain"] > {"case", "question", "demand", "vary", "market", "outages", "freeze", "schedule"}
    assert not tools["skips"] & {"out", "scheduler", "jobs", "question"}


def test_a_conversation_has_the_words_and_numbers_of_the_library(call):
    solved = call("solve", case="example5", demand="demand.csv").structured_content
    assert solved["cost"] == pytest.approx(cflib.solve("example5", {"d3": 150}).cost)
    reason = call("why", case="example5", question="price 4 <= 30")
    assert reason.content[0].text == str(cflib.why("example5", "price 4 <= 30"))
    assert json.loads(reason.content[1].text)["extra_cost"] is None
    options = {"question": "g5 >= 400", "freeze": ["d3"], "max_change": [-500, 500]}
    answer = call("explain", case="example5", time_limit=1e9, **options).structured_content
    assert answer["distance"] == pytest.approx(cflib.explain("example5", **options).distance)
    assert answer["time_limit"] == 300
    report = call("skips", case="example5").structured_content
    assert [row["status"] for row in report["rows"]] == ["complete"] * 2 and "skip rate" in report["text"]


def test_bad_input_is_a_tool_error_with_its_message(call):
    assert "Unknown unit 'g9'" in error(call("why", case="example5", question="g9 >= 1"))
    assert "Did you mean 'freeze'?" in error(call("explain", case="example5", question="g5 >= 400", freez="d3"))
    assert "'out'" in error(call("skips", case="example5", out="report"))
    assert "above 0" in error(call("solve", case="example5", time_limit=-1))
    assert "for DC grids" in error(call("solve", case="uc/example", outages="lines"))


def test_files_under_the_folder_are_read(call, root):
    for case in ("grid.m", "near.m", "child.m", str(root / "grid.m")):
        assert call("solve", case=case).structured_content["cost"] == pytest.approx(cflib.solve(root / "grid.m").cost)


@pytest.mark.parametrize("argument", ["case", "demand", "schedule", "history"])
def test_no_argument_reads_outside(call, root, argument):
    outside = ["../served-not/grid.m", str(root.with_name("served-not") / "grid.m"), "../served-not/back.m"]
    for path in (*outside, "link.m", "away/grid.m", "loop/../away/grid.m", "~/grid.m"):
        arguments = {"case": "example5", "question": "g5 >= 400", argument: path}
        assert "the only folder that this server reads" in error(call("explain", **arguments))


def test_a_case_loads_no_file_outside(call):
    assert "link to another folder" in error(call("solve", case="linked.m"))
    assert "only from the folder" in error(call("solve", case="climbing.m"))


def test_a_missing_sdk_is_named(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "mcp", None)
    assert main(["mcp"]) == 2 and "extra 'mcp'" in capsys.readouterr().err
