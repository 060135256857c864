import re

import pytest

import cflib
from cflib.explorer.merit import merit_order
from cflib.files.fleets.ucjl import read_ucjl
from cflib.markets.uc.case.clock import Clock
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.resources import Reserve
from cflib.markets.uc.text.time_axis import time_axis
from cflib.report.plotting import figure
from tests.markets.test_clock import COAL, GAS, stamped, ucjl


def test_a_half_hour_is_never_called_an_hour():
    fleet = Fleet("f", (COAL, GAS), reserves=(Reserve("r", 5.0, ("coal", "gas")),))
    answer = cflib.explain(fleet, "gas on at 8am", stamped([60, 70, 90, 80], start="2024-01-01 07:00"), vary="reserves")
    text = str(answer)
    assert "gas is off in period 3 (08:00)" in text and "the requirement of r at 3 (08:00) up by" in text
    assert not re.search(r"hours? \d", text) and "08:30" in answer.factual._repr_html_()
    assert [label.get_text() for label in answer.plot().axes[-1].get_xticklabels()][:2] == ["07:00\n1 Jan", "07:30"]


def test_the_merit_order_is_per_mwh():
    assert merit_order(cflib.solve(read_ucjl(ucjl([60], 30), "f", whole=True)), 1)["bid"].tolist() == [20, 100]


@pytest.mark.parametrize(
    ("clock", "first", "label"),
    [
        (Clock(48, 30), 6, "03:00"),
        (Clock(1, 30), 1, "00:30"),
        (Clock(672, 15), 96, "24:00\nday 1"),
        (Clock(672, 15, tuple(stamped([0] * 672, 15).index)), 1, "00:00\n1 Jan"),
        (Clock(672, 60, tuple(stamped([0] * 672, 60, "2024-01-01 00:07").index)), 1, "00:07\n1 Jan"),
    ],
)
def test_the_axis_has_a_few_round_times(clock, first, label):
    axes = figure(4, 2).subplots()
    time_axis(axes, axes, clock)
    assert len(axes.get_xticks()) <= 9 and (axes.get_xticks()[0], axes.get_xticklabels()[0].get_text()) == (
        first,
        label,
    )
