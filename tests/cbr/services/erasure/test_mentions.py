"""The search for a pseudonym covers every text that is stored, and spoils nothing else."""

import json

import pytest
from django.apps import apps
from django.db import models
from django.urls import reverse

from cbr import jobs
from cbr.models import Analysis, CaseClass, StoredRecording, Subject
from cbr.models.analyses import Signature
from cbr.models.audits import AuditRun
from cbr.services import audits
from cbr.services.audits import frozen
from cbr.services.curation import case_edits, classes
from cbr.services.erasure import erasure, mentions
from cbr.services.recordings import recordings
from cbr.services.review import decisions, proposals
from tests.cbr.services.erasure.test_erasure import WHO, places
from tests.world import make_analysis, paced_recording


def rename(user, library, old, new):
    classes.edit(user, library.classes.get(name=old), new, "", "", seen=999)


@pytest.mark.parametrize(("who", "renamed_first"), [(WHO, False), (WHO, True), ("zqanna", True)])
def test_a_class_named_after_the_subject_leaves_no_trace(
    client, founder, library, tmp_path, who, renamed_first
):
    rename(founder, library, "normal", who)
    rename(founder, library, "no-rise", mentions.STRUCK)  # as an earlier erasure would leave it
    theirs = make_analysis(founder, library, method="dft")
    named = library.classes.get(name=who)
    case_edits.relabel(founder, library, library.cases.filter(pk=library.cases.last().pk), named.pk, seen=999)
    (decision,) = decisions.decide(founder, theirs, [1], who, reason="shape", propose=True)
    proposals.approve(founder, [decision.proposal.pk])
    jobs.finish([audits.start(founder, library, methods=["dft"]).job])
    frozen.freeze(founder, library, "all", 100)
    if renamed_first:
        rename(founder, library, who, "peaked")
    needles = [who.encode(), who.encode("utf-32-le")]
    assert places(tmp_path, needles) >= {"Event.after", "Diagnosis.ranking", "AuditResult.outcomes"}

    erasure.erase(founder, who, mentions_too=True)

    assert places(tmp_path, needles) == set()
    assert library.classes.count() == 4
    client.force_login(founder, "django.contrib.auth.backends.ModelBackend")
    for page, number in [("analyses:detail", theirs.pk), ("audits:run", AuditRun.objects.get().pk)]:
        assert client.get(reverse(page, args=[number])).status_code == 200


def test_every_text_and_json_column_is_searched(founder, analysis, tmp_path):
    """It plants the pseudonym by the models' own fields, so it covers the columns that come later."""
    who, planted = 'Zå"81', set()
    Signature.objects.create(analysis=analysis)
    for model in apps.get_app_config("cbr").get_models():
        row = model._base_manager.filter(pk=model._base_manager.values("pk")[:1])
        for field in model._meta.fields:
            text = f"{who}_rest.txt"
            if isinstance(field, models.JSONField):
                planting = row.update(**{field.name: {text: [{"deep": text}]}})
            else:
                is_text = isinstance(field, models.CharField | models.TextField)
                planting = is_text and (field.max_length or 99) > 16 and row.update(**{field.name: text})
            if planting:
                planted.add(f"{model.__name__}.{field.name}")
    needles = [json.dumps(who)[1:-1].encode()]
    assert places(tmp_path, needles) == planted > {"StoredRecording.phases", "Signature.report", "Job.result"}
    Subject.objects.filter(pseudonym=f"{who}_rest.txt").update(pseudonym="somebody else")

    mentions.strike(who)

    assert places(tmp_path, needles) == {"Event.actor_name"}


@pytest.mark.parametrize("who", ["101", "rr", "normal", "name", "done"])
def test_a_pseudonym_that_is_also_a_number_or_a_word_of_ours_is_struck_from_typed_text_alone(
    founder, analysis, who
):
    report = {"recording": {"subject": None}, "text": "101 bpm at 0:01", "state": "done", "name": "rest"}
    Signature.objects.create(analysis=analysis, impression=f"Like {who}, at 0.101 s.", report=report)
    StoredRecording.objects.update(phases=[{"name": f"as {who}", "start_s": 101, "end_s": 111}])

    def ours():
        tables = [
            analysis.diagnoses.values("label", "ranking"),
            Analysis.objects.values("summary", "options", "job__state"),
            StoredRecording.objects.values("channels", "kinds"),
            CaseClass.objects.values("name", "meaning"),
            Signature.objects.values("report"),
        ]
        return list(map(list, tables))

    before = ours()
    erasure.erase(founder, who, mentions_too=True)
    assert ours() == before
    assert Signature.objects.get().impression == "Like [erased], at 0.101 s."
    assert StoredRecording.objects.get().phases == [{"name": "as [erased]", "start_s": 101, "end_s": 111}]


def test_another_subjects_longer_pseudonym_stays(founder):
    recordings.store(founder, "P017-b, unlike P017-rest", paced_recording(), subject="P017-b")
    erasure.erase(founder, "P017", mentions_too=True)
    stored = StoredRecording.objects.get()
    assert (stored.name, stored.subject.pseudonym) == ("P017-b, unlike [erased]-rest", "P017-b")
