import csv
import io
from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied
from django.core.management import CommandError, call_command
from django.db import transaction
from django.utils import timezone
from sklearn.metrics import f1_score

from cbr import jobs
from cbr.models import Case, Decision, Event
from cbr.models.audits import AuditResult, AuditRun
from cbr.services import audits
from cbr.services.audits import reading, work
from cbr.services.audits.rosters import Roster
from cbr.services.base.access import SYSTEM
from cbr.services.library import cases, libraries
from cbr.services.review import decisions
from signals.errors import InputError
from tests.world import SHAPES, breath, command, make_library

pytestmark = pytest.mark.django_db


def finished(run):
    jobs.finish([run.job])
    return audits.results(SYSTEM, run.pk)


def audited(library, **settings):
    return finished(audits.start(SYSTEM, library, **{"methods": ["dtw"], **settings}))


def answers(results):
    return reading.outcomes(audits.get(SYSTEM, results["run"]))


def curate(library, chosen, **changes):
    with transaction.atomic():
        chosen.update(revision=libraries.advance(library), **changes)


def add(library, label, subject, seeds):
    new = [cases.NewCase(label, breath("normal", seed), subject) for seed in seeds]
    return cases.add(SYSTEM, library, new).case_ids


def test_the_command_gives_the_documented_figures(library):
    results = command("audit", "--library", "shapes")
    assert (results["protocol"], results["method"], results["queries"]) == ("subjects", "learned", 32)
    assert results["top3"] >= results["top1"] > 0.8 > results["top3_baseline"]
    assert {name: score["support"] for name, score in results["classes"].items()} == dict.fromkeys(SHAPES, 8)
    assert set(results["classes"]["normal"]) == {"support", "sensitivity", "precision", "f1"}
    assert "groups" not in results
    assert {row["subject"] for row in results["subjects"]} == {f"shapes-{n}" for n in range(4)}
    assert results["revision"] == library.revision
    assert results["software"]["numpy"]
    assert any("synthetic" in warning for warning in results["warnings"])


def test_another_librarys_classes_are_matched_by_name_and_grouped(library):
    other = libraries.create(SYSTEM, "other", "rsa")
    cases.add(SYSTEM, other, [cases.NewCase(label, breath(label, 99), "x") for label in reversed(SHAPES)])
    library.classes.filter(name__startswith="no-").update(group="drift")
    results = command("audit", "--library", "shapes", "--queries", "other", "--method", "dtw")
    assert (results["queries"], results["top1"], results["top1_interval"]) == (4, 1, None)
    assert {name: s["support"] for name, s in results["groups"].items()} == {
        "drift": 2,
        "normal": 1,
        "inverted": 1,
    }


def test_the_csv_holds_the_answers_behind_the_figures(library, tmp_path):
    library.classes.filter(name="normal").update(name="=1+1")
    path = tmp_path / "answers.csv"
    results = command("audit", "--library", "shapes", "--method", "dft", "--method", "dtw", "--csv", path)
    rows = list(csv.DictReader(io.StringIO(path.read_text("utf-8-sig"))))
    for method, figures in results["methods"].items():
        truth, first = ([r[key] for r in rows if r["method"] == method] for key in ("label", "suggestion_1"))
        assert f1_score(truth, first, average="macro") == pytest.approx(figures["macro_f1"])
    assert {row["label"] for row in rows} == {"'=1+1", "inverted", "no-rise", "no-recovery"}
    gain = results["methods"]["dtw"]["top1"] - results["top1"]
    assert results["methods"]["dtw"]["top1_difference"]["value"] == pytest.approx(gain)
    assert gain > 0.2


def test_the_command_prints_a_readable_learning_curve(library):
    output = io.StringIO()
    arguments = ["--library", "shapes", "--protocol", "curve", "--method", "d4-best"]
    call_command("audit", *arguments, stdout=output, stderr=output)
    for words in ("Optimistic", "commonest classes", "Sensitivity", "10%   ", "curve ends early"):
        assert words in output.getvalue()


def test_a_rerun_gives_the_same_figures_after_the_library_has_changed(library):
    first = audited(library, methods=["learned", "dft"], seed=3, folds=2)
    normal = library.classes.get(name="normal")
    curate(library, library.cases.filter(subject__pseudonym="shapes-0"), case_class=normal, subject=None)
    curate(library, library.cases.filter(subject__pseudonym="shapes-1"), retired=True)
    library.classes.filter(name="inverted").update(name="renamed")
    add(library, "new", "newcomer", range(50, 54))
    again = command("audit", "--rerun", first["run"])
    assert again["reproduced"] is True
    changing = {"run": 0, "repeats": 0, "reproduced": 0, "finished_at": 0}
    assert again | changing == first | changing
    current = finished(audits.run_on_current(SYSTEM, first["run"]))
    assert (current["seed"], current["queries"]) == (3, 28)
    assert current["top1"] < first["top1"]


def test_a_rerun_that_differs_says_so(library):
    first = audited(library)
    stored = AuditResult.objects.get()
    stored.figures["classes"]["normal"]["f1"] = 0.123
    stored.save()
    assert finished(audits.rerun(SYSTEM, first["run"]))["reproduced"] is False


def test_curation_cannot_touch_a_frozen_test_set(library, auditor, curator):
    with pytest.raises(PermissionDenied):
        audits.freeze(curator, library, "held out")
    frozen = audits.freeze(auditor, library, "held out", 25)
    before = audited(library, frozen_set=frozen)
    (subject,) = [row["subject"] for row in before["subjects"]]
    held = Case.objects.filter(pk__in=answers(before).case_ids.tolist())
    curate(library, held, case_class=library.classes.get(name="normal"), retired=True, subject=None)
    add(library, "no-rise", subject, range(8))
    after = audited(library, frozen_set=frozen)
    assert (after["queries"], after["data"]["library"]["cases"]) == (8, 24)
    assert (after["classes"], after["subjects"]) == (before["classes"], before["subjects"])
    library.classes.filter(name="normal").update(name="usual")
    assert audited(library, frozen_set=frozen)["classes"]["usual"] == before["classes"]["normal"]


def test_two_runs_are_paired_and_the_changed_cases_listed(library):
    queries = make_library("queries", first_seed=100)
    before = audited(library, queries=queries)
    curate(library, library.cases.filter(case_class__name="inverted"), retired=True)
    after = audited(library, queries=queries)
    paired = audits.compare(SYSTEM, before["run"], after["run"]).paired
    assert (paired.top1["value"], paired.broken, paired.fixed) == (-0.25, 8, 0)
    assert set(paired.after.true_labels[paired.changed_rows()]) == {"inverted"}
    with pytest.raises(InputError, match="share no query"):
        audits.compare(SYSTEM, before["run"], audited(library)["run"])


def test_a_run_shows_progress_and_stops_when_cancelled(library, auditor):
    run, shares = audits.start(auditor, library, methods=["dft"]), []

    def watch(share):
        shares.append(share)
        if share > 0.4:
            audits.cancel(auditor, run.pk)

    jobs.execute(run.job_id, watch)
    assert shares == pytest.approx(sorted(shares))
    assert audits.get(auditor, run.pk).state == "cancelled"
    assert not AuditResult.objects.exists()
    assert Event.objects.filter(action="audit.cancel").count() == 1
    with pytest.raises(InputError, match="cancelled"):
        audits.results(auditor, run.pk)


def test_a_job_that_runs_twice_stores_one_result(library):
    run = audits.start(SYSTEM, library, methods=["dft"])
    finished(run)
    jobs.finish([jobs.submit(work.audit, run_id=run.pk)])
    assert AuditResult.objects.count() == 1


@pytest.mark.parametrize("during_the_run", [False, True])
def test_erased_cases_leave_no_trace(library, during_the_run):
    frozen = audits.freeze(SYSTEM, library, "all", 100)
    gone = list(library.cases.filter(subject__pseudonym="shapes-0").values_list("pk", flat=True))
    run = audits.start(SYSTEM, library, methods=["dtw"])
    jobs.execute(run.job_id, lambda share: during_the_run and share > 0.5 and audits.forget_cases(gone))
    if not during_the_run:
        audits.forget_cases(gone)
    Case.objects.filter(pk__in=gone).delete()
    results = audits.results(SYSTEM, run.pk)
    assert (results["queries"], len(results["subjects"])) == (24, 3)
    assert "erased" in results["warnings"][0]
    assert not {*answers(results).case_ids, *answers(results).neighbour_ids.ravel()} & set(gone)
    for holder in (frozen, run):
        holder.refresh_from_db()
        assert len(Roster.from_bytes(holder.roster)) == 24
    assert finished(audits.rerun(SYSTEM, run.pk))["queries"] == 24
    audits.forget_cases(library.cases.values_list("pk", flat=True))
    assert not AuditRun.objects.exists()


def test_thin_libraries_get_a_clear_message():
    thin = libraries.create(SYSTEM, "thin", "rsa")
    with pytest.raises(CommandError, match="library is empty"):
        command("audit", "--library", "thin")
    add(thin, "normal", "only", range(6))
    add(thin, "odd", "only", [7])
    with pytest.raises(CommandError, match=r"one subject.*--protocol cases"):
        command("audit", "--library", "thin")
    assert not AuditRun.objects.exists()
    results = command("audit", "--library", "thin", "--protocol", "cases")
    assert results["classes"]["odd"]["sensitivity"] == 0
    assert any("Only one case stands for the class “odd”" in warning for warning in results["warnings"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--method magic", "no method 'magic'"),
        ("--protocol frozen", "needs a frozen test set"),
        ("--queries beats", "same kind"),
        ("--queries empty", "nothing to ask"),
        ("--seed -1", "seed"),
        ("--folds 1", "folds"),
        ("--sample 99999999999", "sample"),
        ("--test-set all --freeze 100", "leaves no case"),
        ("--rerun 1", "leave out --library"),
    ],
)
def test_bad_settings_are_refused_and_store_nothing(library, arguments, words):
    libraries.create(SYSTEM, "beats", "ecg")
    libraries.create(SYSTEM, "empty", "rsa")
    with pytest.raises(CommandError, match=words):
        command("audit", "--library", "shapes", *arguments.split())
    assert not AuditRun.objects.exists()
    assert not audits.frozen_sets(SYSTEM).exists()


def test_real_use_counts_each_segments_current_decision(analysis, clinician, auditor, library):
    ranking = [ranked["label"] for ranked in analysis.diagnoses.get(number=4).ranking]
    unranked = set(SHAPES) - {ranked["label"] for ranked in analysis.diagnoses.get(number=5).ranking[:3]}
    decisions.decide(clinician, analysis, [1, 2, 3, 4])
    decisions.decide(clinician, analysis, [4], ranking[1], reason="shape")
    decisions.decide(clinician, analysis, [5], unranked.pop(), reason="artefact")
    Decision.objects.filter(diagnosis__number=1).update(created_at=timezone.now() - timedelta(days=3))
    analysis.diagnoses.update(unfamiliar=False)
    analysis.diagnoses.filter(number__lte=2).update(unfamiliar=True)
    use = audits.agreement(auditor, library)
    assert (use["decisions"], use["top1"], use["top3"]) == (5, 0.6, 0.8)
    assert [(row["decisions"], row["top1"]) for row in use["over_time"]] == [(1, 1), (4, 0.5)]
    assert {row["reason"]: row["count"] for row in use["reasons"]} == {"artefact": 1, "shape": 1}
    assert sum(row["decisions"] * row["top1"] for row in use["classes"]) == pytest.approx(3)
    assert use["unfamiliar"] == 2 / analysis.diagnoses.count()
    assert audits.agreement(auditor, libraries.create(SYSTEM, "unused", "rsa"))["top1"] is None


def test_an_audit_that_is_asked_for_twice_runs_once(auditor, library):
    first, again, other = (audits.start(auditor, library, seed=seed) for seed in (0, 0, 1))
    assert first == again != other
    audits.cancel(auditor, first.pk)
    assert audits.start(auditor, library) != first
