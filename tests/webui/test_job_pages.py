"""The list of background jobs."""

from django.urls import reverse

from cbr.models import Job, StoredRecording
from cbr.services.lab import synthesis
from cbr.services.library import public_sets
from cbr.services.upkeep import health
from tests.world import MARKUP


def listed(client, user):
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    page = client.get(reverse("jobs:list"))
    assert MARKUP not in page.text
    return {job.kind: topic for job, topic in page.context["rows"]}


def test_a_job_names_its_library_and_a_recording_that_the_reader_may_open(
    client, clinician, founder, analysis
):
    StoredRecording.objects.update(name=MARKUP)
    survey = health.check(founder, analysis.library)
    public_sets.fetch_later(founder, public_sets.named("afdb"), "ward")
    templates = analysis.recording.template_surveys.create(pk=survey.pk, channel="RR", threshold=0.9)
    Job.objects.create(
        kind=synthesis._survey.kind, arguments={"survey_id": templates.pk}, created_by=clinician
    )

    assert listed(client, clinician) == {"analyse": f"{MARKUP}, library shapes", "beat_templates": MARKUP}
    others = listed(client, founder)
    assert others["analyse"] == f"recording {analysis.recording_id}, library shapes"
    assert (others["health"], others["fetch-library"]) == ("library shapes", "library ward")
