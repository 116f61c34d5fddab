"""What the summary would count for the audited beats whose recording is stored."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cbr.engine import Retriever
from cbr.engine.evaluation import metrics, summary
from cbr.engine.evaluation.cases import Cases
from cbr.engine.evaluation.outcomes import Outcomes
from cbr.models import StoredRecording
from cbr.models.audits import AuditRun
from cbr.models.curation import CaseSource
from cbr.pipeline import Examination, rankers
from cbr.pipeline.interpretation import BEATS
from cbr.pipeline.ranking import Ranker
from cbr.pipeline.segmentation import Segmentation
from cbr.services.analysis import analyses, diagnosis
from cbr.services.library import class_names, libraries
from cbr.services.recordings import recordings
from signals import kinds
from signals.arrays import Ints, Progress
from signals.errors import InputError
from signals.recording import ChannelRole, Recording
from signals.segment.types import Segment

NOT_COUNTED = "(not counted)"
_SAME_BEAT_S = 0.15  # the window within which the AAMI standard takes a detection for an annotated beat


class Counting:
    """Interprets the recordings behind the queries of each split, with that split's fit and no decisions."""

    def __init__(self, run: AuditRun, heartbeat: Progress) -> None:
        self._run, self._heartbeat = run, heartbeat
        self._asked: list[Cases] = []
        self._counted: list[str] = []

    def __call__(self, retriever: Retriever, queries: Cases) -> None:
        ranker, left = self._ranker(retriever), np.ones(len(queries), bool)
        for stored, recording, rows in _recordings_of(self._run, queries):
            if len(rows := rows[left[rows]]):
                left[rows] = False
                self._asked.append(cases := queries.take(rows))
                self._counted += self._count(stored, recording, ranker, cases)

    def outcomes(self) -> Outcomes | None:
        """None where no query had its recording."""
        if not self._asked:
            return None
        asked = Cases.joined(self._asked)
        return Outcomes.joined(
            [Outcomes.of_labels(asked, self._counted, sorted({*asked.labels, *self._counted}))]
        )

    def _ranker(self, retriever: Retriever) -> Ranker:
        library, names = self._run.library, retriever.classes_.tolist()
        today = class_names.since(library, self._run.revision)
        meanings = class_names.described(library)[1]
        return Ranker(
            retriever,
            {name: name for name in names},
            library.name,
            {name: ("", self._run.groups.get(name, "")) for name in names},
            {name: meanings.get(today(name), "") for name in names},
            tuple(library.rules_off),
        )

    def _count(self, stored: StoredRecording, recording: Recording, beats: Ranker, cases: Cases) -> list[str]:
        options = replace(
            analyses.latest_options(stored),
            start_s=None,
            end_s=None,
            excluded_s=(),
            added_beats_s=(),
            removed_beats_s=(),
        )
        examination = Examination(
            Segmentation(recording, options),
            lambda kind: beats if kind == BEATS else _ranker_without(kind, stored),
            age_years=stored.age_years,
        )
        kind = kinds.get(BEATS)
        try:
            ranked = examination.rank(kind, self._heartbeat).differentials
            starts_s, counts = np.array([one.segment.start_s for one in ranked]), examination.counts(kind)
        except InputError:  # no beats were found
            return [NOT_COUNTED] * len(cases)
        nearest = (_nearest(starts_s, segment) for segment in _segments(cases))
        return [(row is not None and counts[row].counted) or NOT_COUNTED for row in nearest]


def figures(run: AuditRun, voted: Outcomes, counted: Outcomes) -> dict[str, Any]:
    """The counts' accuracy beside that of the votes on the same beats. A beat that is not counted is wrong."""
    paired = summary.compare(voted, counted, run.seed)
    truth = counted.true_labels
    scores = [metrics.group_scores(truth, side.first_labels, run.groups) for side in (paired.before, counted)]
    return {
        **summary.accuracy(counted, run.seed),
        "subjects": len(set(counted.subjects.tolist()) - {""}),
        "voted_top1": float(paired.before.hits().mean()),
        "difference": paired.top1,
        "not_counted": int(np.sum(counted.first_labels == NOT_COUNTED)),
        "groups": {
            name: {**score, "voted_f1": scores[0][name]["f1"] if name in scores[0] else 0.0}
            for name, score in scores[1].items()
            if name != NOT_COUNTED
        },
    }


def _recordings_of(run: AuditRun, queries: Cases) -> Iterator[tuple[StoredRecording, Recording, Ints]]:
    """Each stored recording with the positions of its queries: those retained from it, or found in its samples."""
    sources = CaseSource.objects.filter(case__library=run.query_library or run.library)
    source_of: Mapping[int, int] = dict(sources.values_list("case", "recording"))
    retained: dict[int, list[int]] = defaultdict(list)
    of_subject: dict[str, list[int]] = defaultdict(list)
    for row, (case_id, subject) in enumerate(zip(queries.ids.tolist(), queries.subjects, strict=True)):
        (retained[source_of[case_id]] if case_id in source_of else of_subject[subject]).append(row)
    segments = _segments(queries)
    for stored in StoredRecording.objects.order_by("pk"):
        own, maybe = retained[stored.pk], of_subject[str(stored.subject_id)]
        if BEATS not in stored.kinds or not (own or maybe):
            continue
        try:
            recording = recordings.signals_of(stored)
        except FileNotFoundError:  # deleted meanwhile
            continue
        yield (
            stored,
            recording,
            np.array([*own, *(row for row in maybe if _holds(recording, segments[row]))], int),
        )


def _holds(recording: Recording, beat: Segment) -> bool:
    """Whether a lead has this beat's very samples at its time."""
    start, count = round(beat.start_s * beat.rate_hz), len(beat.samples)
    windows = (
        lead.samples[max(at, 0) : at + count]
        for lead in recording.with_role(ChannelRole.ECG)
        for at in (start, start - 1, start + 1)
    )
    return any(len(one) == count and np.abs(one - beat.samples).max() < 1e-4 * np.ptp(one) for one in windows)


def _ranker_without(kind_name: str, stored: StoredRecording) -> Ranker:
    """The default library of another kind, or its starter where that library knows the recording's subject."""
    if chosen := libraries.chosen_default(kind_name):
        cases = chosen.cases.active()
        known = stored.subject_id and cases.filter(subject=stored.subject_id).exists()
        if not known and not cases.filter(source__recording=stored).exists():
            return diagnosis.default_ranker(kind_name)
    return rankers.from_starter(kind_name, "learned")


def _nearest(starts_s: np.ndarray, beat: Segment) -> int | None:
    after = int(np.searchsorted(starts_s, beat.start_s))
    row = min(
        {max(after - 1, 0), min(after, len(starts_s) - 1)}, key=lambda one: abs(starts_s[one] - beat.start_s)
    )
    return row if abs(starts_s[row] - beat.start_s) <= _SAME_BEAT_S else None


def _segments(cases: Cases) -> list[Segment]:
    return [one for one in cases.sequences if isinstance(one, Segment)]
