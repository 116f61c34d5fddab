from cbr.services.uploads import uploads
from tests.webui.access import CLINICIANS, Entry


def an_upload(scene):
    return [uploads.receive(scene.people["clinician"], "66 68 72 76 75 71 68 66").pk]


ENTRIES = {
    "uploads:new": Entry(allowed=CLINICIANS),
    "uploads:example": Entry(allowed=CLINICIANS, method="post", data=lambda scene: {"example": "one-breath"}),
    "uploads:preview": Entry(allowed={"clinician"}, args=an_upload),
    "uploads:answer": Entry(allowed={"clinician"}, args=an_upload, method="post"),
    "uploads:chart": Entry(allowed={"clinician"}, args=an_upload),
    "uploads:discard": Entry(allowed={"clinician"}, args=an_upload, method="post"),
}
