from django.core.files.uploadedfile import SimpleUploadedFile

from tests.webui.access import CLINICIANS, EVERYONE, SIGNED_IN, Entry
from tests.webui.access.audits import READERS, of_run
from tests.webui.access.uploads import an_upload

BREATH = [66, 68, 72, 76, 75, 71, 68, 66]
OWNER = {"clinician"}


def the_analysis(scene):
    return [scene.analysis.pk]


def posting(allowed, **body):
    return Entry(allowed, method="post-json", data=lambda scene: {"library": scene.library.name, **body})


def a_file(scene):
    return {
        "files": SimpleUploadedFile("breath.txt", " ".join(map(str, BREATH)).encode()),
        "library": "shapes",
    }


ENTRIES = {
    "api:api-root": Entry(set()),
    "api:openapi-json": Entry(EVERYONE),
    "api:me": Entry(SIGNED_IN),
    "api:diagnose": posting(CLINICIANS | {"curator"}, samples=BREATH),
    "api:add_recording": Entry(CLINICIANS, method="post", data=a_file),
    "api:poll_recording": Entry(OWNER, an_upload),
    "api:read_analysis": Entry(OWNER, the_analysis),
    "api:read_segments": Entry(OWNER, the_analysis),
    "api:summary": [Entry(OWNER, the_analysis), Entry(OWNER, the_analysis, "patch-json", lambda scene: {})],
    "api:add_decisions": Entry(OWNER, the_analysis, "post-json", lambda scene: {"segments": [1]}),
    "api:add_span": Entry(
        OWNER, the_analysis, "post-json", lambda scene: {"meaning": "af", "start_s": 5, "end_s": 20}
    ),
    "api:list_libraries": Entry(SIGNED_IN),
    "api:cases": [
        Entry(READERS, data=lambda scene: {"library": scene.library.name}),
        posting({"curator"}, cases=[{"label": "normal", "samples": BREATH}]),
    ],
    "api:read_case": Entry(READERS, lambda scene: [scene.library.cases.first().pk]),
    "api:audits": [Entry(READERS), posting(READERS, methods=["dft"])],
    "api:read_audit": Entry(READERS, of_run),
}
