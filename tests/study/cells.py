"""Run a notebook's tagged cells in this process, to test the code that they hold."""

import ast
import re
import sys
from types import SimpleNamespace

import nbformat

from cflib.study.pipeline import NOTEBOOKS

sys.path.insert(0, str(NOTEBOOKS))  # where the notebooks find `common`
BENCHMARKS = {"dc": "03_dc_benchmark", "uc": "06_uc_benchmark"}


def run_cells(notebook, *tags, examples=False, **given):
    """The variables after the setup and the cells with these tags; `shown` is the last value that a cell shows.

    `given` overrides the parameters. With `examples`, the code blocks in the text run too, each in its place.
    """
    variables = {"__name__": "__main__"}
    for cell in nbformat.read(NOTEBOOKS / f"{notebook}.ipynb", 4).cells:
        own = set(cell.metadata.get("tags", ()))
        if cell.cell_type == "markdown" and examples:
            for example in re.findall(r"^```python\n(.*?)^```", cell.source, re.M | re.S):
                exec(example, variables)
        elif own & {"parameters", "setup", *tags}:
            code = ast.parse(cell.source)
            last = code.body.pop().value if isinstance(code.body[-1], ast.Expr) else None
            exec(compile(code, notebook, "exec"), variables)
            if last:
                variables["shown"] = eval(compile(ast.Expression(last), notebook, "eval"), variables)
            if "parameters" in own:
                variables |= given
    return SimpleNamespace(**variables)


def run_benchmark(study, market, examples=False):
    """The experiment of a benchmark notebook."""
    return run_cells(BENCHMARKS[market], "experiment", examples=examples, **vars(study))
