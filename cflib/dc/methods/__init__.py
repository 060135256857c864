"""The table of DC methods. `auto` takes the first that can honour a request."""

from cflib.problem import Method

_RIGHT_HAND_SIDES = {"demand", "capacity", "ratings", "keep_total"}
_BIDS = {"bids", "several bids"}
_BIG_M = frozenset({"demand", "keep_total", "proposition1"})

METHODS = {
    "regions": Method("cflib.dc.methods.regions:run", True, frozenset(_RIGHT_HAND_SIDES | {"price", "strict"})),
    "vertices": Method("cflib.dc.methods.vertices:run", True, frozenset(_BIDS | {"price", "strict"})),
    "sos1": Method(
        "cflib.dc.methods.sos1:run",
        True,
        frozenset(_RIGHT_HAND_SIDES | _BIDS | {"mixed", "joint bids", "proposition1"}),
    ),
    "mip": Method("cflib.dc.methods.mip:run", False, _BIG_M, needs_history=True),
    "mip+cut": Method("cflib.dc.methods.mip:run_with_cuts", False, _BIG_M, needs_history=True),
    "knn": Method("cflib.dc.methods.knn:run", False, frozenset({"demand", "price", "strict"}), needs_history=True),
}
