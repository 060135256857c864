"""Large networks: what is too large is refused, and the rest is solved without dense shift factors."""

import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import cflib
from cflib.deadline import enforced
from cflib.errors import CflibError, OutOfTime
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.network import Line, Network
from cflib.markets.uc.case.units import ThermalUnit
from cflib.markets.uc.line_limits import exceeded_limits
from cflib.markets.uc.network import Factors
from cflib.markets.uc.program import market_program
from cflib.markets.uc.size import coefficients_of_times
from cflib.markets.uc.validator_flows import overloads
from tests.oracles.whole_uc import optimal_cost, random_fleet


def ring_file(folder, buses, lines, outages, periods=1):
    """A cheap unit at the first bus, and a dear one beside the only load, half way round."""

    def unit(bus, bid):
        return {"Bus": f"b{bus}", "Production cost curve (MW)": [0, 200], "Production cost curve ($)": [0, 200 * bid]}

    def line(number):
        ends = {"Source bus": f"b{number % buses}", "Target bus": f"b{(number + 1) % buses}"}
        return ends | {"Susceptance (S)": 1, "Emergency flow limit (MW)": 60 if number == 0 else 1000}

    document = {
        "Parameters": {"Version": "0.4", "Time horizon (h)": periods},
        "Buses": {f"b{bus}": {"Load (MW)": 100 if bus == buses // 2 else 0} for bus in range(buses)},
        "Generators": {"cheap": unit(0, 10), "dear": unit(buses // 2, 30)},
        "Transmission lines": {f"l{number}": line(number) for number in range(lines)},
        "Contingencies": {f"c{number}": {"Affected lines": [f"l{-(number + 1) % lines}"]} for number in range(outages)},
    }
    (folder / "ring.json").write_text(json.dumps(document))
    return folder / "ring.json"


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ((5001, 5001, 5001), "5,001 lines and 5,001 outages; the limit on their product is 25,000,000"),
        ((4, 20_001, 1), "20,001 lines; the limit is 20,000"),
        ((1000, 1000, 0, 672), "672 periods of at least 3,008 variables each.* Shorten the horizon to 132"),
    ],
)
def test_a_file_that_is_too_large_is_refused_by_the_limit(tmp_path, sizes, message):
    path = ring_file(tmp_path, *sizes)
    with pytest.raises(CflibError, match=message):
        cflib.load(path)
    assert cflib.load(path, market="simple").network is None


@pytest.mark.parametrize(
    ("count", "up_hours", "message"), [(149, 1, "672 periods of at least 596 variables"), (18, 672, "minimum times")]
)
def test_a_fleet_that_is_too_large_is_refused_before_its_model_is_built(count, up_hours, message):
    units = tuple(ThermalUnit(f"g{number}", 1, 10, 10, min_up_hours=up_hours) for number in range(count))
    with pytest.raises(CflibError, match=message):
        cflib.solve(Fleet("large", units, (5.0,) * 672))


def test_ten_thousand_buses_are_solved_without_a_dense_matrix(tmp_path):
    """After the loss of a line in the other half of the ring, l0 carries all that the cheap unit makes."""
    fleet = cflib.load(ring_file(tmp_path, 10_000, 10_000, 100))
    market = cflib.solve(fleet)
    assert market.cost == pytest.approx(60 * 10 + 40 * 30) and market.flows.at[1, "l0"] == pytest.approx(30)
    tracemalloc.start()
    Factors(fleet.network).of_limits([(0, 9999, 1)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 80e6  # lines x buses would take 800 MB


def test_an_outage_that_is_listed_many_times_counts_once(tmp_path):
    assert cflib.solve(ring_file(tmp_path, 4, 4, 20_000)).cost == pytest.approx(60 * 10 + 40 * 30)


def meshed_network(random, buses=40, lines=90):
    ends = [(bus, (bus + 1) % buses) for bus in range(buses)]
    ends += [random.choice(buses, 2, replace=False) for _ in range(lines - buses)]
    branches = tuple(
        Line(f"l{number}", f"b{start}", f"b{end}", random.uniform(0.1, 10), None, random.uniform(20, 60))
        for number, (start, end) in enumerate(ends)
    )
    return Network(tuple(f"b{bus}" for bus in range(buses)), {"b0": 1.0}, branches, tuple(k.name for k in branches))


def power_flow(network, lost, injections):
    incidence = np.array([[(bus == k.from_bus) - (bus == k.to_bus) for bus in network.buses] for k in network.lines])
    weighted = incidence * [[line.susceptance * (line.name != lost)] for line in network.lines]
    return weighted @ np.linalg.pinv(incidence.T @ weighted) @ injections


@pytest.mark.parametrize("seed", range(3))
def test_the_outages_that_are_passed_over_overload_nothing(seed):
    """Against a power flow of its own for each outage."""
    random = np.random.default_rng(seed)
    network, injections = meshed_network(random), random.normal(0, 20, (40, 3))
    injections -= injections.mean(axis=0)
    limits = np.array([[line.emergency_mw] for line in network.lines])
    excess = {lost: np.abs(power_flow(network, lost, injections)) - limits for lost in network.outages}
    passed = {(f"l{line}", lost) for lost, mw in excess.items() for line in np.flatnonzero(mw.max(axis=1) > 0)}
    assert 0 < len(passed) < 90 * 89 / 4

    fleet = Fleet("mesh", (ThermalUnit("g", 0, 9, 1, bus="b0"),), (1.0,) * 3, network=network)
    found = exceeded_limits(fleet, power_flow(network, None, injections))
    assert {(line, lost) for line, outages in found for lost in outages} == passed
    validated = [mw.max() for _, mw in overloads(network, injections, np.zeros((90, 3)))]
    assert validated == pytest.approx([mw.max() for mw in excess.values() if mw.max() > 0])


def test_the_factors_and_the_validator_stop_when_time_is_up(monkeypatch):
    network = meshed_network(np.random.default_rng(0))
    monkeypatch.setattr("cflib.deadline._GRACE_SECONDS", 0.0)
    with enforced(0.0):
        with pytest.raises(OutOfTime):
            Factors(network).lodf.any()
        with pytest.raises(OutOfTime):
            list(overloads(network, np.zeros((40, 1)), np.zeros((90, 1))))


def test_line_limits_come_a_few_at_a_time_and_only_up_to_a_limit(monkeypatch):
    fleet = random_fleet(1, {"outages", "overflow"})
    monkeypatch.setattr("cflib.markets.uc.line_limits._ENTRIES_PER_ROUND", 1)
    assert cflib.solve(fleet).cost == pytest.approx(optimal_cost(fleet))
    assert len(market_program(fleet).where("line_limit")) > fleet.hours
    one_limit = len(fleet.network.buses) * fleet.hours
    monkeypatch.setattr("cflib.markets.uc.line_limits.MAX_COEFFICIENTS", coefficients_of_times(fleet) + one_limit)
    with pytest.raises(CflibError, match="run into more than 1 line limits"):
        cflib.solve(random_fleet(1, {"outages", "overflow"}))


def test_among_many_exceeded_limits_whole_lines_are_left_in_first(tmp_path, monkeypatch):
    """l1 is exceeded too, but it lets through what is asked."""
    fleet = cflib.load(ring_file(tmp_path, 6, 6, 6))
    first, second, *rest = fleet.network.lines
    lines = first, replace(second, emergency_mw=90.0), *rest
    fleet = replace(fleet, network=replace(fleet.network, lines=lines))
    monkeypatch.setattr("cflib.markets.uc.causes._MANY_LINE_LIMITS", 2)
    causes = cflib.why(fleet, "cheap >= 80 at 1").causes
    assert sorted(causes) == [f"line l0 after the loss of l{lost}" for lost in (3, 4, 5)]
