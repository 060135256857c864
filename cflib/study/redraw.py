"""`make figures`: rebuild the tables and figures of every profile in results/, without solving a benchmark question."""

from __future__ import annotations

import sys
from pathlib import Path

import papermill

from cflib.errors import CflibError
from cflib.study.folders import Study
from cflib.study.pipeline import notebooks, run_notebook
from cflib.study.results import saved_benchmarks


def redraw(root: Path = Path()) -> None:
    profiles = sorted({folder.parent.name for folder in saved_benchmarks(root)})
    if not profiles:
        raise CflibError("There are no saved results in results/. `make` or `cflib study` writes them.")
    # A notebook that takes no profile, such as the tour, writes no table and no figure.
    writers = [notebook for notebook in notebooks() if "profile" in papermill.inspect_notebook(str(notebook))]
    for profile in profiles:
        for notebook in writers:
            run_notebook(notebook, Study(profile, root=root), solve=False)


if __name__ == "__main__":
    try:
        redraw()
    except CflibError as error:
        sys.exit(str(error))
