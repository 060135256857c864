"""`cflib mcp`, through the SDK's own client."""

import json
import os
import shutil
import sys

import pytest

import cflib
from cflib.cli import main
from cflib.files.named_grids import pglib_files
from tests.dialogue.clients import COMMAND, connected, error
from tests.workers.stray_modules import modules_run, write_stray_modules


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
    (root / "units.csv").write_text("name,max_mw,bid\nbase,100,10\n")
    (root / "national.csv").write_text("period,ND,TSD\n1,40,50\n2,60,70\n")
    (root / "plan.lp").write_text("max\n 3 x + 2 y\nst\n both: x + y <= 40\n most: x <= 30\nend\n")
    (root / "network").mkdir()
    (root / "network" / "buses.csv").write_text("name\ntown\n")
    (root / "network" / "loads.csv").symlink_to(outside / "demand.csv")
    (outside / "back.m").symlink_to(root / "child.m")  # its neighbours are outside
    return root


@pytest.fixture(scope="module")
def session(root):
    """Started in the folder beside the one that it serves. Both hold modules, none of which may run."""
    current = root.with_name("served-not")
    for folder in (root, current):
        write_stray_modules(folder)
    before = sorted(root.iterdir())
    with connected([COMMAND, "mcp", str(root)], current) as session:
        yield session
    assert sorted(root.iterdir()) == before and modules_run(current) == []


@pytest.fixture
def call(session):
    return session.call


def test_the_tools_carry_the_python_names(session):
    listed = session.portal.call(session.client.list_tools).tools
    tools = {tool.name: set(tool.input_schema["properties"]) for tool in listed}
    assert set(tools) == {"solve", "why", "explain", "skips"}
    assert tools["explain"] > {"case", "question", "demand", "vary", "market", "outages", "freeze", "schedule"}
    assert not tools["skips"] & {"out", "scheduler", "jobs", "question"}
    assert not tools["solve"] & {"context", "progress"}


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
    lines = set()
    report = call("skips", case="example5", time_limit=60, on_progress=lambda *p: lines.add(p[2])).structured_content
    assert any("preparing the searches" in line for line in lines)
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


def test_a_model_is_explained(call):
    assert call("solve", case="plan.lp").structured_content["values"] == {"x": 30, "y": 10}
    assert call("why", case="plan.lp", question="x >= 35").structured_content["causes"] == ["most"]
    answer = call("explain", case="plan.lp", question="y >= 15", vary=["both"], time_limit=300).structured_content
    assert answer["status"] == "minimal" and answer["distance"] == pytest.approx(5, abs=1e-3)
    assert "'loads.csv' in 'network' is not a regular file under" in error(call("solve", case="network"))


def test_a_missing_sdk_is_named(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "mcp", None)
    assert main(["mcp"]) == 2 and "extra 'mcp'" in capsys.readouterr().err


@pytest.mark.parametrize("named", [None, ""])
@pytest.mark.parametrize("where", ["root", "home"])
def test_the_root_and_the_home_folder_are_refused(monkeypatch, tmp_path, capsys, where, named):
    (tmp_path / "home").mkdir()
    (tmp_path / "link").symlink_to("home")
    monkeypatch.setenv("HOME", str(tmp_path / "link"))
    monkeypatch.chdir(tmp_path.anchor if where == "root" else tmp_path / "home")
    assert main(["mcp"] if named is None else ["mcp", named]) == 2
    message = capsys.readouterr().err
    assert f"{where} folder" in message and "cflib mcp FOLDER" in message


def test_a_missing_folder_is_refused(tmp_path, capsys):
    assert main(["mcp", str(tmp_path / "missing")]) == 2 and "is not a folder" in capsys.readouterr().err


def test_the_home_folder_is_served_if_it_is_named(tmp_path):
    shutil.copy(pglib_files()["pglib_opf_case5_pjm"], tmp_path / "grid.m")
    write_stray_modules(tmp_path)
    with connected([sys.executable, "-m", "cflib", "mcp", "~"], tmp_path, HOME=str(tmp_path)) as session:
        assert session.call("solve", case="grid.m", time_limit=100).structured_content["cost"] > 0
    assert modules_run(tmp_path) == []


def test_a_small_result_is_whole(call):
    result, market = call("solve", case="example5"), cflib.solve("example5")
    numbers = json.loads(json.dumps(market.to_dict())) | {"time_limit": 40}
    assert [block.text for block in result.content] == [str(market), json.dumps(numbers)]
    assert result.structured_content == {"text": str(market)} | numbers


def test_a_large_result_is_summarised_and_read_in_parts(call):
    case = "pglib_opf_case2869_pegase"
    market, summary = cflib.solve(case), call("solve", case=case).structured_content
    assert summary["cost"] == pytest.approx(market.cost) and "prices" not in summary
    assert summary["left_out"]["prices"]["highest"] == {market.prices.idxmax(): pytest.approx(market.prices.max())}
    assert "Prices run from" in summary["text"] and "as part" in summary["text"]
    prices, offset = {}, 0
    while offset is not None:
        page = call("solve", case=case, part="prices", offset=offset).structured_content
        prices |= page["value"]
        offset = page["next_offset"]
    assert prices == pytest.approx(market.prices.to_dict())
    output = call("solve", case=case, part="generation/g240").structured_content["value"]
    assert output == pytest.approx(market.generation["g240"])
    assert "Did you mean 'prices'?" in error(call("solve", case=case, part="price"))
    assert "from 0 to 2868" in error(call("solve", case=case, part="prices", offset=2869))
    assert "give part too" in error(call("solve", case=case, offset=1))


def test_a_part_follows_a_changed_file(call, root):
    path = root / "many.csv"
    options = {"case": "many.csv", "demand": [5.0] * 48}
    try:
        for changed, bid in enumerate((10, 20)):
            path.write_text("name,max_mw,bid\n" + "".join(f"g{at},10,{bid + at}\n" for at in range(60)))
            os.utime(path, (changed, changed))
            assert call("solve", part="cost", **options).structured_content["value"] == pytest.approx(5 * 48 * bid)
            assert call("solve", **options).structured_content["left_out"]  # so the result is kept
    finally:
        path.unlink()


def test_an_error_is_short_whatever_it_quotes(call):
    long = "é" * 50_000
    for arguments in ({"case": long}, {"case": "example5", long: 1}, {"case": "example5", "part": long}):
        assert "[cut short]" in error(call("solve", **arguments))
    assert "[cut short]" in error(call(long))


def test_a_step_and_a_column_of_demand(call):
    options = {"case": "units.csv", "demand": "national.csv", "step": 30}
    for column, mwh in (("ND", (40 + 60) / 2), ("TSD", (50 + 70) / 2)):
        assert call("solve", columns={column: "mw"}, **options).structured_content["cost"] == pytest.approx(10 * mwh)
