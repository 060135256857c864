"""`make benchmark`: run the parts, and write their tables to results/speed."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from cflib.errors import CflibError, find_name
from cflib.files.disk import write_atomically
from cflib.speed.report import contest_tables, scale_tables
from cflib.speed.run import CONTESTS, TIME_LIMIT, run_contests, run_scale

_PARTS = [*CONTESTS, "scale"]


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m cflib.speed", description="Time cflib's methods beside their peers."
    )
    parser.add_argument("parts", nargs="*", default=_PARTS, metavar="PART", help=f"{', '.join(_PARTS)}; default: all")
    parser.add_argument("--jobs", type=int, metavar="N", help="worker processes of one thread; default: one a core")
    parser.add_argument("--folder", type=Path, default=Path("results/speed"), help="an empty one measures afresh")
    options = parser.parse_args()
    for part in [find_name(typed, _PARTS, "part") for typed in options.parts]:
        if part == "scale":
            tables = scale_tables(run_scale(options.folder))
        else:
            tables = contest_tables(run_contests(options.folder, part, CONTESTS[part], options.jobs, TIME_LIMIT))
        text = "\n".join(table.markdown() for table in tables)
        write_atomically(options.folder / f"{part}.md", text.encode())
        print(text)


if __name__ == "__main__":
    try:
        main()
    except CflibError as error:
        sys.exit(f"cflib: {error}")
