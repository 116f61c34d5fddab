"""Whatever the API refuses, it says why in `error`."""

import pytest

from cbr.models.uploads import Upload
from tests.webui.test_api import Api


@pytest.mark.parametrize(
    ("method", "path", "status", "cause"),
    [
        ("get", "/api/v1/analysis/1", 404, "openapi.json"),
        ("post", "/api/v2/diagnose", 404, "openapi.json"),
        ("get", "/api/", 404, "openapi.json"),
        ("get", "/api/v1/diagnose", 405, "POST"),
        ("delete", "/api/v1/me", 405, "GET"),
        ("post", "/api/openapi.json", 403, "openapi.json"),
    ],
)
def test_an_unknown_address_or_method(clinician, method, path, status, cause):
    response = getattr(Api(clinician).client, method)(path)
    assert response.status_code == status
    assert cause in response.json()["error"]


@pytest.mark.parametrize(
    "body", [{"age_yaers": 40}, {"phases": [{"name": "rest", "start_s": 0, "end_s": 60, "age_yaers": 1}]}]
)
def test_a_misspelt_field_of_a_summary(clinician, analysis, body):
    response = Api(clinician).client.patch(
        f"/api/v1/analyses/{analysis.pk}/summary", body, "application/json"
    )
    assert response.status_code == 422
    assert "age_yaers" in response.json()["error"]


def test_a_misspelt_field_of_a_form(clinician):
    response = Api(clinician).upload("800\n810\n790", subjcet="s017")
    assert (response.status_code, Upload.objects.count()) == (422, 0)
    assert "subjcet" in response.json()["error"]
