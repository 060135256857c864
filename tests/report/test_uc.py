import io
from dataclasses import replace

import pytest

import cflib


def test_a_ramp_stood_in_the_way():
    text = str(cflib.explain("uc/example", "g3 off at 1-24"))
    assert "g3 is off throughout (was on at 7-8)" in text
    assert "the new schedule cannot ramp fast enough: it misses the demand by 19.166 MW" in text


def test_cost_and_capacity_stood_in_the_way(trio):
    text = str(cflib.explain(trio, "mid on at 2"))
    assert "the new schedule costs 600 $ more than the optimum" in text  # the start, and 10 MW at 10 $ more
    assert "the old schedule lacks capacity: it is 16.333 MW short in hour 2" in text


def test_a_minimum_output_stood_in_the_way(trio):
    text = str(cflib.explain(trio, "base on at 1", [15, 90, 70]))
    assert "the new schedule runs into minimum outputs: it is 5 MW over in hour 1" in text


def test_a_minimum_time_stood_in_the_way(trio):
    fleet = replace(trio, units=(*trio.units[:2], replace(trio.units[2], min_up_hours=2)))
    assert "breaks the minimum up time of peak" in str(cflib.explain(fleet, "peak on at 2"))


def test_the_plot_shows_both_days_and_names_as_text(trio):
    fleet = replace(trio, units=(*trio.units[:2], replace(trio.units[2], name=r"_$\x$")))
    figure = cflib.explain(fleet, r'"_$\x$" on at 2').plot()
    figure.savefig(io.BytesIO())
    demand, generation = figure.axes
    assert [line.get_ydata()[1] for line in demand.lines[:2]] == pytest.approx([90, 100.01])
    assert len(generation.get_legend().get_texts()) == 3
