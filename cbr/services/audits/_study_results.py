"""What a reader study found: its answers side by side, and how far they agree."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any, Self

from django.db.models import Count, Q

from cbr.engine.evaluation import agreement, confusions
from cbr.engine.evaluation.cautions import FEW_SUBJECTS
from cbr.models.audits import ReaderStudy, StudyAnswer, StudyReader
from cbr.pipeline import words
from cbr.services.library import class_names

CANNOT_TELL = "(cannot tell)"
_FEW_CASES = 30


@dataclass(frozen=True)
class Row:
    """One case, under today's names of the classes. An answer is empty for "cannot tell", and None if not given."""

    number: int
    case_id: int
    subject_id: int | None
    stored: str
    suggested: str
    answers: tuple[str | None, ...]
    settled: str | None

    @property
    def disputed(self) -> bool:
        """Whether its readers differ, be it only in that one could not tell."""
        return len(set(self.answers) - {None}) > 1

    @property
    def result(self) -> str:
        """The class that two or more readers all gave, or that a curator has settled on; else empty."""
        given = [answer for answer in self.answers if answer is not None]
        return (self.settled or "") if self.disputed else given[0] if len(given) > 1 else ""


@dataclass(frozen=True)
class Sheet:
    """A study's cases, whose answers are in the order of `readers`."""

    study: ReaderStudy
    readers: list[StudyReader]
    rows: list[Row]

    @classmethod
    def of(cls, study: ReaderStudy) -> Self:
        since = cache(lambda revision: class_names.since(study.library, revision))
        given = StudyAnswer.objects.filter(case__study=study).values_list(
            "case", "reader", "label", "revision"
        )
        answers: dict[tuple[int, int | None], str] = {
            (case, reader): label and since(revision)(label) for case, reader, label, revision in given
        }
        readers = list(study.readers.select_related("user"))
        columns = ("pk", "number", "case", "case__subject", "label", "suggested")
        rows = [
            Row(
                number,
                case_id,
                subject_id,
                since(study.revision)(label),
                since(study.asked_revision or study.revision)(suggested),
                tuple(answers.get((pk, reader.pk)) for reader in readers),
                answers.get((pk, None)),
            )
            for pk, number, case_id, subject_id, label, suggested in study.cases.values_list(*columns)
        ]
        return cls(study, readers, rows)

    @property
    def disputes(self) -> list[Row]:
        return [row for row in self.rows if row.disputed]

    @property
    def unsettled(self) -> list[Row]:
        return [row for row in self.disputes if row.settled is None]

    def figures(self) -> dict[str, Any]:
        """The agreement of the readers with each other, with the system and with the stored labels.

        All three rest on the cases for which two readers or more named a class, so that they can be compared.
        """
        rows = [row for row in self.rows if sum(map(bool, row.answers)) > 1]
        names = [str(reader) for reader in self.readers]
        read = {name: [row.answers[place] or "" for row in rows] for place, name in enumerate(names)}
        system, stored = [row.suggested for row in rows], [row.stored for row in rows]
        between = [(read[first], read[second]) for first, second in combinations(names, 2)]
        with_system = [(system, labels) for labels in read.values()]

        def measured(*pairs: tuple[list[str], list[str]]) -> dict[str, Any]:
            return dict(agreement(pairs, [row.subject_id for row in rows], self.study.seed))

        return {
            "readers": measured(*between),
            "system": measured(*with_system),
            "pairs": [
                {"names": two, **measured(pair)}
                for two, pair in zip(combinations(names, 2), between, strict=True)
            ],
            "system_with": [{"name": name, **measured((system, read[name]))} for name in names],
            "stored_with": [{"name": name, **measured((stored, read[name]))} for name in names],
            "confusions": confusions(between),
            "system_confusions": confusions(with_system),
            "warnings": list(self._warnings(rows)),
        }

    def table(self) -> tuple[list[str], list[list[object]]]:
        """A header and a line for each case, from which every figure can be worked out."""
        header = ["number", "case_id", "subject_id", "stored_label", "system"]
        header += [*(f"reader {reader}" for reader in self.readers), "settled", "result"]
        return header, [
            [
                *(row.number, row.case_id, row.subject_id, row.stored, row.suggested),
                *(CANNOT_TELL if answer == "" else answer for answer in (*row.answers, row.settled)),
                row.result,
            ]
            for row in self.rows
        ]

    def _warnings(self, compared: Sequence[Row]) -> Iterator[str]:
        study, subjects = self.study, {row.subject_id for row in compared}
        yield from self._about_blindness()
        if erased := study.size - len(self.rows):
            yield f"Of the cases drawn, {erased:,} went with an erased subject."
        if retired := study.cases.filter(case__retired=True).count():
            yield f"The library has retired {retired:,} of these cases since; they still count here."
        if not compared:
            return
        if doubted := sum("" in row.answers for row in self.rows):
            yield (
                f"A reader could not tell in {words.counted(doubted, 'case')}. Such answers are left out of kappa, "
                "which flatters it if those cases were the hard ones."
            )
        owners = (
            study.library.cases.active()
            .values_list("case_class__name")
            .annotate(Count("subject", distinct=True))
        )
        lonely = {name for name, count in owners.order_by() if count == 1}
        if hopeless := [row.stored for row in compared if row.stored in lonely]:
            yield (
                f"Only one subject has cases of {words.listed([f'“{name}”' for name in sorted(set(hopeless))])}, so "
                f"the system could not name the stored class of {words.counted(len(hopeless), 'case')}."
            )
        if None in subjects:
            yield "Cases without a subject each count as a different person, for the intervals and for the system."
        elif len(subjects) < FEW_SUBJECTS:
            yield f"The cases come from only {words.counted(len(subjects), 'subject')}, so the intervals are rough."
        if len(compared) < _FEW_CASES:
            yield f"Kappa rests on only {words.counted(len(compared), 'case')}."

    def _about_blindness(self) -> Iterator[str]:
        for reader in self.readers:
            if reader.could_look_up:
                yield f"{reader} is also a curator, auditor or administrator, and could have looked up stored labels."
            user = reader.user
            known = self.study.cases.filter(
                Q(case__labelled_by=user)
                | Q(case__source__recording__owner=user)
                | Q(case__source__recording__shared_with=user)
            )
            if count := known.distinct().count():
                yield f"{reader} labelled {count:,} of these cases before, or can open their recordings."
            earlier = StudyAnswer.objects.filter(reader__user=user, case__study__lt=self.study.pk)
            if count := self.study.cases.filter(case__in=earlier.values("case__case")).count():
                yield f"{reader} has read {count:,} of these cases in an earlier study."
