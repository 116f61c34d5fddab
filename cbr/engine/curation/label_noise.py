"""Labels that the neighbours from other subjects contradict."""

from dataclasses import dataclass

import numpy as np

from cbr.engine.curation.space import nearest, nearest_others, rows_by_code, some_rows
from signals.arrays import Bools, Floats, Ints, Progress, no_progress

_NEIGHBOURS, _OWN_NEIGHBOURS = 15, 7
_MOST_SEARCHED = 40_000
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


def doubt_labels(points: Floats, labels: Ints, subjects: Ints, progress: Progress = no_progress) -> Doubts:
    """Weigh each label against its neighbours. `labels` and `subjects` are whole numbers.

    Other subjects alone would condemn every beat of a patient with a shape of their own. So a label is the
    more suspect, the more the subject's own like cases disagree too: a slip ranks above a rare patient.
    The cases of a lone subject are compared with each other.
    """
    names, codes = np.unique(labels, return_inverse=True)
    sources = np.unique(subjects, return_inverse=True)[1] if np.ptp(subjects) else np.arange(len(codes))
    support, rival_share = np.ones(len(codes)), np.zeros(len(codes))
    rival, witness = codes.copy(), np.arange(len(codes))
    # With many subjects, a case does without the few that share its set; that keeps the searches few.
    subject_set = sources % _SUBJECT_SETS
    searched, sets = some_rows(len(codes), _MOST_SEARCHED), rows_by_code(subject_set)
    for done, rows in enumerate(sets, 1):
        others = searched[subject_set[searched] != subject_set[rows[0]]]
        if len(others):
            near = others[nearest(points[rows], points[others], _NEIGHBOURS)[1]]
            support[rows], rival[rows], rival_share[rows] = _poll(codes[near], codes[rows], len(names))
            witness[rows] = near[np.arange(len(rows)), (codes[near] == rival[rows, None]).argmax(axis=1)]
        progress(0.9 * done / len(sets))
    judged = np.bincount(np.unique(sources * len(names) + codes) % len(names))[codes] > 1
    suspicion = judged * (1 - support) * (1 - 0.75 * _own_support(points, codes, sources, support))
    progress(1.0)
    return Doubts(suspicion, support, names[rival], rival_share, witness, judged)


def _poll(voters: Ints, own: Ints, classes: int) -> tuple[Floats, Ints, Floats]:
    """Nearer neighbours weigh more, so that a class with a handful of cases can still back its own."""
    weights = 1 / np.arange(2, voters.shape[1] + 2)
    rows = np.arange(len(own))
    shares = np.zeros((len(own), classes))
    np.add.at(shares, (rows[:, None], voters), weights / weights.sum())
    support = shares[rows, own]
    shares[rows, own] = 0
    return support, shares.argmax(axis=1), shares.max(axis=1)


def _own_support(points: Floats, codes: Ints, subjects: Ints, otherwise: Floats) -> Floats:
    support = otherwise.copy()
    for rows in rows_by_code(subjects):
        if len(rows) > _OWN_NEIGHBOURS:
            voters = codes[rows][nearest_others(points[rows], _OWN_NEIGHBOURS, _MOST_SEARCHED)]
            support[rows] = (voters == codes[rows, None]).mean(axis=1)
    return support
