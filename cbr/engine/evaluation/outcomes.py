"""What one method answered to each query, as arrays."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cbr.engine.evaluation.cases import Cases
from cbr.engine.evaluation.packing import Packable
from cbr.engine.results import Retrieval
from signals.arrays import Bools, Floats, Ints

RANKS = 3
NEIGHBOURS = 5
NONE = -1


@dataclass(frozen=True, eq=False)
class Outcomes(Packable):
    """A row per query. Classes are positions in `classes`; `NONE` pads a short ranking or list of neighbours.

    `set_size` is that of the conformal set, or `NONE` without one, and `covered` says if it held the truth.
    """

    classes: NDArray[np.str_]
    case_ids: Ints
    subjects: NDArray[np.str_]
    truth: Ints
    ranking: Ints
    probabilities: Floats
    neighbour_ids: Ints
    neighbour_classes: Ints
    similarities: Floats
    set_size: Ints
    covered: Bools
    unfamiliar: Bools
    calibrated: Bools

    @classmethod
    def of(cls, queries: Cases, answers: Sequence[Retrieval], classes: Sequence[str]) -> "Outcomes":
        code: dict[Any, int] = {label: position for position, label in enumerate(classes)}
        ranked, near = [one.ranking[:RANKS] for one in answers], [one.neighbours for one in answers]
        sets = [one.plausible for one in answers]
        return cls(
            classes=np.array(classes, dtype=str),
            case_ids=queries.ids,
            subjects=np.array(queries.subjects, dtype=str),
            truth=np.array([code[label] for label in queries.labels], dtype=np.int32),
            ranking=_padded([[code[r.label] for r in row] for row in ranked], RANKS, np.int32),
            probabilities=_padded([[r.probability for r in row] for row in ranked], RANKS, np.float32),
            neighbour_ids=_padded([[n.case_id for n in row] for row in near], NEIGHBOURS, np.int64),
            neighbour_classes=_padded([[code[n.label] for n in row] for row in near], NEIGHBOURS, np.int32),
            similarities=_padded([[n.similarity for n in row] for row in near], NEIGHBOURS, np.float32),
            set_size=np.array([NONE if one is None else len(one) for one in sets], dtype=np.int32),
            covered=np.array([label in (one or ()) for label, one in zip(queries.labels, sets, strict=True)]),
            unfamiliar=np.array([one.unfamiliar for one in answers]),
            calibrated=np.array([one.calibrated for one in answers]),
        )

    @classmethod
    def of_labels(cls, queries: Cases, answers: Sequence[str], classes: Sequence[str]) -> "Outcomes":
        """One class for each query, without neighbours."""
        count, code = len(queries), {label: position for position, label in enumerate(classes)}
        no, nothing = np.zeros(count, bool), np.full((count, NEIGHBOURS), NONE)
        return cls(
            classes=np.array(classes, dtype=str),
            case_ids=queries.ids,
            subjects=np.array(queries.subjects, dtype=str),
            truth=np.array([code[label] for label in queries.labels], dtype=np.int32),
            ranking=_padded([[code[label]] for label in answers], RANKS, np.int32),
            probabilities=_padded([[1.0]] * count, RANKS, np.float32),
            neighbour_ids=nothing,
            neighbour_classes=nothing,
            similarities=nothing.astype(np.float32),
            set_size=np.full(count, NONE),
            covered=no,
            unfamiliar=no,
            calibrated=no,
        )

    @classmethod
    def joined(cls, parts: Sequence["Outcomes"]) -> "Outcomes":
        """The parts, which share their classes, in the order of their case ids."""
        rows = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _ROW_FIELDS}
        return cls(classes=parts[0].classes, **rows).take(np.argsort(rows["case_ids"], kind="stable"))

    def __len__(self) -> int:
        return len(self.case_ids)

    def take(self, rows: Ints | Bools) -> "Outcomes":
        return replace(self, **{name: getattr(self, name)[rows] for name in _ROW_FIELDS})

    def without(self, case_ids: Collection[int]) -> "Outcomes":
        """No trace of these cases, as queries or as neighbours."""
        kept = self.take(~np.isin(self.case_ids, list(case_ids)))
        gone = np.isin(kept.neighbour_ids, list(case_ids))
        columns = ("neighbour_ids", "neighbour_classes", "similarities")
        return replace(kept, **{name: np.where(gone, NONE, getattr(kept, name)) for name in columns})

    @property
    def true_labels(self) -> NDArray[np.str_]:
        return self.classes[self.truth]

    @property
    def first_labels(self) -> NDArray[np.str_]:
        return self.classes[self.ranking[:, 0]]

    def hits(self, within: int = 1) -> Bools:
        return np.asarray((self.ranking[:, :within] == self.truth[:, None]).any(axis=1))


_ROW_FIELDS = [field.name for field in fields(Outcomes) if field.name != "classes"]


def _padded(rows: Sequence[Sequence[float]], width: int, dtype: type) -> NDArray[Any]:
    return np.array([[*row, *[NONE] * width][:width] for row in rows], dtype=dtype).reshape(len(rows), width)
