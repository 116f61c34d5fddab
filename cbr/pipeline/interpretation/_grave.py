"""The grave findings, which no decision on another segment may take away."""

from collections import defaultdict

import numpy as np

from cbr.pipeline.interpretation._interpretation import Interpretation
from cbr.pipeline.interpretation._noise import spans_of
from cbr.pipeline.interpretation._strips import VENTRICULAR
from cbr.pipeline.interpretation._votes import BEATS, BREATHS, STRIPS, SUSPECT
from signals.arrays import Floats
from signals.kinds.rhythm import FIBRILLATION, NOISE, TACHYARRHYTHMIA
from signals.kinds.strip import FLUTTER, VF, VT
from signals.segment.gaps import crosses_gap, runs
from signals.segment.types import Gap

_RUN, _PAUSE = "ventricular run", "pause"
_SHORTEST_RUN = 3
_AROUND_S = 0.05
# The gravest first.
_NAMES = {
    VF: "possible ventricular flutter or fibrillation",
    VT: "possible ventricular tachycardia",
    _RUN: "a possible ventricular run",
    _PAUSE: "a pause",
    FIBRILLATION: "possible atrial fibrillation",
    FLUTTER: "possible atrial flutter",
    TACHYARRHYTHMIA: "a possible tachyarrhythmia",
}


class GraveFindings:
    """Those of an interpretation in which nothing follows a decision, whether found or only possible."""

    def __init__(self, unspread: Interpretation) -> None:
        self._found, self._spans = unspread, defaultdict[str, list[Gap]](list)
        rhythm, strips = unspread.rhythm, unspread.of(STRIPS)
        for one in (*rhythm.episodes, *rhythm.suspect, *(run for _, run in rhythm.doubtful)):
            self._spans[one.label].append(one.as_gap())
        self._spans[VT] += spans_of(strips.among(strips.chance_of(*VENTRICULAR) >= SUSPECT), "")
        # A pause is lost with either of the beats that end it.
        self._spans[_PAUSE] = [
            Gap(one.start_s - _AROUND_S, one.end_s + _AROUND_S, "") for one in rhythm.pauses
        ]
        beats = unspread.of(BEATS)
        self._spans[_RUN] = [
            Gap(beats.times_s[first] - _AROUND_S, beats.times_s[stop - 1] + _AROUND_S, "")
            for first, stop in runs(np.isin(beats.groups, ("V", "F"))).tolist()
            if stop - first >= _SHORTEST_RUN
        ]

    def against(self, kind_name: str, label: str | None, starts_s: Floats, ends_s: Floats) -> list[str]:
        """For segments that would take this class, or None for artefact: the finding that each would harm, or ""."""
        names = np.full(len(starts_s), "", dtype=object)
        for finding in reversed(self._at_risk(kind_name, label)):
            edges_s = starts_s, ends_s
            if kind_name == BEATS and finding == _RUN:  # the windows of fast beats overlap
                edges_s = (starts_s + ends_s) / 2 - 2 * _AROUND_S, (starts_s + ends_s) / 2
            names[crosses_gap(*edges_s, self._spans[finding])] = _NAMES[finding]
        return names.tolist()

    def _at_risk(self, kind_name: str, label: str | None) -> list[str]:
        votes = self._found.decided(kind_name)
        if kind_name == BEATS:
            ventricular = label is not None and votes.group_of(label) == "V"
            return [] if ventricular else [*VENTRICULAR, _RUN, *[_PAUSE] * (label is None)]
        meaning = NOISE if label is None else votes.meaning_of(label)
        if kind_name == BREATHS and label is not None:
            return []
        spoiling = meaning in (NOISE, VF)
        return [one for one in _NAMES if one != meaning and (spoiling or one not in (_RUN, _PAUSE))]
