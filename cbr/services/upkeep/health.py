"""What may be wrong in a library: repeated signals, and labels that other subjects' cases contradict."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from django.db import transaction
from django.db.models import Count

from cbr import jobs
from cbr.engine.curation.label_noise import doubt_labels
from cbr.models import Case, CaseClass, Library
from cbr.models.curation import Survey
from cbr.services.base.access import Actor, Role, require
from cbr.services.curation import browsing, case_edits
from cbr.services.curation.overview import READERS
from cbr.services.library import libraries
from cbr.services.upkeep import surveys
from signals.arrays import part_of

_MOST_SUSPECTS, _SETS_SHOWN, _TWINS_SHOWN = 2000, 20, 3


@dataclass(frozen=True)
class Suspect:
    """`rival_share` of its neighbours from other subjects are of class `rival`, and `support` of its own.

    `witness` is the nearest of the rival class.
    """

    case: Case
    rival: CaseClass
    witness: Case | None
    rival_share: float
    support: float


@dataclass(frozen=True)
class Duplicates:
    """Of the `signals` that several cases in use share, `disagreeing` have more than one label.

    `copies` cases repeat an older one of their class. `sets` shows some, the disagreeing first.
    """

    signals: int
    disagreeing: int
    copies: int
    sets: list[list[Case]]


def check(actor: Actor, library: Library) -> Survey:
    require(actor, *READERS)
    return surveys.start(actor, library, Survey.Topic.HEALTH, _check)


def open_doubts(survey: Survey) -> list[dict[str, Any]]:
    """The contradicted labels that nobody has dealt with since the check, most suspect first."""
    changed = survey.library.cases.filter(revision__gt=survey.revision or 0)
    settled = set(changed.values_list("pk", flat=True))
    classes = set(survey.library.classes.values_list("pk", flat=True))
    doubts = survey.findings["suspects"]
    return [doubt for doubt in doubts if doubt["case"] not in settled and doubt["rival"] in classes]


def suspects(actor: Actor, library: Library, doubts: list[dict[str, Any]]) -> list[Suspect]:
    cases = browsing.by_id(actor, (doubt[part] for doubt in doubts for part in ("case", "witness")))
    classes = library.classes.in_bulk()
    return [
        Suspect(cases[one["case"]], rival, cases.get(one["witness"]), one["rival_share"], one["support"])
        for one in doubts
        if one["case"] in cases and (rival := classes.get(one["rival"]))
    ]


def duplicates(actor: Actor, library: Library) -> Duplicates:
    require(actor, *READERS)
    repeated = sorted(_repeated(library), key=len, reverse=True)
    shown = [[one for same in found for one in same[:_TWINS_SHOWN]] for found in repeated[:_SETS_SHOWN]]
    cases = browsing.by_id(actor, (case_id for case_ids in shown for case_id in case_ids))
    return Duplicates(
        signals=len(repeated),
        disagreeing=sum(len(found) > 1 for found in repeated),
        copies=sum(len(same) - 1 for found in repeated for same in found),
        sets=[[cases[case_id] for case_id in case_ids if case_id in cases] for case_ids in shown],
    )


def retire_copies(actor: Actor, library: Library) -> int:
    """Keep the oldest of the cases with one signal and one class. Disagreeing twins need a person."""
    require(actor, Role.CURATOR)
    with transaction.atomic():
        libraries.lock(library)
        copies = [one for found in _repeated(library) for same in found for one in same[1:]]
        return sum(case_edits.set_retired(actor, library, cases, True) for cases in surveys.batches(copies))


def _repeated(library: Library) -> list[list[list[int]]]:
    """For each signal that several cases have, their ids class by class, oldest first."""
    in_use = library.cases.active()
    signals = in_use.values("signal_hash").annotate(count=Count("pk")).filter(count__gt=1)
    hashes = list(signals.values_list("signal_hash", flat=True))
    by_signal: dict[str, dict[int, list[int]]] = {signal: defaultdict(list) for signal in hashes}
    if hashes:
        for signal, class_id, case_id in sorted(in_use.values_list("signal_hash", "case_class", "pk")):
            if signal in by_signal:
                by_signal[signal][class_id].append(case_id)
    return [list(by_class.values()) for by_class in by_signal.values()]


@jobs.handler("health", title="Check a library's health")
def _check(run: jobs.Run, survey_id: int) -> None:
    if not (survey := surveys.unfinished(survey_id)):
        return
    library = survey.library
    roster = surveys.take_roster(library)
    cases = roster.load(part_of(run.progress, 0, 0.1))
    run.progress(0.1, "Comparing each case with other subjects' cases")
    doubts = doubt_labels(cases, library.kind, part_of(run.progress, 0.1, 1))
    doubted = np.flatnonzero(doubts.contradicted & ~np.isin(cases.ids, _confirmed(library)))
    listed = doubted[np.argsort(-doubts.suspicion[doubted], kind="stable")[:_MOST_SUSPECTS]]
    id_of = dict(zip(roster.names.tolist(), roster.named_ids.tolist(), strict=True))
    columns = {
        "case": cases.ids,
        "rival": np.array([id_of[name] for name in np.unique(cases.labels)])[doubts.rival],
        "witness": cases.ids[doubts.witness],
        "rival_share": doubts.rival_share,
        "support": doubts.support,
    }
    findings = {
        "cases": len(cases),
        "one_subject": len(set(cases.subjects)) == 1 and bool(cases.subjects[0]),
        "unjudged": int((~doubts.judged).sum()),
        "contradicted": len(doubted),
        "suspects": [{name: column[row].item() for name, column in columns.items()} for row in listed],
    }
    surveys.store(run, survey, library.revision, findings)


def _confirmed(library: Library) -> list[int]:
    """The cases whose last change was that a curator stood by the label."""
    confirmations = library.events.filter(action="case.confirm")
    stamps = set(confirmations.values_list("object_id", "revision"))
    cases = library.cases.filter(pk__in=confirmations.values("object_id")).values_list("pk", "revision")
    return [case_id for case_id, revision in cases if (case_id, revision) in stamps]
