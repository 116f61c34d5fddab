"""Finding a decided place among the segments of another analysis."""

import numpy as np

from cbr.models import Analysis
from signals import kinds

_SAME_R_WAVE_S = 0.1  # half the shortest interval between two beats
_LEAST_OVERLAP = (
    0.7  # of the time that either covers; two joined breaths, or half of one, are not that breath
)


class Places:
    """The segments of one analysis, by their time."""

    def __init__(self, analysis: Analysis) -> None:
        self._kind = kinds.get(analysis.library.kind)
        rows = list(analysis.diagnoses.values_list("pk", "start_s", "end_s"))
        self._ids = [row[0] for row in rows]
        self._spans_s = np.array([row[1:] for row in rows]).reshape(-1, 2)
        self._middles_s = self._spans_s.mean(axis=1)

    def at(self, start_s: float, end_s: float) -> list[int]:
        """The ids of the diagnoses that stand for a segment with these edges.

        Stretches divide a recording anew after a correction, so there it is those that lie mostly inside the
        edges, or else the one around their middle.
        """
        if self._kind.has_episodes:
            first, stop = self._middles_s.searchsorted((start_s, end_s))
            if first < stop:
                return self._ids[first:stop]
        after = int(self._middles_s.searchsorted((start_s + end_s) / 2))
        near = range(max(after - 1, 0), min(after + 1, len(self._ids)))
        return [self._ids[row] for row in near if self._is_at(row, start_s, end_s)][:1]

    def _is_at(self, row: int, start_s: float, end_s: float) -> bool:
        from_s, to_s = self._spans_s[row].tolist()
        if self._kind.has_episodes:
            return bool(from_s <= (start_s + end_s) / 2 < to_s)
        if self._kind.has_qrs:  # the window is fixed about the R wave
            return bool(abs(from_s + to_s - start_s - end_s) / 2 < _SAME_R_WAVE_S)
        shared_s, covered_s = min(to_s, end_s) - max(from_s, start_s), max(to_s, end_s) - min(from_s, start_s)
        return bool(shared_s >= _LEAST_OVERLAP * covered_s)
