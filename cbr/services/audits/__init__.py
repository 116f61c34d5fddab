"""Audits: how often a library is right, for whom it is wrong, and whether a change made it better."""

from cbr.services.audits import _blind as blind
from cbr.services.audits import _studies as studies
from cbr.services.audits._rivals import STARTER, points, rival_named
from cbr.services.audits.erasure import forget_cases
from cbr.services.audits.frozen import freeze, frozen_set_named, frozen_sets
from cbr.services.audits.reading import compare, results
from cbr.services.audits.real_use import agreement
from cbr.services.audits.runs import cancel, get, rerun, run_on_current, start, visible_to

__all__ = [
    "STARTER",
    "agreement",
    "blind",
    "cancel",
    "compare",
    "forget_cases",
    "freeze",
    "frozen_set_named",
    "frozen_sets",
    "get",
    "points",
    "rerun",
    "results",
    "rival_named",
    "run_on_current",
    "start",
    "studies",
    "visible_to",
]
