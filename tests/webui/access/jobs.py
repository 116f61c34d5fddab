from tests.webui.access import SIGNED_IN, Entry


def the_clinicians_job(scene):
    return [scene.analysis.job_id]


ENTRIES = {
    "jobs:list": Entry(SIGNED_IN),
    "jobs:status": Entry(SIGNED_IN, the_clinicians_job),
    "jobs:cancel": Entry({"clinician", "administrator"}, the_clinicians_job, "post"),
    "jobs:retry": Entry({"clinician", "administrator"}, the_clinicians_job, "post"),
}
