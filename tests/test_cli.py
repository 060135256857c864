import json
import os
import shlex
import signal
import subprocess
import sys

import pytest

from cflib.cli import main


def run(capsys, *arguments):
    code = main([str(argument) for argument in arguments])
    return code, *capsys.readouterr()


def test_json_has_the_names_of_the_answer_and_can_be_checked(capsys, tmp_path):
    code, printed, _ = run(capsys, "explain", "example5", "g5 >= 400", "--json", "--save", tmp_path / "saved.json")
    answer = json.loads(printed)
    assert (code, answer["status"], round(answer["demand"]["d3"], 3)) == (0, "minimal", 189.966)
    assert answer.keys() >= {"distance", "lower_bound", "changes", "factual", "counterfactual", "runtime"}
    assert answer == json.loads((tmp_path / "saved.json").read_text())
    assert run(capsys, "check", tmp_path / "saved.json", "example5")[0] == 0
    (tmp_path / "false.json").write_text(printed.replace("g5 >= 400", "g5 >= 450"))
    assert run(capsys, "check", tmp_path / "false.json", "example5")[0] == 1


def test_limits_and_a_demand_file(capsys, tmp_path):
    (tmp_path / "demand.csv").write_text("load,mw\nd3,150\n")
    limits = ["--max-change", "500", "--max-change", "d3=0..10", "--freeze", "d1,d2", "--weight", "d4=2"]
    printed = run(capsys, "explain", "example5", "g5 >= 400", "--demand", tmp_path / "demand.csv", *limits, "--json")[1]
    answer = json.loads(printed)
    assert (answer["demand"]["d3"], answer["demand"]["d1"], answer["unit"]) == (160, 300, "weighted units")
    assert answer["distance"] == pytest.approx(10 + abs(answer["demand"]["d5"] - 20))


def test_solve_prints_text_or_json(capsys):
    assert "cost 29,072.664 $/h" in run(capsys, "solve", "example5")[1]
    assert json.loads(run(capsys, "solve", "uc/example", "--json")[1])["cost"] == pytest.approx(80110.715, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "case117"], "case11"),
        (["explain", "example5", "why?"], "Cannot read the question"),
        (["solve", "example5", "--demand", "missing.csv"], "missing.csv"),
        (["check", "missing.json", "example5"], "missing.json"),
    ],
)
def test_bad_input_is_one_line_and_exit_code_2(capsys, arguments, message):
    code, printed, errors = run(capsys, *arguments)
    assert (code, printed, errors.count("\n")) == (2, "", 1)
    assert message in errors


@pytest.mark.skipif(sys.platform == "win32", reason="needs the C library")
def test_a_solver_that_prints_does_not_spoil_the_json():
    script = """
import ctypes, cflib, cflib.cli
solve = cflib.solve
cflib.solve = lambda **options: (ctypes.CDLL(None).puts(b"chatter"), solve(**options))[1]
cflib.cli.main(["solve", "example5", "--json", "--no-progress"])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (round(json.loads(done.stdout)["cost"]), done.stderr) == (29073, "chatter\n")


def test_the_columns_in_an_error_can_be_pasted_into_every_command(capsys, tmp_path):
    units, day, saved = (tmp_path / name for name in ("units.csv", "day.csv", "answer.json"))
    units.write_text("Werk,Leistung (MW),Owner's a=b ($/MWh)\ncoal,100,10\ngas,100,40\n")
    day.write_text("hour,mw\n1,60\n2,150\n")
    code, _, errors = run(capsys, "solve", units, "--demand", day)
    flags = shlex.split(errors.partition(", use ")[2].partition(" or cflib.load")[0])
    assert code == 2
    assert json.loads(run(capsys, "solve", units, "--demand", day, "--json", *flags)[1])["cost"] == pytest.approx(3600)
    assert run(capsys, "explain", units, "gas on at 2", "--demand", day, "--save", saved, *flags)[0] == 0
    assert [run(capsys, "check", saved, units, *given)[0] for given in (flags, [])] == [0, 2]


def test_a_name_that_the_terminal_cannot_show(tmp_path):
    (tmp_path / "units.csv").write_text("name,max_mw,Coût\nZoë,100,10\n", encoding="utf-8")
    (tmp_path / "day.csv").write_text("hour,mw\n1,60\n")
    arguments = ["solve", tmp_path / "units.csv", "--demand", tmp_path / "day.csv", "--column", "Coût=bid"]
    arguments.append("--no-progress")
    terminal = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([sys.executable, "-m", "cflib", *arguments], capture_output=True, env=terminal)
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"Zo\xeb" in done.stdout


def test_help_needs_no_heavy_import():
    script = "import sys, cflib.cli; cflib.cli._parser().format_help(); print({'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_search_that_would_run_for_an_hour():
    script = """
import signal, sys, cflib.cli
from cflib.methods.regions import regions
signal.signal(signal.SIGINT, signal.default_int_handler)
search = regions._Regions.search_with
regions._Regions.search_with = lambda *arguments: (print("searching", file=sys.stderr, flush=True), search(*arguments))
sys.exit(cflib.cli.main(["explain", "case300", "price 1 <= -1e9", "--time-limit", "3600"]))
"""
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as process:
        try:
            assert any(line == b"searching\n" for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
            assert b"Traceback" not in process.stderr.read()
        finally:
            process.kill()
