import csv
import io
from dataclasses import replace
from zipfile import ZipFile

import edfio
import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from cbr.services.recordings import recordings
from fixtures import lab_examples
from signals.recording import Recording
from tests import lab_scenes
from tests.world import MARKUP

FORMULA = '=HYPERLINK("x"),1'


@pytest.fixture(autouse=True)
def signed_in(client, curator):
    client.force_login(curator, "django.contrib.auth.backends.ModelBackend")


def test_names_stay_text_on_pages_and_in_exports(client, curator):
    channel = replace(lab_examples.eeg().channels[0], name=FORMULA, unit=MARKUP)
    stored = recordings.store(curator, MARKUP, Recording("synthetic", (channel,)))
    search = lab_scenes.searched(curator, stored, lab_examples.EEG_SAMPLE_S, MARKUP, [FORMULA])
    for url in (
        reverse("lab:search", args=[search.pk]),
        reverse("lab:wavelets", query={"recording": stored.pk}),
    ):
        page = client.get(url).text
        assert "&lt;img src=x" in page
        assert "<img src=x" not in page
    events = client.get(reverse("lab:events-csv", args=[search.pk])).getvalue().decode("utf-8-sig")
    assert [row["channel"] for row in csv.DictReader(io.StringIO(events))] == [f"'{FORMULA}"] * 12
    assert client.get(reverse("lab:export")).json()["wavelets"][0]["name"] == MARKUP
    assert "<" not in client.get(reverse("lab:table", args=[search.wavelet_id]))["Content-Disposition"]


def test_the_edf_download_holds_the_signal_that_was_set(client):
    settings = {"format": "edf", "start_bpm": 90, "duration_s": 20, "rate_hz": 500}
    with ZipFile(io.BytesIO(client.get(reverse("lab:signal"), settings).content)) as files:
        edf = edfio.read_edf(files.read("synthetic.edf"))
        assert len(files.namelist()) == 4
    assert (len(edf.signals[0].data), len(edf.annotations)) == (10_000, 30)


def test_a_modelled_beat_sounds_at_the_pitch_asked_for(client):
    wav = client.get(reverse("lab:beat-sound"), {"pitch_hz": 330}).content
    assert lab_scenes.pitch_hz(io.BytesIO(wav)) == pytest.approx(330, rel=1e-4)


@pytest.mark.parametrize(
    ("view", "asked", "reason"),
    [
        ("preview", {"start_bpm": "fast"}, "Rate, bpm"),
        ("preview", {"duration_s": 20_000}, "pulsecase synthesise"),
        ("distributions", {"window_s": 0}, "window"),
        ("signal", {"format": "edf", "duration_s": 2.5}, "whole number"),
        ("peaks", {"at": 99}, "off the axis"),
        ("peak-sound", {"pitch_hz": 1}, "pitch"),
        ("dynalet-sound", {"parameters": "a,b"}, "not numbers"),
    ],
)
def test_a_bad_setting_is_answered_with_its_cause(client, view, asked, reason):
    response = client.get(reverse(f"lab:{view}"), asked)
    assert (response.status_code, reason in response.text) == (400, True)


@pytest.mark.parametrize("view", ["import", "load-spectrum"])
@pytest.mark.parametrize("content", [b"", bytes(range(256)), b"a,b\n1,2\n"], ids=["empty", "binary", "short"])
def test_a_useless_file_is_refused(client, view, content):
    assert (
        client.post(reverse(f"lab:{view}"), {"file": SimpleUploadedFile("a.csv", content)}).status_code == 400
    )


def test_an_empty_stretch_says_where_the_signal_goes_on(client, curator):
    channel = lab_examples.eeg().channels[0]
    late = replace(channel, samples=np.append(np.full(25 * 200, np.nan), channel.samples))
    url = reverse("lab:strip", args=[recordings.store(curator, "late", Recording("synthetic", (late,))).pk])
    assert "No signal here; go to 25 s." in client.get(url).text
    assert "No signal" not in client.get(url, {"from_s": 20}).text
