"""Several files brought at once. Each synthetic recording is known by its number of intervals."""

import io

import pytest
from django.urls import reverse

from cbr import jobs
from cbr.models import Job, StoredRecording
from cbr.models.uploads import Upload
from cbr.services.uploads import several, uploads
from signals.synthesis.export import FORMATS, export_files
from signals.synthesis.generator import synthesise
from tests.signals.readers import made_up
from tests.signals.readers.made_up import RR_MS, table, zipped
from tests.webui.test_upload_pages import visit  # noqa: F401
from tests.world import MARKUP


def intervals(count):
    return table("RR (ms)", RR_MS[:count])


class Listing:
    def __init__(self, visit, files, query=""):  # noqa: F811
        self.visit, self.url = visit, visit.bring(files, query).request["PATH_INFO"]
        self.read()

    def read(self):
        reading = Job.objects.filter(kind__startswith="read_", state=Job.State.QUEUED)
        with self.visit.on_commit(execute=True):
            while reading.exists():
                jobs.finish(reading.all())
        self.page = self.visit.client.get(self.url)
        self.entries = {
            str(entry.upload.recording or entry.upload): entry for entry in self.page.context["page"]
        }

    def press(self, subjects=None, **button):
        waiting = {name: entry.upload for name, entry in self.entries.items() if entry.waits}
        typed = {
            f"subject-{one.pk}": (subjects or {}).get(name, one.subject) for name, one in waiting.items()
        }
        answer = self.visit.post(self.url, typed | button)
        self.read()
        return answer

    def states(self):
        return {name: entry.state for name, entry in self.entries.items()}


@pytest.fixture
def bring(visit, library, monkeypatch):  # noqa: F811
    monkeypatch.setattr("cbr.services.library.lookup.named", lambda actor, name: library)
    return lambda files, query="": Listing(visit, files, query)


def stored():
    found = StoredRecording.objects.all()
    return sorted(
        (one.name, one.channels[0]["count"], one.subject and one.subject.pseudonym) for one in found
    )


@pytest.mark.parametrize("large", [False, True])
def test_files_of_one_name_keep_their_own_data_and_subject(bring, monkeypatch, large):
    if large:
        monkeypatch.setattr(uploads, "_READ_AT_ONCE_BYTES", 0)
    nested = {"a/rr.txt": intervals(41), "b/rr.txt": intervals(42), "rr.txt": intervals(43)}
    listing = bring(
        {"a.zip": zipped(nested), "b.zip": zipped({"rr.txt": intervals(44)}), "rr.txt": intervals(45)}
    )
    listing.press({"a.zip/b/rr.txt": "s-2", "b.zip/rr.txt": "s-4"}, each="")
    assert stored() == [
        ("a.zip/a/rr.txt", 41, None),
        ("a.zip/b/rr.txt", 42, "s-2"),
        ("a.zip/rr.txt", 43, None),
        ("b.zip/rr.txt", 44, "s-4"),
        ("rr.txt", 45, None),
    ]
    assert not listing.visit.stored()
    assert "Not analysed yet" not in listing.visit.client.get(reverse("uploads:new")).text


def test_all_of_sixty_files_are_analysed(bring):
    listing = bring({f"{number:02}.txt": intervals(30) for number in range(60)})
    assert "Analyse all 60" in listing.page.text
    listing.press(each="")
    assert [name for name, *_ in stored()] == [f"{number:02}.txt" for number in range(60)]


def test_every_file_ends_as_analysed_waiting_or_refused_with_its_reason(bring):
    listing = bring(
        made_up.wfdb_files()
        | {"flat.csv": table("RR (ms)", [800] * 99), "ecg.csv": table("ECG", made_up.ecg(100))}
        | {
            "empty.txt": "",
            "cut.zip": zipped({"rr.txt": intervals(40)})[:60],
            "x.zip": zipped({f"{MARKUP}.md": "1"}),
        }
    )
    listing.press(each="")
    assert {name: (entry.state, entry.reason[:22]) for name, entry in listing.entries.items()} == {
        "rec.hea": ("done", ""),
        "flat.csv": ("held", "The heart rate is flat"),
        "ecg.csv": ("held", listing.entries["ecg.csv"].upload.question["question"][:22]),
        "empty.txt": ("refused", "The file is empty; exp"),
        "cut.zip": ("refused", "The zip archive or wor"),
        f"x.zip/{MARKUP}.md": ("refused", "It is no recording and"),
    }
    assert "1 analysed · 2 waiting · 3 refused" in listing.page.text and MARKUP not in listing.page.text
    assert listing.url in listing.visit.client.get(reverse("uploads:new")).text


def test_opening_one_keeps_the_others_and_their_pseudonyms(bring):
    listing = bring({"a.txt": intervals(41), "b.txt": intervals(42), "c.txt": intervals(43)})
    listing.press({"a.txt": "s-1", "b.txt": "s-2"}, open=listing.entries["b.txt"].upload.pk)
    assert listing.visit.press("analyse").request["PATH_INFO"] == listing.url
    listing.visit.post(reverse("uploads:discard", args=[listing.entries["c.txt"].upload.pk]), {})
    listing.read()
    assert listing.states() == {"a.txt": "ready", "b.txt": "done"}
    listing.press(each="")
    assert stored() == [("a.txt", 41, "s-1"), ("b.txt", 42, "s-2")]


def test_a_program_may_ask_for_the_analyses_before_the_files_are_read(bring, clinician):
    given = [(f"{count}.txt", io.BytesIO(intervals(count).encode())) for count in (41, 42)]
    batch = uploads.receive(clinician, given)
    for _ in range(2):
        several.analyse_each(clinician, batch)
    jobs.finish(entry.job for entry in batch.entries.all())
    assert stored() == [("41.txt", 41, None), ("42.txt", 42, None)]


def test_a_bad_pseudonym_analyses_nothing_and_keeps_what_was_typed(bring):
    listing = bring({"a.txt": intervals(41), "b.txt": intervals(42)})
    page = listing.press({"a.txt": "s-1", "b.txt": "s" * 300}, each="")
    assert "The subject of b.txt has 300 characters" in page.text and 'value="s-1"' in page.text
    assert not stored()


def test_an_archive_within_an_archive_joins_the_list(bring):
    inner = zipped({"a.txt": intervals(41), "b.txt": intervals(42)})
    listing = bring({"all.zip": zipped({"week.zip": inner, "c.txt": intervals(43)})})
    listing.visit.post(reverse("uploads:answer", args=[listing.entries["all.zip/week.zip"].upload.pk]), {})
    listing.read()
    listing.press(each="")
    assert [row[:2] for row in stored()] == [
        ("all.zip/c.txt", 43),
        ("all.zip/week.zip/a.txt", 41),
        ("all.zip/week.zip/b.txt", 42),
    ]


def test_an_erasure_takes_one_entry_and_discarding_takes_the_rest(bring):
    listing = bring({"s017_rest.txt": intervals(41), "b.txt": intervals(42), "c.txt": intervals(43)})
    uploads.forget_subject("s017")
    listing.read()
    assert listing.states() == {"b.txt": "ready", "c.txt": "ready"}
    assert "s017" not in str(list(Upload.objects.values()))
    kept = {name for upload in Upload.objects.all() for name in upload.stored_files if name}
    listing.visit.post(listing.url + "discard/", {})
    assert not Upload.objects.exists() and not any((listing.visit.folder / name).exists() for name in kept)


def test_the_lab_takes_one_of_several_and_the_others_wait(bring):
    listing = bring({"a.txt": intervals(41), "b.txt": intervals(42)}, "?lab=wavelets")
    assert 'name="each"' not in listing.page.text
    listing.press(open=listing.entries["b.txt"].upload.pk)
    assert listing.visit.press("analyse").request["PATH_INFO"] == reverse("lab:wavelets")
    listing.read()
    assert listing.states() == {"a.txt": "ready", "b.txt": "done"}


@pytest.mark.parametrize("file_format", FORMATS)
def test_the_lab_s_download_is_one_recording_and_is_stored_as_synthetic(bring, file_format):
    download = zipped(export_files(synthesise(), file_format))
    listing = bring({"lab.zip": download, "rr.txt": intervals(45)})
    assert sorted(listing.entries) == [f"lab.zip/synthetic.{file_format}", "rr.txt"]
    listing.press(each="")
    marked = dict(StoredRecording.objects.values_list("name", "synthetic"))
    assert marked == {f"lab.zip/synthetic.{file_format}": True, "rr.txt": False}
