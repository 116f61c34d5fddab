from cbr import jobs
from cbr.models.audits import AuditRun
from cbr.services import audits
from cbr.services.base.access import SYSTEM
from tests.webui.access import Entry

READERS = {"auditor", "curator"}


def run_id(scene):
    run = AuditRun.objects.exclude(finished_at=None).first()
    if run is None:
        run = audits.start(SYSTEM, scene.library, methods=["dft"])
        jobs.finish([run.job])
    return run.pk


def of_run(scene):
    return [run_id(scene)]


ENTRIES = {
    "audits:list": Entry(READERS),
    "audits:new": Entry(READERS),
    "audits:freeze": Entry({"auditor"}),
    "audits:compare": Entry(READERS, data=lambda scene: {"before": run_id(scene), "after": run_id(scene)}),
    "audits:library": Entry(READERS, lambda scene: [scene.library.pk]),
    "audits:run": Entry(READERS, of_run),
    "audits:cases": Entry(READERS, of_run),
    "audits:rerun": Entry(READERS, of_run, "post"),
    "audits:export": Entry(READERS, lambda scene: [run_id(scene), "csv"]),
}
