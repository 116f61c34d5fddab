"""New analysis and its preview, on synthetic files."""

from datetime import timedelta
from unittest.mock import patch

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from django.utils import timezone
from django.utils.html import escape
from pytest import approx

from cbr import jobs
from cbr.models import Analysis, Job, StoredRecording
from cbr.models.uploads import Upload
from cbr.services.analysis import analyses
from cbr.services.recordings import recordings
from cbr.services.uploads import uploads
from signals.readers import limits
from signals.segment import SegmentOptions, timeline
from tests.signals.readers import devices, made_up
from tests.signals.readers.made_up import BEATS_S, MEAN_BPM, RR_MS, table
from tests.world import MARKUP

BACKEND = "django.contrib.auth.backends.ModelBackend"


class Visit:
    """A browser's requests, after each of which files are deleted as they would be on commit."""

    def __init__(self, client, on_commit, folder):
        self.client, self.on_commit, self.folder = client, on_commit, folder

    def post(self, url, data):
        with self.on_commit(execute=True):
            self.page = self.client.post(url, data, follow=True)
        return self.page

    def bring(self, content, query="", **fields):
        if isinstance(content, str):
            return self.post(reverse("uploads:new") + query, {"text": content, **fields})
        files = [SimpleUploadedFile(n, d.encode() if isinstance(d, str) else d) for n, d in content.items()]
        return self.post(reverse("uploads:new") + query, {"upload": files, **fields})

    def press(self, button, **changes):
        shown = {field.name: field.value() for field in self.page.context["form"]} | changes
        data = {name: value for name, value in shown.items() if value is not None and value is not False}
        return self.post(self.page.request["PATH_INFO"], data | {button: ""})

    def stored(self):
        return [path for path in self.folder.rglob("*") if path.is_file() and "uploads" in path.parts]


@pytest.fixture
def visit(client, clinician, django_capture_on_commit_callbacks, settings, tmp_path):
    backend = {"BACKEND": "django.core.files.storage.FileSystemStorage", "OPTIONS": {"location": tmp_path}}
    settings.STORAGES = settings.STORAGES | {"default": backend}
    client.force_login(clinician, BACKEND)
    return Visit(client, django_capture_on_commit_callbacks, tmp_path)


def edf():
    return {"rest.edf": made_up.edf(("ECG", "mV", 250, made_up.ecg()), ("Aux", "V", 25, made_up.belt(25)))}


def assert_nothing_stored(visit):
    assert not any(model.objects.exists() for model in (Upload, StoredRecording, Analysis, Job))
    assert not visit.stored()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("  ", "Nothing was given"),
        ("72", "too short"),
        (f"68 70 {MARKUP} 72 74 75", "where a number should be"),
        ("hello", "no numbers"),
        ("3 4 5 4 3", "impossible"),
        (table("time,ECG", made_up.times()[:1500], [0] * 1500), "flat"),
        (table("time,Resp", made_up.times(2), made_up.belt(2)), "no heart signal"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_paste_gets_its_cause_keeps_what_was_typed_and_stores_nothing(visit, text, cause):
    page = visit.bring(text, decimal="point")
    (error,) = page.context["form"].non_field_errors()
    assert cause in error and "--" not in error
    assert f"{escape(text)}</textarea>" in page.text and '<option value="point" selected>' in page.text
    assert MARKUP not in page.text
    assert_nothing_stored(visit)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a.csv": b""}, "empty"),
        ({"scan.png": bytes(range(256))}, "neither text nor"),
        ({"rec.hea": "rec 1 250 100\nrec.dat 16\n"}, "lacks its file rec.dat"),
        ({"rec.hea": "rec 1 250 100\n../rec.dat 16\n"}, "outside its own folder"),
        ({"a.txt": "800\n" * 1000}, "too large"),
    ],
)
def test_a_bad_file_gets_its_cause_and_stores_nothing(visit, monkeypatch, files, cause):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 3000)
    assert cause in visit.bring(files).context["form"].non_field_errors()[0]
    assert_nothing_stored(visit)


def test_the_preview_shows_what_was_understood_and_is_corrected(visit, library):
    page = visit.bring(edf())
    summary = page.context["summary"]
    assert (summary["format"], summary["duration_s"], summary["beats"]) == ("EDF", 60, len(BEATS_S))
    assert summary["breath_source"] == "estimated" and escape(summary["warnings"][0]) in page.text
    assert not StoredRecording.objects.exists()

    page = visit.press("update", role_1="respiration", start_s=10, end_s=50, library=library.name)
    assert "rise with inspiration" in page.text and "(--" not in page.text
    marks = {trace["name"]: trace["x"] for trace in page.context["detail"]["data"]}
    assert marks["Beat"] == approx(BEATS_S[(BEATS_S > 10) & (BEATS_S < 50)], abs=0.01)
    assert marks["Start of inspiration"][::3] == approx(range(12, 50, 6), abs=0.5)

    visit.press("analyse", subject="s-1")
    analysis = Analysis.objects.get()
    assert (analysis.library, analysis.options["start_s"]) == (library, 10)
    assert [c.role for c in recordings.signals_of(analysis.recording).channels] == ["ecg", "respiration"]
    assert not visit.stored()


def test_a_bad_correction_is_explained_kept_and_can_be_undone(visit):
    visit.bring({"rr.txt": table("RR", RR_MS)})
    page = visit.press("analyse", unit_0="s", subject="s-1")
    assert "are impossible" in page.text and page.context["form"]["unit_0"].value() == "s"
    page = visit.press("update", unit_0="ms", breath_source="given", onsets_s="0 six 12")
    assert "“six” is not a time" in page.text and "0 six 12</textarea>" in page.text
    assert visit.press("reset").context["summary"]["mean_heart_rate_bpm"] == approx(MEAN_BPM)
    assert not StoredRecording.objects.exists()


def test_the_page_asks_one_question_after_another(visit):
    page = visit.bring(
        {"ecg.csv": table("ECG,ch1,ch2", made_up.ecg(100), made_up.belt(100), -made_up.belt(100))}
    )
    url = reverse("uploads:answer", args=[Upload.objects.get().pk])
    assert "no sampling rate" in page.text and "--rate" not in page.text
    assert "impossible" in visit.post(url, {"answer": "0"}).text
    assert "Which channel is the breathing?" in visit.post(url, {"answer": "100"}).text
    summary = visit.post(url, {"answer": "ch1"}).context["summary"]
    assert (summary["beats"], summary["breath_channel"]) == (len(BEATS_S), "ch1")


def test_a_file_without_a_heart_signal_lists_its_channels_and_is_not_analysed(visit):
    visit.bring(
        {"sleep.edf": made_up.edf(("EEG 1", "uV", 250, made_up.ecg()), ("Chest", "", 25, made_up.belt(25)))}
    )
    page = visit.press("analyse")
    assert "no heart signal" in page.text and '<th scope="row">Chest</th>' in page.text
    assert not StoredRecording.objects.exists()
    page = visit.press("update", role_0="ecg")
    assert page.context["summary"]["beats"] == len(BEATS_S)


@pytest.mark.parametrize("zipped", [False, True])
def test_the_files_of_a_record_come_together_or_zipped(visit, zipped):
    files = made_up.wfdb_files()
    page = visit.bring({"rec.zip": made_up.zipped(files)} if zipped else files)
    assert (page.context["summary"]["format"], page.context["summary"]["beats"]) == ("WFDB", len(BEATS_S))


def test_the_name_in_a_header_is_nowhere_once_the_upload_is_confirmed(visit, library):
    visit.bring({"beats.txt": devices.finapres()})
    visit.press("analyse", library=library.name)
    assert Analysis.objects.exists() and devices.NAME not in str(Upload.objects.values().get())
    assert not any(devices.NAME.encode() in p.read_bytes() for p in visit.folder.rglob("*") if p.is_file())


def test_a_large_file_is_read_by_a_job(visit, monkeypatch):
    monkeypatch.setattr(uploads, "_READ_AT_ONCE_BYTES", 0)
    page = visit.bring(edf())
    jobs.finish([page.context["job"]])
    assert visit.client.get(page.request["PATH_INFO"]).context["summary"]["beats"] == len(BEATS_S)


def test_a_large_file_that_cannot_be_read_is_not_kept(visit, monkeypatch):
    monkeypatch.setattr(uploads, "_READ_AT_ONCE_BYTES", 0)
    page = visit.bring({"scan.png": bytes(range(256))})
    with visit.on_commit(execute=True):
        jobs.finish([page.context["job"]])
    page = visit.client.get(page.request["PATH_INFO"])
    assert "neither text nor" in page.text and 'name="analyse"' not in page.text
    assert not visit.stored()


def test_a_second_click_makes_no_second_analysis(visit, library):
    preview = visit.bring(table("", RR_MS))
    first = visit.press("analyse", library=library.name).redirect_chain
    visit.page = preview
    assert visit.press("analyse").redirect_chain == first and Analysis.objects.count() == 1


def test_discarded_and_stale_uploads_leave_nothing(visit):
    visit.bring(edf())
    assert visit.stored()
    visit.post(reverse("uploads:discard", args=[Upload.objects.get().pk]), {})
    assert_nothing_stored(visit)
    visit.bring(edf())
    Upload.objects.update(created_at=timezone.now() - timedelta(hours=25))
    visit.bring("hello")
    assert_nothing_stored(visit)


@pytest.mark.parametrize("place", ["label", "wavelets", "synthesis"])
def test_labelling_and_the_lab_get_their_user_back_with_the_recording(visit, curator, library, place):
    visit.client.force_login(curator, BACKEND)
    origin = reverse("surveys:label", args=[library.pk]) if place == "label" else reverse(f"lab:{place}")
    query = f"?label={library.pk}" if place == "label" else f"?lab={place}"
    assert f'href="{reverse("uploads:new")}{query}"' in visit.client.get(origin).text
    assert "Use this recording" in visit.bring(edf(), query).text
    page = visit.press("analyse")
    stored = StoredRecording.objects.get()
    assert (page.status_code, page.redirect_chain[-1][0]) == (200, f"{origin}?recording={stored.pk}")
    assert "rest.edf" in page.text and not Analysis.objects.exists() and not visit.stored()


def test_beats_are_detected_once_from_upload_to_result_and_again_when_an_option_changes(
    visit, library, clinician
):
    with patch.object(timeline, "find_heart", wraps=timeline.find_heart) as detection:
        visit.bring(edf())
        visit.press("analyse", library=library.name)
        first = Analysis.objects.get()
        again = analyses.start(clinician, first.recording, library, "dtw", analyses.options_of(first))
        jobs.finish([first.job, again.job])
        assert first.diagnoses.count() == again.diagnoses.count() > 0
        assert detection.call_count == 1

        shorter = analyses.start(clinician, first.recording, library, options=SegmentOptions(end_s=30))
        jobs.finish([shorter.job])
        assert detection.call_count == 2
        assert shorter.diagnoses.count() < first.diagnoses.count()
