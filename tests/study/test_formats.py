import pandas as pd
import pytest

from notebooks.common.formats import Table, cell_text

TABLE = Table(
    pd.DataFrame({"unit": ["=1+1", "<b>a_|$x$\\"], "n": pd.array([2000, None], "Int64"), "mw": [-1.23456, 0.5]}),
    bold=frozenset({(1, "mw")}),
    notes=("100% <i>",),
)


def test_csv_keeps_numbers_whole_and_formulas_inert():
    assert TABLE.csv() == "unit,n,mw\n'=1+1,2000,-1.23456\n<b>a_|$x$\\,,0.5\n"


def test_markdown():
    assert TABLE.markdown().splitlines() == [
        "| unit | n | mw |",
        "| --- | ---: | ---: |",
        "| =1+1 | 2000 | -1.23 |",
        r"| &lt;b&gt;a\_\|\$x\$\\ | - | **0.500** |",
        "",
        "100% &lt;i&gt;",
    ]


def test_latex():
    lines = TABLE.latex().splitlines()
    assert lines[1] == r"\begin{tabular}{lrr}"
    assert lines[6] == r"\textless{}b\textgreater{}a\_\textbar{}\$x\$\textbackslash{} & - & \textbf{0.500} \\"


def test_html():
    markup = TABLE._repr_html_()
    assert "<td>&lt;b&gt;a" in markup and "<b>0.500</b>" in markup and "<i>" not in markup


@pytest.mark.parametrize(("value", "text"), [(600.04, "600"), (19.04, "19.0"), (0.01234, "0.0123"), (0.0, "0")])
def test_three_significant_digits(value, text):
    assert cell_text(value) == text
