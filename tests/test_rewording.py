"""No behaviour hangs on a message's words.

A second process loads cflib with every phrase spelt in a way of its own: each space in a string becomes a mark that
depends on the string and its file. Code that searched, split, compared or matched a sentence would then go another way,
so that the output would differ even with the marks taken out again.
"""

import ast
import re
import subprocess
import sys
import zlib
from importlib.machinery import SourceFileLoader
from pathlib import Path

REWORDED = re.compile(r"cflib\.(answers|api|arguments|checking|protocol|report|markets\.(dc|uc|power))\b")
# These define what users type, which is a format and not a message.
LANGUAGE = re.compile(r".*\.(conditions|parser|grammar|words|times|input_names|case\.periods|protocol\.case)$")


def reword_on_import():
    plain = SourceFileLoader.get_code

    def get_code(loader, name):
        if not REWORDED.match(name) or LANGUAGE.match(name):
            return plain(loader, name)
        tree = ast.parse(loader.get_source(name))
        for node in ast.walk(tree):
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and re.search("[a-z]", node.value):
                node.value = node.value.replace(" ", f"~{zlib.crc32((name + node.value).encode())}~")
        return compile(tree, loader.path, "exec")

    SourceFileLoader.get_code = get_code


def transcript():
    """Causes of each kind, conflicts, the way there, and the limits that stop a schedule."""
    import cflib
    from cflib.markets.uc.case.network import Line, Network
    from cflib.markets.uc.case.resources import Reserve

    grid, secure = cflib.load("example5"), cflib.load("example5", outages=["1-4"], emergency=1.6)
    units = (
        cflib.ThermalUnit("far", 0, 200, 10, bus="1"),
        cflib.ThermalUnit("near", 10, 200, 30, startup_cost=50, ramp_up_mw=70, initially_on=False, bus="2"),
    )
    network = Network(("1", "2"), {"2": 1.0}, tuple(Line(name, "1", "2", 1, 60, 60) for name in "ab"), ("a",))
    fleet = cflib.Fleet("two", units, (50.0, 100.0), network=network, reserves=(Reserve("spin", 5.0, ("far",)),))
    results = [
        cflib.explain(grid, "g5 >= 400"),
        cflib.explain(grid, "g4 >= 300", max_change="1%"),
        cflib.explain(grid, "g5 >= 900"),
        cflib.why(secure, "g5 >= 450"),
        cflib.why(grid, "why is line 4-5 congested?"),
        cflib.why(fleet, "far >= 80 at 2"),
        cflib.why(fleet, "near >= 90 at 1"),
        cflib.explain(fleet, "near on at 1"),
        cflib.explain(fleet, "near on at 1", max_change=1),
    ]
    return "\n".join(f"{result}\n{result._repr_html_()}\n{result.blocked_by}" for result in results)


def test_rewording_every_phrase_changes_nothing_else():
    root = Path(__file__).parents[1]
    code = "from tests.test_rewording import *; reword_on_import(); print(transcript(), end='')"
    run = subprocess.run([sys.executable, "-X", "utf8", "-c", code], cwd=root, capture_output=True, encoding="utf-8")
    assert run.returncode == 0, run.stderr
    original = transcript()
    for phrase in ("The grid is the cause", "would take output from", "stops binding", "after the loss of"):
        assert phrase in original and phrase not in run.stdout
    assert re.sub(r"~\d+~", " ", run.stdout) == original
