"""Whether the beats of an ECG show a pacemaker at work, and when."""

from dataclasses import dataclass

import numpy as np

from cbr.pipeline.interpretation._votes import Vote, Votes
from signals.arrays import Bools, Floats
from signals.kinds.ecg import PACED
from signals.segment.gaps import runs
from signals.variability.normal import near

_SURE = 0.8
_FEWEST, _FEWEST_IN_A_ROW = 4, 8
_FOUND_SHARE, _POSSIBLE_SHARE = 0.1, 0.01
# Between paced beats the pacemaker still sets a floor to the rate.
_REACH_S = 15.0


@dataclass(frozen=True, eq=False)
class Pacing:
    """The beats that count as paced. Too few make pacing neither `found` nor `possible`."""

    beats: list[Vote]
    times_s: Floats
    found: bool
    possible: bool

    def governs(self, times_s: Floats) -> Bools:
        """At which of these times a pacemaker that was found bears on the heart rate."""
        return near(times_s, self.times_s, _REACH_S) & self.found


def pacing_of(ranked: Votes) -> Pacing:
    """The paced beats, and whether they make pacing found or possible.

    A clinician's decision finds it, and so do sure votes for a tenth of the beats.
    """
    paced = ranked.meaning(*PACED)
    beats = ranked.among(paced)
    sure = sum(one.probability >= _SURE for one in beats)
    found = any(one.decided for one in beats) or sure >= max(_FEWEST, _FOUND_SHARE * len(paced))
    in_a_row = np.diff(runs(paced)).max(initial=0)
    some = len(beats) >= max(_FEWEST, _POSSIBLE_SHARE * len(paced)) or in_a_row >= _FEWEST_IN_A_ROW
    return Pacing(beats, ranked.times_s[paced], found, bool(some) and not found)
