import re
import shutil
import subprocess
import sys

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from cbr import jobs
from cbr.models import Case, Library, Proposal
from cbr.models.tokens import ApiToken
from cbr.services.admin import tokens
from cbr.services.recordings import recordings
from tests.processes import ROOT
from tests.world import breath, make_library, paced_recording
from webui.api.diagnosis_schemas import Differential


class Api:
    def __init__(self, user):
        self.secret = tokens.issue(user, user, "test")
        self.client = Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {self.secret}"})

    def get(self, path, **query):
        return self.client.get(f"/api/v1/{path}", query)

    def post(self, path, **body):
        return self.client.post(f"/api/v1/{path}", body, "application/json")

    def upload(self, text, **form):
        return self.client.post(
            "/api/v1/recordings", {"files": SimpleUploadedFile("rr.txt", text.encode()), **form}
        )


@pytest.fixture
def api(founder, library):
    return Api(founder)


def test_a_sequence_is_diagnosed_as_the_schema_says(api):
    answer = api.post("diagnose", library="shapes", samples=breath("inverted", 90).samples.tolist()).json()
    assert Differential(**answer).model_dump() == answer
    assert answer["segments"][0]["ranking"][0]["label"] == "inverted"


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        ({"samples": []}, 422, "samples"),
        ({"samples": ["x"]}, 422, "samples.0"),
        ({"samples": [70] * 8}, 400, "flat"),
        ({"samples": [70, 900, 71, 72]}, 400, "impossible"),
        ({"samples": [70, 72] * 6000}, 422, "10000"),
        ({"samples": [70, 72, 75, 71], "rate": 4}, 422, "rate"),
        ({"samples": [70, 72, 75, 71], "method": "magic"}, 400, "no method"),
        ({"samples": [70, 72, 75, 71], "library": "none"}, 404, "no library"),
    ],
)
def test_bad_input_names_its_cause(api, body, status, cause):
    response = api.post("diagnose", **{"library": "shapes"} | body)
    assert response.status_code == status
    assert cause in response.json()["error"]


def test_a_recording_is_uploaded_polled_read_and_decided_on(api):
    intervals = "\n".join(f"{value:.0f}" for value in paced_recording().channels[0].samples)
    accepted = api.upload(intervals, library="shapes", options='{"paced_per_min": 10}')
    assert (accepted.status_code, accepted.json()["state"]) == (202, "pending")
    jobs.run_pending()
    polled = api.get(f"recordings/{accepted.json()['id']}").json()
    assert polled["state"] == "done"
    analysis = f"analyses/{polled['analysis_id']}"
    count = api.get(analysis).json()["segments"]
    first = api.get(f"{analysis}/segments", limit=15).json()
    rest = api.get(f"{analysis}/segments", after=first["next"]).json()
    assert [item["number"] for item in first["items"] + rest["items"]] == list(range(1, count + 1))
    assert rest["next"] is None
    decided = api.post(
        f"{analysis}/decisions", segments=[1, 2], label="no-rise", reason="shape", propose=True
    )
    assert (decided.status_code, Proposal.objects.count()) == (201, 2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("[1]", "JSON object"),
        ('{"paced": 6}', "no option"),
        ('{"end_s": NaN}', "finite"),
        ('{"end_s": "x"}', "end_s"),
        ('{"timing": "late"}', "usual or recorded"),
    ],
)
def test_wrong_options_of_a_recording_are_refused(api, options, cause):
    assert cause in api.upload("800\n810\n820\n800", options=options).json()["error"]


def test_cases_are_added_all_or_nothing_and_paged(api):
    new = [{"label": "normal", "samples": breath("normal", seed).samples.tolist()} for seed in range(5)]
    refused = api.post(
        "cases", library="ward", kind="rsa", cases=[*new, {"label": "x", "samples": [1, 2, 3, 4]}]
    )
    assert refused.json()["error"].startswith("cases.5:")
    assert not Library.objects.filter(name="ward").exists()
    added = api.post("cases", library="ward", kind="rsa", cases=new).json()
    assert api.post("cases", library="ward", cases=new).json()["duplicates"] == added["added"] == 5
    page = api.get("cases", library="ward", after=added["case_ids"][1], limit=2).json()
    assert [item["samples"] for item in page["items"]] == [case["samples"] for case in new[2:4]]
    jobs.run_pending()
    assert (
        api.get(f"cases/{page['next']}").json()["descriptors"]
        == Case.objects.get(pk=page["next"]).descriptors
    )
    assert [one["name"] for one in api.get("libraries").json()] == ["shapes", "ward"]


def test_an_audit_is_started_and_read(api):
    started = api.post("audits", library="shapes", methods=["dtw"], folds=2).json()
    assert api.get(f"audits/{started['id']}").json()["results"] is None
    jobs.run_pending()
    results = api.get(f"audits/{started['id']}").json()["results"]
    assert (results["queries"], results["top3"]) == (32, 1)
    assert [run["state"] for run in api.get("audits").json()["items"]] == ["done"]


def test_tokens_are_hashed_and_end_with_their_revocation_or_their_account(api, founder, clinician):
    assert api.secret not in str(list(ApiToken.objects.values()))
    assert api.get("me").json()["username"] == "founder"
    tokens.revoke(founder, ApiToken.objects.get().pk)
    assert api.get("me").status_code == 401
    other = Api(clinician)
    clinician.is_active = False
    clinician.save()
    assert other.get("me").status_code == 401


def test_size_and_rate_are_limited(api, settings, monkeypatch):
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 1000
    assert api.post("diagnose", samples=[70.123456] * 500).status_code == 413
    settings.API_REQUESTS_PER_MINUTE = 3
    monkeypatch.setattr("webui.api.guards.time.time", lambda: 30.0)
    answers = [api.get("me") for _ in range(4)]
    assert [answer.status_code for answer in answers] == [200, 200, 200, 429]
    assert answers[-1]["Retry-After"] == "30"


def test_the_curl_example_in_the_docs_works(live_server, transactional_db, clinician):
    if not shutil.which("curl"):
        pytest.skip("curl is not installed")
    make_library("rsa-starter")
    example = re.search(r"```sh\n(curl .*?)```", (ROOT / "docs/api.md").read_text(), re.DOTALL)[1]
    script = f"TOKEN={tokens.issue(clinician, clinician, 'docs')}; export no_proxy='*'; {example}"
    output = subprocess.check_output(
        ["sh", "-c", script.replace("http://127.0.0.1:8000", live_server.url)], text=True
    )
    assert '"ranking": [{"label": "normal"' in output


def test_schemathesis_finds_no_server_error(live_server, transactional_db, founder, analysis, tmp_path):
    make_library("rsa-starter")
    recordings.edit(analysis.recording.owner, analysis.recording, name="a", subject="", shared_with=[founder])
    jobs.run_pending()
    known = {"library": "shapes", "analysis_id": analysis.pk}
    (tmp_path / "schemathesis.toml").write_text(
        "[parameters]\n" + "\n".join(f"{k} = {v!r}" for k, v in known.items())
    )
    arguments = [
        *("run", f"{live_server.url}/api/openapi.json", "--seed", "1", "--max-examples", "20"),
        *("--header", f"Authorization: Bearer {tokens.issue(founder, founder, 'fuzz')}"),
        *(
            "--checks",
            "not_a_server_error",
            "--phases",
            "examples,coverage,fuzzing",
            "--suppress-health-check",
            "all",
        ),
    ]
    done = subprocess.run(
        [sys.executable, "-m", "schemathesis.cli", *arguments], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-2000:]
    assert re.search(r"Tested: 1\d", done.stdout), done.stdout
