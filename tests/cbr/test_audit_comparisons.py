from dataclasses import replace

import pytest
from django.core.management import CommandError
from django.urls import reverse

from cbr import jobs
from cbr.engine.evaluation.outcomes import Outcomes
from cbr.models import MarkedSpan
from cbr.models.audits import AuditResult
from cbr.services import audits
from cbr.services.analysis import diagnosis
from cbr.services.audits import _rivals
from cbr.services.base.access import SYSTEM
from cbr.services.library import cases, libraries, starters
from cbr.services.recordings import recordings
from cbr.services.review import retention
from signals.kinds.ecg import BEAT_CLASSES
from signals.segment import SegmentOptions
from tests.hearts import ecg_recording
from tests.webui.test_api import Api
from tests.world import SHAPES, breath, command

pytestmark = pytest.mark.django_db


def stocked(name, subjects=6, first_seed=0, called=None, people=None):
    """A synthetic breath of each shape from each subject, under the names in `called`."""
    library = libraries.create(SYSTEM, name, "rsa")
    new = [
        cases.NewCase(
            (called or {}).get(shape, shape), breath(shape, first_seed + n), f"{people or name}-{n}"
        )
        for shape in SHAPES
        for n in range(subjects)
    ]
    cases.add(SYSTEM, library, new)
    return library


def compared(ours, theirs, *flags):
    return command("audit", "--library", ours, "--against", theirs, "--method", "dtw", *flags)


def test_the_sentence_says_better_worse_or_that_it_cannot_tell():
    stocked("good"), stocked("few", 3, 40)
    stocked("swapped", first_seed=20, called={"normal": "inverted", "inverted": "normal"})
    results = compared("good", "swapped")
    found = results["comparison"]
    assert found["top1"] == results["top1"] > 0.9
    assert found["difference"]["value"] == pytest.approx(found["top1"] - found["rival_top1"])
    assert found["sentence"].startswith("good is better than swapped: on 24 breaths of 6 held-out subjects")
    assert compared("swapped", "few", "--queries", "good")["comparison"]["verdict"] == "worse"
    few = compared("few", "swapped")["comparison"]
    assert few["difference"]["low"] > 0
    assert few["sentence"].startswith("We cannot tell yet whether few is better than swapped, which takes 6")
    assert command("audit", "--rerun", results["run"])["reproduced"]


@pytest.mark.parametrize("people", ["ours", "alias"])
def test_a_copy_never_answers_for_its_own_subjects_and_so_is_no_better(people):
    stocked("ours")
    copy = stocked("copy", people=people)
    found = compared("ours", "copy")["comparison"]
    assert found["difference"] == {"value": 0, "low": 0, "high": 0}
    assert found["sentence"].startswith("We cannot tell yet whether ours is better than copy: ")
    answers = Outcomes.from_bytes(AuditResult.objects.get(method=AuditResult.RIVAL).outcomes)
    assert set(answers.neighbour_ids[:, 0]) <= set(copy.cases.values_list("pk", flat=True))
    assert ((answers.neighbour_ids - 1) % 6 != (answers.case_ids[:, None] - 1) % 6).all()


def test_classes_are_matched_by_meaning_and_one_without_any_is_left_out():
    stocked("ours").classes.filter(name="no-rise").update(name="ours alone", meaning="")
    stocked("theirs", first_seed=20).classes.filter(name="normal").update(name="usual", meaning="normal")
    found = compared("ours", "theirs")["comparison"]
    assert (found["queries"], found["unmatched"], found["by_group"]) == (18, 6, False)
    assert {row["label"]: row["rival_top1"] for row in found["classes"]}["normal"] == 1


def test_beats_that_are_divided_differently_are_compared_by_group():
    ours = {"sinus": ("N", "N"), "S": ("S", "S"), "paced": ("/", "Q")}
    ground = _rivals._common_ground(ours, {"N": ("N", "N"), "L": ("L", "N"), "A": ("A", "S")})
    assert ground == {
        "by_group": True,
        "ours": {"sinus": "N", "S": "S", "paced": "Q"},
        "theirs": {"N": "N", "L": "N", "A": "S"},
        "unmatched": [],
    }
    assert not _rivals._common_ground(ours, {"x": ("N", "N"), "y": ("S", "S"), "z": ("/", "Q")})["by_group"]


def test_an_unfair_comparison_is_refused():
    stocked("ours"), stocked("strange", called={shape: shape[::-1] for shape in SHAPES})
    libraries.create(SYSTEM, "empty", "rsa"), libraries.create(SYSTEM, "sequences", "generic")
    for arguments, cause in (
        (["ours", "ours"], "with itself"),
        (["ours", "empty"], "is empty"),
        (["ours", "sequences"], "same kind"),
        (["ours", "strange"], "No class that is asked matches"),
        (["ours", "strange", "--protocol", "cases"], "would flatter it"),
        (["ours", "strange", "--queries", "strange"], "the very cases"),
        (["sequences", "starter"], "no starter library of kind generic"),
    ):
        with pytest.raises(CommandError, match=cause):
            compared(*arguments)


@pytest.mark.django_db(transaction=True)
def test_an_erasure_reaches_both_sides_of_a_comparison():
    run = audits.start(SYSTEM, stocked("ours"), methods=["dft"], rival=(theirs := stocked("theirs", 3, 20)))
    jobs.finish([run.job])
    gone = set(theirs.cases.filter(subject__pseudonym="theirs-0").values_list("pk", flat=True))
    for pseudonym in ("ours-0", "theirs-0"):
        command("erase_subject", pseudonym, "--yes")
    assert audits.results(SYSTEM, run.pk)["comparison"]["queries"] == 20
    answers = Outcomes.from_bytes(run.results.get(method=AuditResult.RIVAL).outcomes)
    assert gone.isdisjoint(answers.neighbour_ids.ravel().tolist())


def test_the_form_and_the_api_compare_with_the_starter(client, auditor, small_starters):
    library = stocked("ours")
    client.force_login(auditor, "django.contrib.auth.backends.ModelBackend")
    asked = {
        "library": library.pk,
        "rival": "starter",
        "protocol": "subjects",
        "method": "dft",
        "folds": 2,
        "seed": 0,
    }
    page = client.post(reverse("audits:new"), asked).url
    api = Api(auditor)
    run_id = api.post("audits", library="ours", against="starter", methods=["dft"], folds=2).json()["id"]
    jobs.finish(run.job for run in audits.visible_to(auditor))
    found = api.get(f"audits/{run_id}").json()["results"]["comparison"]
    assert found["library"] == starters.default_name("rsa")
    assert found["sentence"] in client.get(page).text


def test_the_summarys_counts_are_scored_where_the_recording_is_stored(clinician, small_starters):
    """One subject's beats are retained, one's imported beside their recording, and one's beside another."""
    library = libraries.create(SYSTEM, "beats", "ecg")
    for number, subject in enumerate(("retained", "imported", "elsewhere")):
        types = "N" * number + "NNNNNNVNNN" * 4
        recording = ecg_recording(types)
        beats = diagnosis.cut_recording(recording, "ecg", SegmentOptions())[1].segments
        kept = ecg_recording("V" + types) if subject == "elsewhere" else recording
        stored = recordings.store(clinician, subject, kept, subject=subject, synthetic=True)
        MarkedSpan.objects.create(recording=stored, meaning="artefact", start_s=0, end_s=20)
        labelled = [cases.NewCase(label, beat, subject) for label, beat in zip(types, beats, strict=True)]
        cases.add(SYSTEM, library, labelled[1:] if subject == "retained" else labelled, BEAT_CLASSES)
        if subject == "retained":
            between = replace(beats[0], start_s=(beats[0].start_s + beats[1].start_s) / 2)
            retention.retain(SYSTEM, library.classes.get(name="N"), [(stored, between)], "No beat is here")
    results = command("audit", "--library", "beats", "--method", "dtw")
    counted = results["counted"]
    assert (results["queries"], counted["queries"], counted["not_counted"]) == (123, 81, 1)
    assert (counted["voted_top1"], counted["top1"]) == (1, 80 / 81)
    assert counted["groups"]["V"]["support"] == 8


def test_our_own_copy_of_a_subject_does_not_answer_for_them_either():
    ours, _ = stocked("ours"), stocked("theirs", first_seed=20)
    cases.add(SYSTEM, ours, [cases.NewCase(shape, breath(shape, 0), "alias") for shape in SHAPES])
    compared("ours", "theirs", "--folds", 7)
    answers = Outcomes.from_bytes(AuditResult.objects.get(method="dtw").outcomes)
    signal_of = dict(ours.cases.values_list("pk", "signal_hash"))
    nearest = zip(answers.case_ids.tolist(), answers.neighbour_ids[:, 0].tolist(), strict=True)
    assert all(signal_of[case] != signal_of[neighbour] for case, neighbour in nearest)
