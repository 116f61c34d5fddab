from cbr.services.admin import accounts
from cbr.services.audits import studies
from cbr.services.base.access import SYSTEM, Role
from tests.webui.access import CLINICIANS, Entry

AUDITING = {"auditor", "curator"}


def of_study(scene):
    """The "other_clinician" is not among its readers."""
    second = studies.possible_readers().filter(username="second").first()
    second = second or accounts.create(SYSTEM, "second", "a long test phrase", [Role.CLINICIAN])
    return [studies.draw(SYSTEM, scene.library, [scene.people["clinician"], second], 4).pk]


ENTRIES = {
    "audits:study-new": Entry({"auditor"}),
    "audits:study": [
        Entry(AUDITING, of_study),
        Entry({"auditor"}, of_study, "post", lambda scene: {"name": "x"}),
    ],
    "audits:study-close": Entry({"auditor"}, of_study, "post"),
    "audits:study-export": Entry(AUDITING, of_study),
    "audits:settle": Entry({"curator"}, of_study),
    "audits:readings": Entry(CLINICIANS),
    "audits:read": [
        Entry({"clinician"}, of_study),
        Entry({"clinician"}, of_study, "post", lambda scene: {"case": 1, "class": "none"}),
    ],
}
