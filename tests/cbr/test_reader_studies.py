import csv

import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse
from sklearn.metrics import cohen_kappa_score

from cbr import jobs
from cbr.engine.evaluation import protocols
from cbr.models import Event
from cbr.models.audits import ReaderStudy, StudyAnswer
from cbr.services import audits
from cbr.services.audits import blind, reading, studies
from cbr.services.base.access import SYSTEM, Conflict, NotFound
from cbr.services.curation import case_edits, classes
from cbr.services.library import cases, libraries
from signals.errors import InputError
from signals.segment.ecg.cutting import cut_beats
from signals.synthesis.ecg import beat_times
from tests.hearts import ecg_recording
from tests.world import command

pytestmark = pytest.mark.django_db


@pytest.fixture
def study(auditor, library, clinician, other_clinician):
    return studies.draw(auditor, library, [clinician, other_clinician], 16, by_class=True)


def read(user, study, departures=(), hand_in=True):
    """A simulated reader, who gives the stored label except for the `departures` by number."""
    class_ids = dict(study.library.classes.values_list("name", "pk"))
    for case in study.cases.all():
        blind.answer(
            user, study.pk, case.number, class_ids.get(dict(departures).get(case.number, case.label))
        )
    if hand_in:
        blind.hand_in(user, study.pk)


def sheet(study):
    return studies.sheet(SYSTEM, studies.get(SYSTEM, study.pk))


def numbers(study, label):
    return list(study.cases.filter(label=label).values_list("number", flat=True))


def class_named(library, name):
    return library.classes.get(name=name)


@pytest.fixture
def disputed(study, clinician, other_clinician):
    """The second reader takes two normal breaths for inverted ones and cannot tell a third."""
    first, second, third, _ = numbers(study, "normal")
    read(clinician, study)
    read(other_clinician, study, {first: "inverted", second: "inverted", third: None})
    return studies.get(SYSTEM, study.pk)


def test_a_draw_is_even_seeded_and_made_once(study, auditor, library, clinician, other_clinician):
    readers = [other_clinician, clinician]
    assert len(numbers(study, "normal")) == len(numbers(study, "no-rise")) == 4
    assert studies.draw(auditor, library, readers, 16, by_class=True) == study
    studies.close(auditor, study)
    again, other = (studies.draw(auditor, library, readers, 16, by_class=True, seed=seed) for seed in (0, 1))
    drawn = [list(one.cases.values_list("case", flat=True)) for one in (study, again, other)]
    assert again != study
    assert drawn[0] == drawn[1] != drawn[2]


def test_a_draw_that_cannot_work_is_refused(auditor, library, clinician, other_clinician):
    for readers, size, cause in (
        ([clinician, clinician], 10, "from 2 to 10 readers"),
        ([clinician, auditor], 10, "auditor is no clinician"),
        ([clinician, other_clinician], 1, "choose from 2"),
    ):
        with pytest.raises(InputError, match=cause):
            studies.draw(auditor, library, readers, size)
    assert not ReaderStudy.objects.exists()


def test_the_figures_are_scikit_learns_and_the_system_never_knows_the_subject(disputed, monkeypatch):
    fits, ask = [], protocols.ask

    def checked(retriever, queries, *rest):
        fits.append((retriever.summary_["cases"], len(set(queries.subjects))))
        answers = ask(retriever, queries, *rest)
        voters = disputed.library.cases.filter(pk__in=answers.neighbour_ids.ravel().tolist())
        assert {str(case.subject_id) for case in voters}.isdisjoint(queries.subjects)
        return answers

    monkeypatch.setattr(protocols, "ask", checked)
    jobs.finish([disputed.job])
    assert fits == [(24, 1)] * 4
    rows = [row for row in sheet(disputed).rows if all(row.answers)]
    figures, (first, second) = sheet(disputed).figures(), zip(*(row.answers for row in rows), strict=True)
    assert figures["readers"]["cases"] == figures["system"]["cases"] == 15
    assert figures["readers"]["kappa"]["value"] == pytest.approx(cohen_kappa_score(first, second))
    expected = cohen_kappa_score([row.suggested for row in rows], second)
    assert figures["system_with"][1]["kappa"]["value"] == pytest.approx(expected)
    assert figures["confusions"] == [("inverted", "normal", 2)]
    assert any("could not tell in 1 case" in warning for warning in figures["warnings"])


def test_a_reader_resumes_and_changes_answers_until_handing_in(study, clinician, library):
    normal = class_named(library, "normal").pk
    for class_id in (None, normal, normal):
        blind.answer(clinician, study.pk, 1, class_id)
    part = blind.part_in(clinician, study.pk)
    assert (blind.own_answer(part, 1), blind.progress(part).waiting[0]) == ("normal", 2)
    assert [event.after for event in Event.objects.filter(action="study.answer")] == [{"number": 1}] * 2
    with pytest.raises(InputError, match="no such class"):
        blind.answer(clinician, study.pk, 2, normal + 100)
    with pytest.raises(InputError, match=r"unread \(15\)"):
        blind.hand_in(clinician, study.pk)
    read(clinician, study)
    blind.hand_in(clinician, study.pk)
    assert not blind.open_parts(clinician).exists()
    with pytest.raises(Conflict):
        blind.answer(clinician, study.pk, 1, None)


def test_a_reader_with_other_roles_sees_no_answers_early_and_is_disclosed(founder, clinician, library):
    library.cases.update(labelled_by=clinician)
    study = studies.draw(founder, library, [founder, clinician], 4)
    with pytest.raises(PermissionDenied, match="hand in your own"):
        studies.sheet(founder, study)
    read(founder, study)
    first, second = studies.sheet(founder, study).figures()["warnings"]
    assert first.startswith("founder is also a curator")
    assert second.startswith("clinician labelled 4 of these cases before")


def test_settled_disputes_freeze_into_a_test_set_that_is_asked_in_folds(disputed, curator, auditor, library):
    first, second, third, agreed = numbers(disputed, "normal")
    with pytest.raises(InputError, match=r"still open \(3\)"):
        studies.freeze(auditor, disputed, "read")
    with pytest.raises(NotFound, match="not in dispute"):
        studies.settle(curator, disputed, agreed, None)
    for number, name in ((first, "inverted"), (second, "normal"), (third, None)):
        studies.settle(curator, disputed, number, name and class_named(library, name).pk)
    test_set = studies.freeze(auditor, disputed, "read")
    assert studies.freeze(auditor, disputed, "read") == test_set
    with pytest.raises(Conflict, match="frozen"):
        studies.settle(curator, disputed, first, None)

    results = command("audit", "--library", "shapes", "--test-set", "read", "--method", "dtw")
    support = {name: score["support"] for name, score in results["classes"].items()}
    assert support == {"normal": 2, "inverted": 5, "no-rise": 4, "no-recovery": 4}
    subject_of = dict(library.cases.values_list("pk", "subject__pseudonym"))
    for row in reading.rows(reading.outcomes(audits.get(SYSTEM, results["run"]))):
        assert row["subject"] not in {subject_of[near["case_id"]] for near in row["neighbours"]}
    assert library.cases.filter(case_class__name="normal").count() == 8


def test_closing_early_keeps_what_two_have_read(study, auditor, curator, clinician, other_clinician):
    read(clinician, study, hand_in=False)
    blind.answer(other_clinician, study.pk, 3, study.cases.get(number=3).case.case_class_id)
    with pytest.raises(Conflict, match="still at work"):
        studies.settle(curator, study, 3, None)
    studies.close(auditor, study)
    assert studies.freeze(auditor, study, "one").case_count == 1


def test_answers_follow_renaming_and_merging_and_outlast_retiring(disputed, curator, library):
    classes.edit(curator, class_named(library, "normal"), "usual", "", "", seen=library.revision)
    assert sheet(disputed).figures()["confusions"] == [("inverted", "usual", 2)]
    library.refresh_from_db()
    classes.merge(
        curator, class_named(library, "inverted"), class_named(library, "usual").pk, seen=library.revision
    )
    case_edits.set_retired(curator, library, library.cases.filter(case_class__name="no-rise"), True)
    jobs.finish([disputed.job])
    merged = sheet(disputed)
    assert [row.answers for row in merged.disputes] == [("usual", "")]
    assert {row.suggested for row in merged.rows} <= {"usual", "no-recovery"}
    assert merged.figures()["readers"]["kappa"]["value"] == 1
    assert any("retired 4" in warning for warning in merged.figures()["warnings"])


@pytest.mark.django_db(transaction=True)
def test_an_erased_subject_leaves_the_study(disputed):
    gone = disputed.cases.filter(case__subject__pseudonym="shapes-0").count()
    command("erase_subject", "shapes-0", "--yes")
    assert 0 < gone == 16 - len(sheet(disputed).rows)
    assert StudyAnswer.objects.count() == 2 * (16 - gone)
    assert f"Of the cases drawn, {gone} went with an erased subject." in sheet(disputed).figures()["warnings"]


def test_a_beat_is_shown_among_the_beats_of_its_own_recording(auditor, clinician, other_clinician):
    library = libraries.create(SYSTEM, "beats", "ecg")
    for types in ("NNNVNNNN", "NNNNNVNN"):
        beats = cut_beats(ecg_recording(types).channels, beat_times(types))
        cases.add(
            SYSTEM, library, [cases.NewCase(*pair, "one subject") for pair in zip(types, beats, strict=True)]
        )
    study = studies.draw(auditor, library, [clinician, other_clinician], 16)
    first_ones = list(library.cases.order_by("pk")[:8])
    _, beside = blind.signal(study, study.cases.get(case=first_ones[-1]).number)
    assert [one.start_s for one in beside] == [case.start_s for case in first_ones[6:1:-1]]


def test_the_table_holds_every_answer_and_bad_posts_are_refused(disputed, client, curator):
    client.force_login(curator, "django.contrib.auth.backends.ModelBackend")
    for posted in (
        {},
        {"case": "x", "class": "none"},
        {"case": 99, "class": "none"},
        {"case": 1, "class": ""},
    ):
        assert client.post(reverse("audits:settle", args=[disputed.pk]), posted).status_code in (400, 404)
    table = b"".join(client.get(reverse("audits:study-export", args=[disputed.pk])).streaming_content)
    rows = [row for row in csv.DictReader(table.decode("utf-8-sig").splitlines()) if not row["result"]]
    told = [(row["reader clinician"], row["reader other_clinician"], row["settled"]) for row in rows]
    assert told == [("normal", "inverted", "")] * 2 + [("normal", "(cannot tell)", "")]
