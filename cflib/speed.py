"""`make benchmark`: run the notebook of the speed benchmark, and print its tables."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from cflib.errors import CflibError, find_name
from cflib.study.pipeline import NOTEBOOKS, execute

PARTS = (
    "dc",
    "quadratic",
    "large",
    "unproved",
    "kinds",
    "uc",
    "near",
    "network",
    "ramps",
    "operator",
    "seasons",
    "devices",
    "scale",
)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m cflib.speed", description="Time cflib's methods beside their peers."
    )
    parser.add_argument("parts", nargs="*", default=PARTS, metavar="PART", help=f"{', '.join(PARTS)}; default: all")
    parser.add_argument("--jobs", type=int, metavar="N", help="worker processes of one thread; default: one a core")
    parser.add_argument("--folder", type=Path, default=Path("results/speed"), help="an empty one measures afresh")
    options = parser.parse_args()
    parts = [find_name(typed, PARTS, "part") for typed in options.parts]
    parameters = {"parts": parts, "jobs": options.jobs, "folder": str(options.folder)}
    execute(NOTEBOOKS / "speed.ipynb", options.folder, parameters)
    for part in parts:
        print((options.folder / f"{part}.md").read_text())


if __name__ == "__main__":
    try:
        main()
    except CflibError as error:
        sys.exit(f"cflib: {error}")
