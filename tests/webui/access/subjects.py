import io

from cbr.services.uploads import uploads
from tests.webui.access import CLINICIANS, Entry

OWNER = {"clinician"}


def a_batch(scene):
    files = [(name, io.BytesIO(b"800\n810\n" * 20)) for name in ("a.txt", "b.txt")]
    return [uploads.receive(scene.people["clinician"], files).pk]


ENTRIES = {
    "subjects:list": Entry(CLINICIANS),
    "subjects:details": Entry(OWNER, lambda scene: [scene.analysis.recording_id]),
    "subjects:cohort": Entry(CLINICIANS),
    "subjects:cohort-csv": Entry(CLINICIANS, lambda scene: ["table"]),
    "uploads:subject-table": Entry(CLINICIANS),
    "uploads:batch-table": Entry(OWNER, a_batch),
    "analyses:summary-spectral": Entry(OWNER, lambda scene: [scene.analysis.pk], "post"),
}
