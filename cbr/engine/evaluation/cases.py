"""The labelled cases that go into an evaluation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from signals.arrays import Floats, Ints
from signals.segment.types import Segment


@dataclass(frozen=True, eq=False)
class Cases:
    """Four columns of equal length. An unknown subject is the empty string."""

    sequences: Sequence[Floats | Segment]
    labels: Sequence[str]
    subjects: Sequence[str]
    ids: Ints

    @classmethod
    def of(
        cls,
        sequences: Sequence[Floats | Segment],
        labels: Sequence[object],
        subjects: Sequence[object] | None = None,
        ids: ArrayLike | None = None,
    ) -> "Cases":
        """Labels and subjects of any type become text. Ids count from 0 unless given."""
        known = [None] * len(sequences) if subjects is None else subjects
        return cls(
            sequences,
            [str(label) for label in labels],
            ["" if subject is None else str(subject) for subject in known],
            np.arange(len(sequences)) if ids is None else np.asarray(ids, dtype=np.int64),
        )

    @classmethod
    def joined(cls, parts: Sequence["Cases"]) -> "Cases":
        return cls(
            [one for part in parts for one in part.sequences],
            [label for part in parts for label in part.labels],
            [subject for part in parts for subject in part.subjects],
            np.concatenate([part.ids for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, positions: Ints) -> "Cases":
        chosen = positions.tolist()
        return Cases(
            [self.sequences[position] for position in chosen],
            [self.labels[position] for position in chosen],
            [self.subjects[position] for position in chosen],
            self.ids[positions],
        )

    def apart_from(self, others: "Cases") -> "Cases":
        """These cases without the others, their subjects, and any subject who has a copy of one of them."""
        subjects = np.array(self.subjects, dtype=str)
        same = np.isin(self.fingerprints(), others.fingerprints())
        related = sorted({*others.subjects, *subjects[same].tolist()} - {""})
        kept = ~(same | np.isin(subjects, related))
        return self if kept.all() else self.take(np.flatnonzero(kept))

    def fingerprints(self) -> list[int]:
        """Equal for cases with equal samples, within one process."""
        samples = (one.samples if isinstance(one, Segment) else one for one in self.sequences)
        return [hash(np.asarray(one, dtype=np.float32).tobytes()) for one in samples]
