"""Labels that the neighbours from other subjects contradict."""

from dataclasses import astuple, dataclass

import numpy as np

from cbr.engine.curation.space import fair_rows, nearest, nearest_others, rows_by_code, some_rows
from cbr.engine.evaluation import protocols, splits
from cbr.engine.evaluation.bootstrap import subject_codes
from cbr.engine.evaluation.cases import Cases
from signals.arrays import Bools, Floats, Ints, Progress, no_progress, part_of

_NEIGHBOURS, _OWN_NEIGHBOURS = 15, 7
_FOLDS = 4
_MOST_STUDIED, _MOST_SEARCHED = 4000, 40_000
_SUBJECT_SETS = 32


@dataclass(frozen=True, eq=False)
class Doubts:
    """A value per case.

    `support` is the share of its neighbours from other subjects that have its label, `rival` the commonest
    other label among them, `rival_share` that label's share and `witness` the row of its nearest case.
    A case is not `judged` if no other subject has its class. `suspicion` runs from 0 to 1.
    """

    suspicion: Floats
    support: Floats
    rival: Ints
    rival_share: Floats
    witness: Ints
    judged: Bools

    @property
    def contradicted(self) -> Bools:
        return self.judged & (self.rival_share > 0.5)


def doubt_labels(cases: Cases, kind: str | None = None, progress: Progress = no_progress) -> Doubts:
    """Weigh every label in a similarity that was learnt without it. `rival` counts the sorted labels.

    The library's own similarity will not do: it may have learnt a wrong label well enough to confirm it.
    """
    labels, subjects = np.unique(cases.labels, return_inverse=True)[1], subject_codes(cases.subjects)
    fold_of = splits.fitting_folds(cases.labels, cases.subjects, _FOLDS)
    folds, parts = rows_by_code(fold_of), []
    for number, asked in enumerate(folds):
        step = part_of(progress, number / len(folds), (number + 1) / len(folds))
        rest = np.flatnonzero(fold_of != fold_of[asked[0]]) if len(folds) > 1 else asked
        studied = cases.take(rest[fair_rows(labels[rest], _MOST_STUDIED)])
        points = protocols.fit(protocols.Plan(kind=kind), "learned", studied, part_of(step, 0, 0.6)).embed(
            cases.sequences
        )
        parts.append(weigh_labels(points, labels, subjects, asked))
        step(1.0)
    order = np.argsort(np.concatenate(folds))
    return Doubts(*(np.concatenate(column)[order] for column in zip(*map(astuple, parts), strict=True)))


def weigh_labels(points: Floats, labels: Ints, subjects: Ints, asked: Ints) -> Doubts:
    """Weigh the labels of the `asked` rows against their neighbours. Labels and subjects count from 0.

    Other subjects alone would condemn every beat of a patient with a shape of their own. So a label is the
    more suspect, the more the subject's own like cases disagree too: a slip ranks above a rare patient.
    The cases of a lone subject are compared with each other.
    """
    classes = int(labels.max()) + 1
    sources = subjects if np.ptp(subjects) else np.arange(len(labels))
    support, rival_share = np.ones(len(labels)), np.zeros(len(labels))
    rival, witness = labels.copy(), np.arange(len(labels))
    # With many subjects, a case does without the few that share its set; that keeps the searches few.
    subject_set, searched = sources % _SUBJECT_SETS, some_rows(len(labels), _MOST_SEARCHED)
    for rows in (asked[places] for places in rows_by_code(subject_set[asked])):
        others = searched[subject_set[searched] != subject_set[rows[0]]]
        if len(others):
            near = others[nearest(points[rows], points[others], _NEIGHBOURS)[1]]
            support[rows], rival[rows], rival_share[rows] = _poll(labels[near], labels[rows], classes)
            witness[rows] = near[np.arange(len(rows)), (labels[near] == rival[rows, None]).argmax(axis=1)]
    own_support = support.copy()
    for rows in rows_by_code(sources):
        if len(rows) > _OWN_NEIGHBOURS and np.isin(rows, asked).any():
            voters = labels[rows][nearest_others(points[rows], _OWN_NEIGHBOURS, _MOST_SEARCHED)]
            own_support[rows] = (voters == labels[rows, None]).mean(axis=1)
    judged = np.bincount(np.unique(sources * classes + labels) % classes)[labels] > 1
    suspicion = judged * (1 - support) * (1 - 0.75 * own_support)
    return Doubts(
        suspicion[asked], support[asked], rival[asked], rival_share[asked], witness[asked], judged[asked]
    )


def _poll(voters: Ints, own: Ints, classes: int) -> tuple[Floats, Ints, Floats]:
    """Nearer neighbours weigh more, so that a class with a handful of cases can still back its own."""
    weights = 1 / np.arange(2, voters.shape[1] + 2)
    rows = np.arange(len(own))
    shares = np.zeros((len(own), classes))
    np.add.at(shares, (rows[:, None], voters), weights / weights.sum())
    support = shares[rows, own]
    shares[rows, own] = 0
    return support, shares.argmax(axis=1), shares.max(axis=1)
