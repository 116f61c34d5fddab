"""Audits: how often a library is right, for whom it is wrong, and whether a change made it better."""

from cbr.services.audits.erasure import forget_cases
from cbr.services.audits.frozen import freeze, frozen_set_named, frozen_sets
from cbr.services.audits.reading import compare, results
from cbr.services.audits.real_use import agreement
from cbr.services.audits.runs import cancel, get, rerun, run_on_current, start, visible_to

__all__ = [
    "agreement",
    "cancel",
    "compare",
    "forget_cases",
    "freeze",
    "frozen_set_named",
    "frozen_sets",
    "get",
    "rerun",
    "results",
    "run_on_current",
    "start",
    "visible_to",
]
