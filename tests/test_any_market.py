"""The command line and the MCP tools on a market that is neither a grid nor a fleet."""

import json
import time

import pytest

import cflib
from cflib import api, cli
from cflib.dialogue.tools import run_tool
from tests.markets.test_toy_market import Workshop

QUESTION = "1 chairs >= 4"


@pytest.fixture(autouse=True)
def workshop(monkeypatch):
    """Every source loads as this case."""
    case = Workshop(whole=False)
    monkeypatch.setattr(api, "case_of", lambda *_: case)
    return case


def test_the_commands(workshop, capsys, tmp_path):
    def printed(*arguments):
        assert cli.main(arguments) == 0
        return capsys.readouterr().out

    saved = str(tmp_path / "answer.json")
    assert json.loads(printed("solve", "workshop", "--json"))["profit"] == pytest.approx(240)
    assert printed("why", "workshop", QUESTION) == f"{cflib.why(workshop, QUESTION)}\n"
    limits = "--max-change", "wood=0.5", "--max-change", "10", "--weight", "2", "--save", saved
    expected = cflib.explain(workshop, QUESTION, max_change={"wood": 0.5, "labour": 10}, weights=2)
    assert printed("explain", "workshop", QUESTION, *limits) == f"{expected}\n"
    assert "holds" in printed("check", saved, "workshop")
    assert cli.main(["skips", "workshop", "--out", str(tmp_path)]) == 2
    assert "a grid or a fleet" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("tool", "arguments"),
    [("solve", {}), ("why", {"question": QUESTION}), ("explain", {"question": QUESTION})],
)
def test_the_tools(workshop, tool, arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # the tool moves there, and this moves back
    result = run_tool(tool, {"case": "workshop", "time_limit": 40} | arguments, str(tmp_path), time.time() + 55)
    assert result["text"] == str(getattr(cflib, tool)(workshop, **arguments))
