"""Kills each writing workflow part-way, erases its subject, and prints where the subject is still found.

Run by test_killed_workflows.py in an empty data folder. It forks for each death, which spares a start-up.
Arguments choose among the workflows.
"""

# ruff: noqa: E402
import io
import json
import os
import shutil
import signal
import sys
import tempfile
import traceback
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from tests.searching import files_holding
from tests.stored.visit import start_django

start_django()

from django.conf import settings
from django.contrib.auth.models import User
from django.core.files.storage import FileSystemStorage
from django.core.management import call_command
from django.db import connection, connections

from cbr import jobs
from cbr.models import Analysis, Case, Job, Library, StoredRecording
from cbr.services.admin import accounts, installation
from cbr.services.admin.backup import back_up
from cbr.services.analysis import analyses
from cbr.services.base import file_references, scratch
from cbr.services.base.access import SYSTEM, NotFound, Role
from cbr.services.curation import exports, imports, library_edits
from cbr.services.erasure import erasure
from cbr.services.library import cases, index_store
from cbr.services.recordings import recordings
from cbr.services.review import decisions, proposals
from cbr.services.upkeep import health, labelling
from cbr.services.uploads import uploads
from signals import isolation
from signals.segment.types import Segment, SegmentOptions
from tests.world import PASSWORD, make_library, paced_recording

WHO = "gone-Zq81"
HOME = Path(settings.PULSECASE_HOME)
PACED = SegmentOptions(paced_per_min=10)
RR_MS = paced_recording().channels[0].samples.round() + 0.125
BREATH = np.array([61.0625, 64.0625, 69.0625, 72.0625, 70.0625, 66.0625, 63.0625, 61.0625])
RR_TEXT, BREATH_TEXT = "\n".join(map(str, RR_MS)).encode(), ",".join(map(str, BREATH)).encode()
NEEDLES = [WHO.encode(), RR_TEXT[:32], RR_MS[:4].tobytes(), BREATH_TEXT[:23], BREATH[:3].tobytes()]
MOST_DEATHS = 6


def upload(user, library):
    told = uploads.Settings(subject=WHO, segment_options=PACED, library=library.name, method="dft")
    waiting = uploads.receive(user, [("rr.txt", io.BytesIO(RR_TEXT))], told)
    uploads.revise(user, waiting, told, confirm=True)


def upload_named_after_the_subject(user, library):
    told = uploads.Settings(segment_options=PACED, library=library.name)
    uploads.receive(user, [(f"{WHO}_rest.txt", io.BytesIO(RR_TEXT))], told)


def analyse(user, library):
    jobs.finish([analyses.start(user, StoredRecording.objects.get(), library, "dft", PACED).job])


def retain(user, library):
    decisions.decide(user, Analysis.objects.get(), [2, 3], note=WHO, propose=True)
    proposals.approve(user, list(proposals.waiting(user).values_list("pk", flat=True)))


def label(user, library):
    jobs.finish([labelling.start(user, library, [StoredRecording.objects.get().pk]).job])


def import_table(user, library):
    rows = b"".join(b"normal,%s,%d,%s\n" % (WHO.encode(), row, BREATH_TEXT) for row in range(600))
    staged = imports.stage_table(user, library, io.BytesIO(b"label,subject,id,x\n" + rows), "t.csv", {})
    jobs.finish([staged.job])
    imports.confirm(user, staged)
    jobs.finish([imports.get(user, staged.pk).job])


def import_export(user, library):
    exports.export(user, library, file := io.BytesIO())
    jobs.finish([imports.stage_export(user, file, "again").job])


def export(user, library):
    call_command("export_library", HOME / "own.zip", "--library", library.name, stdout=io.StringIO())


WORKFLOWS = {
    **{one.__name__: one for one in (upload, upload_named_after_the_subject, analyse, retain, label)},
    **{one.__name__: one for one in (import_table, import_export, export)},
    "copy": lambda user, library: library_edits.copy(user, library, "copy"),
    "index": lambda user, library: index_store.build(library, "dtw"),
    "survey": lambda user, library: jobs.finish([health.check(user, library).job]),
    "backup": lambda user, library: back_up(user, HOME / "own.zip"),
    "erase": lambda user, library: erasure.erase(user, WHO),
}


def set_the_scene():
    installation.prepare()
    user = accounts.create(SYSTEM, "founder", PASSWORD, Role)
    library = make_library(per_class=4)
    cases.add(user, library, [cases.NewCase("normal", Segment(BREATH, 2.0, "bpm", 0.0, 4.0), WHO)])
    (rr,) = paced_recording().channels
    recordings.store(
        user, "rest", replace(paced_recording(), channels=(replace(rr, samples=RR_MS),)), subject=WHO
    )
    analyse(user, library)
    jobs.run_pending()


def before_each_step(act):
    """A step is a commit, or the storing or deleting of a file or a temporary folder."""

    def preceded(original):
        def step(*arguments, **more):
            act()
            return original(*arguments, **more)

        return step

    for owner, name in [
        (type(connections["default"]), "commit"),
        (FileSystemStorage, "_save"),
        (FileSystemStorage, "delete"),
        (tempfile.TemporaryDirectory, "cleanup"),
        (Path, "replace"),
    ]:
        setattr(owner, name, preceded(getattr(owner, name)))


def run_in_a_child(workflow, fatal_step):
    """The number of steps that it took, or None if it was killed."""
    connection.close()
    reading, writing = os.pipe()
    if not (child := os.fork()):
        steps = []

        def count():
            steps.append(None)
            if len(steps) == fatal_step:
                os.kill(os.getpid(), signal.SIGKILL)

        try:
            scratch.hold_temporary_files()
            before_each_step(count)
            workflow(User.objects.get(), Library.objects.get())
            os.write(writing, b"%d" % len(steps))
        except BaseException:
            traceback.print_exc()
        os._exit(0)
    os.close(writing)
    killed = os.WIFSIGNALED(os.waitpid(child, 0)[1])
    with os.fdopen(reading) as answer:
        return None if killed else int(answer.read())


def copy_data(source, target):
    connection.close()
    shutil.rmtree(target / "files", ignore_errors=True)
    shutil.copytree(source / "files", target / "files")
    shutil.copyfile(source / "pulsecase.sqlite3", target / "pulsecase.sqlite3")


def faults_after_erasing():
    (HOME / "own.zip").unlink(missing_ok=True)  # a finished backup or export is its owner's to delete
    with suppress(NotFound):
        assert not erasure.erase(SYSTEM, WHO).unfinished
    lost = [name for name in file_references.everything() if not (HOME / "files" / name).exists()]
    others = Case.objects.filter(library__name="shapes").count() == 16
    return [*files_holding(HOME, NEEDLES), *lost, *([] if others else ["other people's cases"])]


def main():
    isolation._in_helper = True  # parse here, so that a death can fall in the middle of it
    set_the_scene()
    assert all(files_holding(HOME, [needle]) for needle in NEEDLES[::2])
    assert not Job.objects.exclude(state="done").exists()
    report = {}
    with tempfile.TemporaryDirectory() as scene:
        copy_data(HOME, Path(scene))
        for name in sys.argv[1:] or WORKFLOWS:
            workflow = WORKFLOWS[name]
            copy_data(Path(scene), HOME)
            steps = run_in_a_child(workflow, None)
            report[name] = {"not killed": faults_after_erasing()}
            for fatal_step in np.unique(np.linspace(1, steps, MOST_DEATHS).round()).astype(int):
                copy_data(Path(scene), HOME)
                assert run_in_a_child(workflow, fatal_step) is None, (name, fatal_step)
                report[name][f"step {fatal_step} of {steps}"] = faults_after_erasing()
            print(name, report[name], file=sys.stderr)
    print(json.dumps(report))


if __name__ == "__main__":
    main()
