"""The largest market of a fleet that cflib builds. Within these limits it fits into 3 GB of memory."""

from __future__ import annotations

from cflib.errors import CflibError

MAX_LINES = 20_000
MAX_OUTAGE_FACTORS = 25_000_000  # lines times outages
MAX_VARIABLES = 400_000
MAX_COEFFICIENTS = 4_000_000  # in the minimum times, the cold starts and the line limits that are stated, together

# Variables in each period.
PER_UNIT = 4  # and one for each segment of its curve, each cold start and each reserve that it may provide
PER_STORE = 5
PER_BUS = 2

_USE_SIMPLE = "load a file with market='simple', which leaves the network out"


def check_network(lines: int, outages: int) -> None:
    if lines > MAX_LINES:
        raise CflibError(f"The network has {lines:,} lines; the limit is {MAX_LINES:,}. Reduce it, or {_USE_SIMPLE}.")
    if lines * outages > MAX_OUTAGE_FACTORS:
        raise CflibError(
            f"The network has {lines:,} lines and {outages:,} outages; the limit on their product is "
            f"{MAX_OUTAGE_FACTORS:,}. Keep at most {MAX_OUTAGE_FACTORS // lines:,} outages, or {_USE_SIMPLE}."
        )


def check_variables(name: str, per_period: int, periods: int) -> None:
    if per_period * periods <= MAX_VARIABLES:
        return
    fitting = MAX_VARIABLES // per_period
    shorter = f"Shorten the horizon to {fitting}" if fitting else "Reduce the case"
    raise CflibError(
        f"The market of {name} is too large: {periods} periods of at least {per_period:,} variables each, and the "
        f"limit is {MAX_VARIABLES:,} in all. {shorter}, or {_USE_SIMPLE}."
    )
