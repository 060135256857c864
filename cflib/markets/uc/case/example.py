"""The paper's three-unit day."""

from __future__ import annotations

from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ThermalUnit

# fmt: off
DEMAND_MW = (
    216.5987, 213.4758, 210.5637, 214.4183, 218.3855, 237.7945, 296.9609, 318.7573, 312.0942, 315.409, 307.7544,
    304.4991, 300.1593, 294.3144, 296.1606, 298.4722, 321.1017, 358.3493, 348.8776, 346.3711, 341.0892, 319.1494,
    288.8034, 273.7257,
)
# fmt: on


def example_fleet(g2_ramp_mw: float = 30.0) -> Fleet:
    """`uc/example`. The paper's figure was drawn with a ramp of 30 MW/h for g2; its table says 40."""

    def unit(name: str, low: float, high: float, bid: float, startup: float, ramp: float, hours: int) -> ThermalUnit:
        return ThermalUnit(name, low, high, bid, 100.0, startup, 0.0, ramp, ramp, hours, hours)

    units = (
        unit("g1", 50.0, 300.0, 10.0, 300.0, 10.0, 4),
        unit("g2", 10.0, 150.0, 20.0, 70.0, g2_ramp_mw, 3),
        unit("g3", 2.0, 100.0, 50.0, 70.0, 100.0, 2),
    )
    return Fleet("uc/example", units, DEMAND_MW)
