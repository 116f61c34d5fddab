"""After an erasure, a search of every table and every stored file finds nothing of the subject."""

import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from django.apps import apps
from django.core.exceptions import PermissionDenied
from django.core.management import CommandError
from django.db import connection

from cbr import jobs
from cbr.engine.evaluation.outcomes import Outcomes
from cbr.models import Analysis, Case, Diagnosis, Event, Job, Proposal, StoredRecording, Subject
from cbr.models.audits import AuditResult, AuditRun, FrozenSet
from cbr.models.curation import Labelling, Survey
from cbr.models.lab import Artefacts, EventSearch, StoredSpectrum, TemplateSurvey, Wavelet
from cbr.models.pressure import PressureAnalysis
from cbr.services import audits
from cbr.services.analysis import analyses, diagnosis
from cbr.services.audits import frozen
from cbr.services.audits.rosters import Roster
from cbr.services.base import file_references, files
from cbr.services.base.access import SYSTEM
from cbr.services.curation import case_edits, imports, library_edits
from cbr.services.erasure import erasure
from cbr.services.library import cases
from cbr.services.recordings import recordings
from cbr.services.review import decisions, proposals
from cbr.services.upkeep import health, labelling, maps
from cbr.services.uploads import uploads
from signals.segment.types import SegmentOptions
from tests.searching import unpacked
from tests.world import breath, command, make_analysis, make_library, paced_recording

WHO = "gone-Zq81"
FILE_NAME, NOTE, CHANNEL = "file-Zq82", "note-Zq83", "lead-Zq84"
# Case numbers of many digits, which turn up nowhere by chance.
FIRST_CASE = 7_654_321_000
PACED = SegmentOptions(paced_per_min=10)


def everything(folder):
    """Each place where something is stored, with its bytes."""
    for model in apps.get_models(include_auto_created=True):
        for row in model._base_manager.values():
            for column, value in row.items():
                binary = isinstance(value, bytes | memoryview)
                content = bytes(value) if binary else json.dumps(value, default=str).encode()
                yield from ((f"{model.__name__}.{column}", part) for part in unpacked(content))
    for path in Path(folder).rglob("*"):
        if path.is_file():
            yield from ((path.relative_to(folder).parts[0], part) for part in unpacked(path.read_bytes()))


def places(folder, needles):
    return {place for place, content in everything(folder) if any(needle in content for needle in needles)}


def unknown_file_columns(folder):
    """The columns that hold a stored name which backup, restore and the sweep would not find."""
    known = file_references.everything()
    return {
        place
        for place, content in everything(folder)
        if "." in place
        and any(name[0] not in known for name in files.NAME.finditer(content.decode("latin-1")))
    }


def own_recording():
    (rr,) = paced_recording().channels
    return replace(paced_recording(), channels=(replace(rr, name=CHANNEL, samples=rr.samples + 1e-3),))


def approved(clinician, curator, analysis, numbers, note=""):
    decisions.decide(clinician, analysis, numbers, note=note, propose=True)
    return proposals.approve(
        curator, list(proposals.waiting(curator).values_list("pk", flat=True)), note=note
    )


def fill_the_lab(founder, stored):
    failed = Job.objects.create(kind="beat_templates", state=Job.State.FAILED, error=f"{CHANNEL} is flat.")
    TemplateSurvey.objects.create(recording=stored, channel=CHANNEL, threshold=0.9, job=failed)
    PressureAnalysis.objects.create(recording=stored, channel=CHANNEL)
    Artefacts.objects.create(recording=stored, stretches_s=[[1, 2]])
    wavelet = Wavelet.objects.create(name=FILE_NAME, knots=b"", duration_s=1, recording=stored)
    Wavelet.objects.create(name=FILE_NAME, knots=b"", duration_s=1, predecessor=wavelet)
    EventSearch.objects.create(wavelet=wavelet, recording=stored, channels=[CHANNEL], duration_s=1, stretch=1)
    StoredSpectrum.objects.create(
        owner=founder, name=FILE_NAME, subject=stored.subject, axis=b"", intensity=b""
    )


@pytest.mark.django_db(transaction=True)
@pytest.mark.slow
def test_nothing_of_an_erased_subject_is_left_anywhere(founder, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    library = make_library(per_class=4)
    cases.add(founder, library, [cases.NewCase("normal", breath("normal", 77), WHO, "row-Zq85")])
    library.cases.filter(subject__pseudonym=WHO).update(id=FIRST_CASE)
    stored = recordings.store(founder, FILE_NAME, own_recording(), subject=WHO)
    own = analyses.start(founder, stored, library, options=PACED)
    jobs.run_pending()
    approved(founder, founder, analyses.get(founder, own.pk), [2, 3, 4], NOTE)
    copy = library_edits.copy(founder, library, "copy")
    for one in (library, copy):
        maps.draw(founder, one)
    health.check(founder, library)
    labelling.start(founder, copy, [stored.pk])
    audits.start(founder, library, methods=["dft"])
    frozen.freeze(founder, library, "all", 100)
    uploads.receive(
        founder, "61.125 64 69 72 70 66 63 61", uploads.Settings(FILE_NAME, WHO, library=library.name)
    )
    imports.stage_table(
        founder, library, io.BytesIO(f"label,subject,x\na,{WHO},60,64,70,66,61".encode()), "t.csv", {}
    )
    fill_the_lab(founder, stored)
    jobs.run_pending()
    # Another person's result, in which the subject's cases are the nearest.
    theirs = make_analysis(founder, library, subject="stays")
    rankings = list(theirs.diagnoses.values_list("ranking", flat=True))

    gone = Case.objects.filter(subject__pseudonym=WHO)
    gone_ids = set(gone.values_list("pk", flat=True))
    words = [
        word.encode(code)
        for word in (WHO, FILE_NAME, NOTE, CHANNEL, "row-Zq85")
        for code in ("utf-8", "utf-32-le")
    ]
    signals = [own_recording().channels[0].samples[:4].tobytes(), *(bytes(case.samples) for case in gone)]
    numbers = [np.int64(FIRST_CASE).tobytes(), *(f'"case_id": {number},'.encode() for number in gone_ids)]
    needles = [*words, *signals, *numbers, b"61.125 64"]
    assert places(tmp_path, needles) >= {
        *("recordings", "uploads", "imports", "indexes", "surveys", "Subject.pseudonym", "Case.samples"),
        *("Diagnosis.samples", "Diagnosis.neighbours", "Diagnosis.rivals", "Decision.note", "Job.error"),
        *(
            "AuditRun.roster",
            "AuditResult.outcomes",
            "FrozenSet.roster",
            "StagedImport.preview",
            "Upload.subject",
        ),
    }
    assert unknown_file_columns(tmp_path) == set(), "name them as file_references describes"
    events = list(Event.objects.order_by("pk").values())

    answer = command("erase_subject", WHO, "--yes")

    assert (answer["cases"], answer["recordings"], answer["uploads"]) == ({"shapes": 4, "copy": 4}, 1, 1)
    assert places(tmp_path, needles) == set()
    if connection.vendor == "sqlite":
        database = Path(connection.settings_dict["NAME"])
        raw = b"".join(path.read_bytes() for path in database.parent.glob(f"{database.name}*"))
        assert b"stays" in raw
        assert [needle for needle in (*words, *signals) if needle in raw] == []
    for model in (Labelling, Survey, Proposal, Artefacts, PressureAnalysis):
        assert not model.objects.exists()
    assert len(list((tmp_path / "timelines").iterdir())) == Analysis.objects.count() == 1
    outcomes = Outcomes.from_bytes(AuditResult.objects.get().outcomes)
    rosters = [Roster.from_bytes(model.objects.get().roster).case_ids for model in (AuditRun, FrozenSet)]
    assert gone_ids.isdisjoint(np.concatenate([outcomes.case_ids, outcomes.neighbour_ids.ravel(), *rosters]))

    # All else stands and works.
    assert list(Event.objects.order_by("pk").values())[: len(events)] == events
    assert Event.objects.first().action == "subject.erase"
    assert list(theirs.diagnoses.values_list("ranking", flat=True)) == rankings
    library.refresh_from_db()
    (differential,) = diagnosis.diagnose_segments(SYSTEM, library, [breath("normal", 77)]).differentials
    assert {one["case_id"] for one in differential.neighbours} <= set(
        library.cases.values_list("pk", flat=True)
    )
    assert library.cases.count() == copy.cases.count() == 16


def test_nothing_is_erased_without_the_role_the_name_and_the_flag(curator, library):
    with pytest.raises(PermissionDenied):
        erasure.erase(curator, "shapes-1")
    with pytest.raises(CommandError, match="no subject 'Shapes-1'"):
        command("erase_subject", "Shapes-1", "--yes")
    answer = command("erase_subject", "shapes-1")
    assert (answer["erased"], answer["cases"], library.cases.count()) == (False, {"shapes": 8}, 32)


@pytest.mark.parametrize("named_later", ["the recording", "one case"])
def test_a_subject_named_late_is_erased_with_all_that_was_cut_from_the_recording(
    founder, library, named_later
):
    analysis = make_analysis(founder, library)
    first, _ = approved(founder, founder, analysis, [1, 2])
    if named_later == "the recording":
        recordings.edit(founder, analysis.recording, name="a", subject=WHO, shared_with=[])
    else:
        case_edits.set_subject(founder, library, library.cases.filter(pk=first), WHO, seen=99)

    erasure.erase(founder, WHO)

    assert (library.cases.count(), Subject.objects.count()) == (32, 4)
    assert not StoredRecording.objects.exists()
    assert not Diagnosis.objects.exists()


def test_a_job_under_way_cannot_store_an_erased_neighbour(founder, library):
    stored = recordings.store(founder, "other", paced_recording())
    analysis = analyses.start(founder, stored, library, "dft", PACED)
    doomed = set(library.cases.filter(subject__pseudonym="shapes-1").values_list("pk", flat=True))

    def erase_while_ranking(share):
        if share > 0.9 and Subject.objects.filter(pseudonym="shapes-1").exists():
            erasure.erase(founder, "shapes-1")

    jobs.finish([analysis.job], erase_while_ranking)

    assert analysis.job.result == {} and not Case.objects.filter(pk__in=doomed).exists()
    found = {one["case_id"] for row in analysis.diagnoses.all() for one in (*row.neighbours, *row.rivals)}
    assert found and found.isdisjoint(doomed)


def test_mentions_are_struck_on_request_from_text_and_trail(founder, library):
    library_edits.edit(founder, library, "shapes", "Mostly shapes-1, and shapes-10.", seen=99)
    assert erasure.footprint(founder, "shapes-1").mentions == {"Descriptions": 1, "Events of the trail": 1}
    erasure.erase(founder, "shapes-1")
    library.refresh_from_db()
    assert "shapes-1," in library.description

    erasure.erase(founder, "shapes-1", mentions_too=True)

    library.refresh_from_db()
    assert library.description == "Mostly [erased], and shapes-10."
    assert library.events.get(action="library.edit").after == {"description": library.description}
