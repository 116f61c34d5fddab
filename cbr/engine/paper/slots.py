"""Nilsson's similarity: the summed weight of the wavelet coefficients that fall into the same slot."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cbr.engine.matcher import Arrays
from cbr.engine.paper import scan
from cbr.engine.paper.settings import transformed
from cbr.engine.results import Explanation
from signals import d4
from signals.arrays import Floats, Ints
from signals.d4 import Slots
from signals.segment.types import Segment

_EMBEDDED_BANDS = 7


@dataclass(frozen=True)
class WaveletSlotMatcher:
    """Scores are divided by the query's similarity to itself, which changes no ranking.

    A block holds `slots_K` for the cases with K bands: their slots, then each band in its folded form.
    `column` says where each case stands when these groups are laid side by side.
    """

    wavelet: d4.Wavelet
    fit: str
    theta: int
    scale: float | None
    equal_weights: bool
    bands: int

    def encode(self, cases: Sequence[Segment]) -> Arrays:
        groups = self._groups(cases)
        order = np.concatenate([positions for positions, _ in groups.values()])
        return {
            "column": np.argsort(order),
            **{f"slots_{count}": slots for count, (_, slots) in groups.items()},
        }

    def score(self, queries: Sequence[Segment], block: Arrays) -> Floats:
        counts = sorted(int(name.removeprefix("slots_")) for name in block if name.startswith("slots_"))
        column = np.asarray(block["column"])
        scores = np.empty((len(queries), len(column)), np.float32)
        for query_bands, (rows, asked) in self._groups(queries).items():
            grouped, start = np.empty((len(rows), len(column)), np.float32), 0
            for case_bands in counts:
                stored, kept = np.asarray(block[f"slots_{case_bands}"]), min(query_bands, case_bands)
                out = grouped[:, start : start + stored.shape[1]]
                scan.summed_weight(
                    _bands(asked, kept), _bands(stored, kept), self._weights(kept), self.fit, out
                )
                start += stored.shape[1]
            grouped /= np.float32(self._attainable(query_bands))
            for row, values in zip(rows, grouped, strict=True):
                values.take(column, out=scores[row], mode="clip")
        return scores

    def explain(self, query: Segment, case: Segment) -> Explanation:
        kept = min(d4.band_count(len(segment.samples)) for segment in (query, case))
        asked, stored = (_bands(self._slots(segment.samples[None]), kept) for segment in (query, case))
        slot_map = tuple(
            scan.agreement(left, right, self.fit).reshape(min(len(left), len(right)), -1).mean(axis=1)
            for left, right in zip(asked, stored, strict=True)
        )
        weights, padded = self._weights(kept), 2 ** d4.band_count(len(query.samples))
        agreed = np.average(
            [np.repeat(band, padded // len(band)) for band in slot_map], axis=0, weights=weights
        )
        earned = np.array([weight * band.sum() for weight, band in zip(weights, slot_map, strict=True)])
        shares = (earned / (earned.sum() or 1)).tolist()
        captions = [_caption(band, query.rate_hz) for band in range(kept)]
        return Explanation(
            1 - agreed[: len(query.samples)], dict(zip(captions, shares, strict=True)), slot_map
        )

    def embed(self, segments: Sequence[Segment]) -> Floats:
        return transformed(segments, self._embedded)

    def _embedded(self, stack: Floats) -> Floats:
        """The weighted slots, each band stretched or averaged to its size in a typical case."""
        bands = d4.split_bands(d4.to_slots(self._normalised(stack), self.theta))
        parts = []
        for band, weight in enumerate(self._weights(self.bands)):
            size = 2 ** min(self.bands - 1 - band, _EMBEDDED_BANDS)
            slots = bands[band] if band < len(bands) else np.zeros((len(stack), 1))
            stretched = np.repeat(slots, max(1, size // slots.shape[1]), axis=1)
            parts.append(np.sqrt(weight) * stretched.reshape(len(stack), size, -1).mean(axis=2))
        return np.hstack(parts)

    def _weights(self, count: int) -> list[float]:
        return [1.0 if self.equal_weights else 2.0**-band for band in range(count)]

    def _attainable(self, count: int) -> float:
        return sum(weight * 2 ** (count - 1 - band) for band, weight in enumerate(self._weights(count)))

    def _normalised(self, stack: Floats) -> Floats:
        return d4.normalise(d4.transform(stack, self.wavelet), self.scale)

    def _slots(self, stack: Floats) -> Slots:
        details = self._normalised(stack)
        return d4.to_slots(np.hstack([details, *d4.fold(details)]), self.theta).T

    def _groups(self, segments: Sequence[Segment]) -> dict[int, tuple[Ints, Slots]]:
        """By band count, in rising order: the positions of the segments and their slots."""
        positions, slots = defaultdict(list), defaultdict(list)
        for rows, stack in d4.stacks([segment.samples for segment in segments]):
            count = d4.band_count(stack.shape[1])
            positions[count].append(rows)
            slots[count].append(self._slots(stack))
        return {
            count: (np.concatenate(positions[count]), np.ascontiguousarray(np.hstack(slots[count])))
            for count in sorted(slots)
        }


def _bands(slots: Slots, kept: int) -> list[Slots]:
    """The finest `kept` bands, with all coarser ones folded into the last."""
    plain, folded = (d4.split_bands(half.T) for half in (slots[: len(slots) // 2], slots[len(slots) // 2 :]))
    return [band.T for band in (*plain[: kept - 1], folded[kept - 1])]


def _caption(band: int, rate_hz: float) -> str:
    span = 2 ** (band + 1)
    return f"Changes over {span / rate_hz:.3g} s" if rate_hz else f"Changes over {span} samples"
