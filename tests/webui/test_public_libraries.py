"""Real libraries from a stand-in for PhysioNet, uploaded records, and the default library of a kind."""

import io
import threading
import zipfile
from collections import Counter

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.db import connection
from django.template import Context, Template
from django.urls import reverse

from cbr import jobs
from cbr.models import Case, Event, Job, Library
from cbr.models.curation import StagedImport
from cbr.services.admin import tokens
from cbr.services.base.access import SYSTEM
from cbr.services.library import libraries, public_sets, starters
from signals.errors import InputError
from tests import mirrors
from tests.servers import wait_until
from tests.world import breath, command, make_analysis, make_library, paced_recording

pytestmark = pytest.mark.django_db


@pytest.fixture
def physionet(tmp_path, settings, monkeypatch):
    with mirrors.physionet(tmp_path, settings, monkeypatch) as server:
        yield server


def fetched(client, name="ltafdb", **form):
    """The page that the curator ends on, once the download's own job has run."""
    started = client.post(reverse("curation:fetch", args=[name]), {"library": name, **form})
    jobs.execute(Job.objects.filter(kind="fetch-library").latest("pk").pk)
    return client.get(started.url, follow=True)


def test_size_credit_and_licence_are_shown_before_anything_is_asked_for(client, curator, physionet):
    client.force_login(curator)
    listed = client.get(reverse("curation:public-sets")).text
    for public in public_sets.SETS.values():
        own = client.get(reverse("curation:fetch", args=[public.name])).text
        for fact in (f"{public.size_mb} MB", public.credit, public.licence):
            assert fact in listed and fact in own
    assert list(public_sets.SETS) == ["mitdb", "svdb", "ltafdb", "afdb", "vfdb", "cinc2017"]
    assert client.get(reverse("curation:fetch", args=["other"])).status_code == 404
    assert not physionet.asked


def test_a_fetched_library_has_the_annotated_rhythms_and_its_credit(client, curator, physionet):
    client.force_login(curator)
    page = fetched(client, as_default="on")
    library, public = Library.objects.get(), public_sets.named("ltafdb")
    assert f"Added {library.cases.count():,} cases" in page.text and "partly synthetic" in page.text
    assert public.credit in library.description and starters.default_for("rhythm") == library
    assert not any(path.endswith(".dat") for path in physionet.asked)
    real = library.cases.filter(origin=Case.Origin.PUBLIC, origin_note=public.credit)
    assert set(real.values_list("subject__pseudonym", flat=True)) == {f"ltafdb-{n}" for n in (100, 101, 102)}
    onset_s = mirrors.sinus_then_fibrillation(100, 12)[1]
    own = real.filter(subject__pseudonym="ltafdb-100")
    assert set(own.filter(end_s__lt=onset_s).values_list("case_class__name", flat=True)) == {"sinus"}
    assert set(own.filter(start_s__gt=onset_s).values_list("case_class__name", flat=True)) == {"af"}

    physionet.asked.clear()
    assert "Added 0 cases" in fetched(client).text
    assert not physionet.asked


def test_offline_is_said_plainly_and_another_try_carries_on(client, curator, physionet, settings):
    client.force_login(curator)
    with mirrors.serving(".") as gone:
        settings.PHYSIONET_URL = gone.url
    assert "may be offline" in fetched(client).text
    settings.PHYSIONET_URL, physionet.cut_short = physionet.url, "/ltafdb/1.0.0/102.atr"
    page = fetched(client)
    assert "102.atr could not be downloaded" in page.text and "Try again" in page.text
    assert not Library.with_unfinished.exists()

    physionet.cut_short, physionet.asked = None, []
    job = Job.objects.latest("pk")
    client.post(reverse("jobs:retry", args=[job.pk]))
    jobs.finish([job])
    assert physionet.asked == ["/ltafdb/1.0.0/102.atr"]
    assert not Library.objects.get().is_default


@pytest.mark.django_db(transaction=True)
def test_a_download_shows_progress_runs_once_and_can_be_cancelled_while_it_waits(curator, physionet):
    public, physionet.silent = public_sets.named("ltafdb"), "/ltafdb/1.0.0/102.hea"
    job = public_sets.fetch_later(curator, public, "ltafdb")
    worker = threading.Thread(target=lambda: (jobs.execute(job.pk), connection.close()))
    worker.start()
    wait_until(
        Job.objects.filter(progress__gt=0.25, message__startswith="Downloading").exists, "it shows", 50
    )
    assert public_sets.fetch_later(curator, public, "ltafdb") == job
    jobs.cancel(job)
    worker.join(20)
    assert not worker.is_alive()


def test_a_second_curator_gets_the_library_that_they_named(client, curator, founder, physionet):
    first = public_sets.fetch_later(founder, public_sets.named("afdb"), "first")
    client.force_login(curator)
    page = client.post(reverse("curation:fetch", args=["afdb"]), {"library": "first", "as_default": "on"})
    assert "is being filled from afdb" in page.text
    fetched(client, "afdb", library="second")
    jobs.finish([first])
    assert set(Library.objects.values_list("name", flat=True)) == {"first", "second"}


def test_a_library_of_another_kind_is_refused_before_the_download(client, curator, library, physionet):
    client.force_login(curator)
    page = client.post(reverse("curation:fetch", args=["afdb"]), {"library": library.name})
    assert "holds rsa cases, not rhythm" in page.text
    with pytest.raises(CommandError, match="holds rsa cases"):
        command("fetch_library", "afdb", "--library", library.name)
    with pytest.raises(CommandError, match="choose one of mitdb, svdb, ltafdb, afdb"):
        command("fetch_library", "other")
    assert not physionet.asked


def test_the_command_builds_a_searchable_library_from_a_detectors_beats(physionet):
    answer = command("fetch_library", "afdb", "--default")
    library = Library.objects.get(name="afdb", is_default=True)
    assert (answer["records"], answer["duplicates"], answer["rejected"]) == (3, 0, 0)
    assert library.indexes.get().case_count == answer["added"] == library.cases.count()
    assert library.cases.filter(origin=Case.Origin.PUBLIC, case_class__name="af").count() >= 3 * 22


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.fixture
def record_files(tmp_path):
    mirrors.write_rhythms(tmp_path / "own", "7", minutes=45)
    mirrors.write_rhythms(tmp_path / "own", "8")
    return {path.name: path.read_bytes() for path in (tmp_path / "own").iterdir()}


def uploaded(client, library, files):
    chosen = [SimpleUploadedFile(name, content) for name, content in files.items()]
    page = client.post(reverse("curation:import-table", args=[library.pk]), {"file": chosen})
    if page.status_code != 302:
        return page
    jobs.finish([StagedImport.objects.latest("pk").job])
    return client.get(page.url)


@pytest.mark.parametrize("in_a_zip", [False, True])
def test_uploaded_records_are_previewed_sampled_and_imported(client, curator, record_files, in_a_zip):
    client.force_login(curator)
    library = libraries.create(curator, "own", "rhythm")
    files = record_files | {"9.hea": b"9 0 128 0\n"}
    if in_a_zip:
        files = {"records.zip": zipped({f"../ward/{name}": content for name, content in files.items()})}
    page = uploaded(client, library, files)
    assert "Record 9 has no annotated rhythms" in page.text
    staged = StagedImport.objects.get()
    client.post(reverse("curation:import", args=[staged.pk]), {"origin": "public", "origin_note": "A ward"})
    jobs.finish([StagedImport.objects.get().job])
    client.post(reverse("curation:confirm-import", args=[staged.pk]))
    jobs.finish([StagedImport.objects.get().job])
    assert library.cases.filter(origin_note="A ward").count() == staged.preview["new"]
    counts = Counter(library.cases.values_list("subject__pseudonym", "case_class__name"))
    assert 7 <= counts["8", "af"] < counts["7", "af"] < 85, "the long record's 90 stretches are sampled"
    assert library.classes.get(name="af").description


@pytest.mark.parametrize(
    ("kind", "chosen", "sentence"),
    [
        ("rhythm", ["7.hea"], "put 7.atr"),
        ("rhythm", ["7.atr"], "No WFDB header"),
        ("rhythm", ["7.atr", "8.atr"], "No WFDB header"),
        ("rsa", ["7.hea", "7.atr"], "a library of kind ecg or rhythm"),
        ("ecg", ["7.hea", "7.atr"], "7.hea: "),
    ],
)
def test_records_that_cannot_give_cases_are_explained(client, curator, record_files, kind, chosen, sentence):
    client.force_login(curator)
    library = libraries.create(curator, "own", kind)
    assert sentence in uploaded(client, library, {name: record_files[name] for name in chosen}).text


def test_the_command_takes_records_singly_and_zipped(record_files, tmp_path, monkeypatch):
    monkeypatch.setattr("cbr.services.library.indexing.finish", lambda *_: None)
    (tmp_path / "all.zip").write_bytes(zipped(record_files))
    one = command("import_cases", tmp_path / "own" / "8.hea", "--library", "own", "--kind", "rhythm")
    both = command("import_cases", tmp_path / "all.zip", "--library", "own", "--kind", "rhythm")
    assert both["added"] > both["duplicates"] == one["added"] >= 14


def test_one_library_of_a_kind_is_the_default_and_changes_are_in_the_trail(client, curator, library):
    client.force_login(curator)
    other, starter = make_library("other"), make_library("rsa-starter")
    for chosen in (library, other):
        client.post(reverse("curation:set-default", args=[chosen.pk]))
        assert starters.default_for("rsa") == chosen
    client.post(reverse("curation:set-default", args=[other.pk]), {"undo": ""})
    assert starters.default_for("rsa") == starter
    changes = Event.objects.filter(action="library.default").order_by("pk")
    assert list(changes.values_list("library__name", "after__default")) == [
        ("shapes", True),
        ("shapes", False),
        ("other", True),
        ("other", False),
    ]
    with pytest.raises(InputError, match="no cases in use"):
        libraries.set_default(curator, libraries.create(curator, "empty", "rsa"))


def test_every_way_of_analysing_uses_the_default(client, clinician, library, tmp_path):
    libraries.set_default(SYSTEM, library)
    intervals = tmp_path / "rr.txt"
    intervals.write_text("\n".join(f"{value:.0f}" for value in paced_recording().channels[0].samples))
    token = {"Authorization": f"Bearer {tokens.issue(clinician, clinician, 'test')}"}
    sequence = {"samples": breath("normal").samples.tolist()}
    assert (
        client.post("/api/v1/diagnose", sequence, "application/json", headers=token).json()["library"]
        == "shapes"
    )
    with intervals.open("rb") as file:
        sent = client.post("/api/v1/recordings", {"files": file}, headers=token).json()
    assert library.analyses.filter(pk=sent["analysis_id"]).exists()
    assert make_analysis(clinician, None).library == library
    assert command("diagnose", intervals)["library"] == "shapes"


def test_a_starter_with_a_public_counterpart_is_the_one_advised_on(analysis):
    used = [Library(name="rsa-starter", kind="rsa"), Library(name="rhythm-starter", kind="rhythm")]
    page = Template("{% load curation %}{% starter_advice analysis used %}")
    text = page.render(Context({"analysis": analysis, "used": used, "roles": ["curator"]}))
    assert "rhythm-starter is a synthetic" in text and reverse("curation:public-sets") in text


def test_a_starters_result_says_how_to_get_a_real_library(client, founder, clinician, library, tmp_path):
    def shown(user, compared_with):
        client.force_login(user)
        return client.get(reverse("analyses:detail", args=[make_analysis(user, compared_with).pk])).text

    starter = make_library("rsa-starter")
    assert "Ask a curator" in shown(clinician, starter)
    assert reverse("curation:new-library") in shown(founder, starter)
    assert "synthetic starter" not in shown(founder, library)
    libraries.set_default(founder, library)
    assert "shapes is the default library now" in shown(clinician, starter)

    (beat := tmp_path / "breath.txt").write_text("68 70 73 76 75 72 69 67")
    call_command(
        "diagnose",
        beat,
        "--library",
        "rsa-starter",
        "--json",
        stdout=io.StringIO(),
        stderr=(said := io.StringIO()),
    )
    assert "synthetic starter" in said.getvalue()
