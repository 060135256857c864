"""What the label of a column in a table of units means: a quantity, and the unit that it is given in."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from cflib.files.tables.sheets import folded, words

PER_UNIT = "per unit of max_mw"
PER_MINUTE = "MW per minute"

# The units that a label may state, each with the conversion that it needs, if any.
_CURRENCY, _HOUR = r"(?:[$€£]|usd|eur|gbp)", "(?:h|hrs?|hours?)"
_ANY, _MW, _HOURS = {".*": ""}, {"mw": ""}, {_HOUR: ""}
_NO_POWER = {"(?![kmg]w|min|day).*": ""}
_OUTPUT = _MW | {r"p\.?u\.?|/unit": PER_UNIT}
_RAMP = _OUTPUT | {f"(?:mw)?/{_HOUR}": "", rf"p\.?u\.?/{_HOUR}": PER_UNIT, "mw/min(?:ute)?": PER_MINUTE}

_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_UNIT = rf"[kmg]w(?:h|yr)?|[km]var?|m?m?btu|gj|p\.?u\.?|{_HOUR}|minutes?|mins|days?|percent(?:age)?|pct|%|usd|eur|gbp"
_LAST_UNIT = re.compile(
    rf"(?:^| |(?=[/%$€£]))(?:in )?((?:{_UNIT}|[$€£])?(?: ?/ ?(?:{_UNIT}|min|start|unit|year|yr)){{1,3}}|{_UNIT})$"
)
_SHORT = {"maximum": "max", "minimum": "min", "initially": "init", "initial": "init", "generation": "gen"}
_SHORT |= {"generator": "gen", "capacity": "cap", "variable": "var", "costs": "cost"}
_POWER, _TIME = "(?:pg?|(?:active)?power|(?:power)?output|gen|(?:gen)?cap|production)", "(?:time|hours|duration)?"
_RATE = "(?:rate|limit|max)?"


@dataclass(frozen=True)
class Quantity:
    units: Mapping[str, str]
    usual: str  # labels without their spaces and brackets
    other: str  # a pattern of shortened labels, which count only in a table that has no usual one


QUANTITIES = {
    "name": Quantity(
        _ANY, "unit generator gen unitname generatorname", "(?:gen|unit|plant|station|resource)?(?:names?|u?id|no)?"
    ),
    "min_mw": Quantity(
        _OUTPUT,
        "min pmin minpmw pminmw minoutput minimum",
        f"{_POWER}?min|min{_POWER}|minload|minstable(?:gen|level|load|output)",
    ),
    "max_mw": Quantity(
        _MW,
        "max pmax maxpmw pmaxmw maxoutput maximum capacity capacitymw",
        f"{_POWER}?max|(?:max|installed|nameplate|rated|nominal|existing|net){_POWER}|cap|pnom",
    ),
    "bid": Quantity(
        {f"{_CURRENCY}?/mwh|{_CURRENCY}/mw": ""},
        "cost marginalcost variablecost",
        "(?:marginal|var|incremental|linear|energy|gen|production|operating|bid|offer)?(?:cost|price)|bids?|offer|s?r?mc|cvar",
    ),
    "no_load_cost": Quantity(
        {f"{_CURRENCY}|{_CURRENCY}?/{_HOUR}": ""}, "noload fixedcost", "noload|(?:noload|standby|fixed)cost"
    ),
    "startup_cost": Quantity(
        {f"{_CURRENCY}|{_CURRENCY}?/start": ""}, "startcost", "start(?:up|ing)?cost|c(?:ost)?startup"
    ),
    "quadratic_cost": Quantity(
        {rf"{_CURRENCY}?/mwh?\^?[2²](?:/?h)?": ""}, "", "quad(?:ratic)?cost|(?:marginal)?costquadratic"
    ),
    "cold_startup_cost": Quantity({f"{_CURRENCY}|{_CURRENCY}?/start": ""}, "", "coldstart(?:up)?cost"),
    "cold_after_hours": Quantity(_HOURS, "", "coldafter"),
    "shutdown_cost": Quantity({_CURRENCY: ""}, "stopcost", "(?:shutdown|stop)cost|c(?:ost)?shutdown"),
    "ramp_mw": Quantity(_RAMP, "ramp ramplimit", f"(?:max)?ramp(?:ing)?{_RATE}"),
    "ramp_up_mw": Quantity(_RAMP, "rampup rampuplimit", f"(?:max)?ramp(?:ing)?{_RATE}up{_RATE}"),
    "ramp_down_mw": Quantity(_RAMP, "rampdown rampdownlimit", f"(?:max)?ramp(?:ing)?{_RATE}(?:down|dn){_RATE}"),
    "min_up_hours": Quantity(_HOURS, "minup minuptime", f"min(?:up|on|run){_TIME}|mut|uptime(?:min)?"),
    "min_down_hours": Quantity(_HOURS, "mindown mindowntime", f"min(?:down|dn|off){_TIME}|mdt|downtime(?:min)?"),
    "startup_mw": Quantity(_OUTPUT | _RAMP, "startuplimit", "startup(?:ramp(?:limit)?|limit)|ramplimitstartup"),
    "shutdown_mw": Quantity(_OUTPUT | _RAMP, "shutdownlimit", "shutdown(?:ramp(?:limit)?|limit)|ramplimitshutdown"),
    "initially_on": Quantity(_ANY, "", "initon"),
    "initial_hours": Quantity(_HOURS, "", "init(?:time|hours|duration)"),
    "initial_status": Quantity(_NO_POWER, "", "in(?:i|it)?(?:status|state|condition)"),  # one of the two above
    "initial_mw": Quantity(_MW, "initialpower", f"init{_POWER}|pinit?"),
    "must_run": Quantity(_ANY, "", "mustrun"),
}
_USUAL = {label: name for name, each in QUANTITIES.items() for label in (name.replace("_", ""), *each.usual.split())}
_PYPSA_PER_UNIT = re.compile("ramplimit(?:up|down|startup|shutdown)")


@dataclass(frozen=True)
class Label:
    """A column's label, taken apart."""

    whole: str  # its letters and digits outside brackets
    stem: str  # its words before any unit
    units: tuple[str, ...]  # from its brackets, its last words and the row of units; "$" beside "$/MWh" adds nothing

    @classmethod
    def of(cls, text: str, unit_cell: str = "") -> Label:
        bare = " ".join(_BRACKETS.sub(" ", folded(text)).replace("_", " ").split())
        spelt = re.sub(r"\bper ", "/", bare)
        last = _LAST_UNIT.search(spelt)
        units = [*_BRACKETS.findall(folded(text)), folded(unit_cell), last[1] if last else ""]
        units = [re.sub(r"\bper |\s", lambda found: "/" * (found[0] == "per "), unit) for unit in units]
        units = [unit for unit in units if unit.strip("-") and not any(each.startswith(f"{unit}/") for each in units)]
        stem = spelt[: last.start()] if last else spelt
        return cls("".join(words(bare)), " ".join(words(stem)), tuple(dict.fromkeys(units)))

    @property
    def is_usual(self) -> bool:
        return self.whole in _USUAL

    @property
    def is_pypsa_ramp(self) -> bool:
        """PyPSA's ramps are per unit, and their labels do not say so."""
        return not self.units and bool(_PYPSA_PER_UNIT.fullmatch(self.whole))

    @property
    def quantity(self) -> str | None:
        if self.is_usual:
            return _USUAL[self.whole]
        key = re.sub("|".join(_SHORT), lambda word: _SHORT[word[0]], self.stem.replace(" ", ""))
        found = (name for name, each in QUANTITIES.items() if key and re.fullmatch(each.other, key))
        return next(found, None) or self._by_unit(key)

    def _by_unit(self, key: str) -> str | None:
        """`Start-up (MW)` and `Start-up ($)` differ only in their unit."""
        names = (f"{key}_cost", f"{key}_mw") if self.units and key in ("startup", "shutdown") else ()
        return next((name for name in names if self.conversion(name) is not None), None)

    def conversion(self, quantity: str) -> str | None:
        """How the column's numbers become this quantity: empty if they are it already, None if they cannot."""
        known = QUANTITIES[quantity].units
        found = [  # a slash may only set the unit apart, as in "Pmax / MW"
            next((known[each] for each in known if re.fullmatch(f"/?(?:{each})", unit)), None) for unit in self.units
        ]
        return None if None in found else next(filter(None, found), "")

    def resembles(self, quantities: Iterable[str]) -> str | None:
        """The quantity whose usual label this is but for a slip of the finger, or a short word in front."""
        wanted = [name for name in quantities if self.conversion(name) == ""]
        keys = (self.whole, self.stem.replace(" ", ""))
        near = (name for usual, name in _USUAL.items() if name in wanted and any(_near(key, usual) for key in keys))
        return next(near, None)


def _near(typed: str, usual: str) -> bool:
    if len(usual) > 8 and typed.endswith(usual) and len(typed) <= len(usual) + 4:  # "hot start cost"
        return True
    if typed[:1] != usual[0] or len(usual) < (4 if len(typed) == len(usual) else 5):  # Qmin is no slip for Pmin
        return False
    at = next((at for at, pair in enumerate(zip(typed, usual, strict=False)) if pair[0] != pair[1]), None)
    if at is None:
        return abs(len(typed) - len(usual)) == 1
    a, b = typed[at:], usual[at:]
    return a[1:] in (b, b[1:]) or a == b[1:] or a == b[1::-1] + b[2:]
