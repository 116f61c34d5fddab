import numpy as np
import pytest
from django.template.loader import render_to_string
from django.urls import reverse

from cbr import jobs
from cbr.services.library import _families, family_opinions
from signals import descriptors
from signals.segment.types import Segment
from tests.signals.test_descriptors import BEAT, PULSE
from tests.world import MARKUP, breath, make_analysis
from webui.analysis.descriptors.panel import context


def panel(segment, kind):
    return render_to_string("descriptors/panel.html", context(segment, kind))


@pytest.mark.parametrize(("segment", "kind"), [(PULSE, "abp"), (BEAT, "ecg"), (breath("normal"), "rsa")])
def test_the_panel_shows_the_stored_fit_beside_fouriers(segment, kind):
    stored, html = descriptors.describe([segment], kind)[0]["dynalet"], panel(segment, kind)
    shown = context(segment, kind)["descriptors"]["dynalet"]["fits"][0][1]
    assert (shown.snr_db, shown.fourier_snr_db) == pytest.approx(
        (stored["snr_db"], stored["fourier_snr_db"]), abs=0.01
    )
    assert f"{shown.snr_db:.1f} dB" in html and f"{shown.fourier_snr_db:.1f} dB" in html
    assert ("Lévy time" in html, "Systolic" in html) == (kind == "ecg", kind == "abp")


def test_what_is_undefined_is_said_and_the_rest_is_shown():
    assert "because it is flat" in panel(Segment(np.full(9, 70.0), 2.0), "rsa")
    html = panel(Segment(np.eye(1, 2000, 700)[0], 250, MARKUP), "generic")
    assert html.count("too extreme") == 1 and "Fundamental" in html and "<img" not in html


def test_each_family_gives_the_answer_of_its_own_method(client, analysis, library, clinician):
    client.force_login(clinician, "django.contrib.auth.backends.ModelBackend")
    page = client.get(reverse("analyses:descriptors", args=[analysis.pk]) + "?segment=2")
    for (opinion, figure), method in zip(
        page.context["opinions"], ("d4-best", "sbsa", "dynalet"), strict=True
    ):
        alone = make_analysis(clinician, library, method=method).diagnoses.get(number=2)
        assert [case.pk for case, _ in opinion.nearest] == [one["case_id"] for one in alone.rivals]
        assert len(opinion.nearest) == 3 and figure


def test_a_case_is_not_its_own_nearest(client, library, curator):
    client.force_login(curator, "django.contrib.auth.backends.ModelBackend")
    case = library.cases.first()
    opinions = client.get(reverse("curation:descriptors", args=[case.pk])).context["opinions"]
    nearest = [other for opinion, _ in opinions for other, _ in opinion.nearest]
    assert len(nearest) == 9 and case not in nearest


def test_a_large_library_is_indexed_in_the_background(library, monkeypatch):
    jobs.run_pending()
    monkeypatch.setattr(_families, "_MOST_WHILE_WAITING", 10)
    assert all("being indexed" in one.why_not for one in family_opinions(library, breath("inverted", 99)))
    jobs.run_pending()
    assert [len(one.nearest) for one in family_opinions(library, breath("inverted", 99))] == [3, 3, 3]
