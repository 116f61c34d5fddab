"""Strips from the upload to the summary, their evidence and a decision."""

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from cbr import jobs
from cbr.models import Analysis
from cbr.services.analysis import summaries
from tests.hearts import arrest, fibrillation_waves
from tests.world import summarised

pytestmark = pytest.mark.usefixtures("small_starters")


def uploaded(client, user, samples):
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    rows = (f"{at / 250:.3f},{value:.3f}" for at, value in enumerate(samples))
    file = SimpleUploadedFile("ecg.csv", "\n".join(["time (s),ECG (mV)", *rows]).encode())
    preview = client.post(reverse("uploads:new"), {"upload": file}, follow=True)
    shown = {one.name: one.value() for one in preview.context["form"] if one.value() not in (None, False)}
    client.post(preview.request["PATH_INFO"], shown | {"analyse": ""})
    analysis = Analysis.objects.get()
    jobs.finish([analysis.job])
    return Analysis.objects.get(pk=analysis.pk)


@pytest.mark.parametrize(
    ("samples", "first"),
    [
        (arrest().channels[0].samples, "vt_vf"),
        (fibrillation_waves(30), "vt_vf"),
        (np.random.default_rng(0).normal(size=7500), "poor_signal"),
    ],
    ids=["an arrest", "only fibrillation", "only noise"],
)
def test_an_ecg_gets_its_summary_and_its_strips_with_or_without_beats(client, clinician, samples, first):
    analysis = uploaded(client, clinician, samples)
    finding = summarised(clinician, analysis).content["findings"][0]
    assert finding["code"] == first
    for page in ("summary", "report"):
        assert finding["text"] in client.get(reverse(f"analyses:{page}", args=[analysis.pk])).text
    part = summaries.parts(analysis)["strip"]
    page = client.get(reverse("analyses:detail", args=[part.pk]), {"segment": finding["number"]})
    assert f"Strip {finding['number']}" in page.text
    assert client.get(reverse("analyses:strip", args=[part.pk])).status_code == 200
