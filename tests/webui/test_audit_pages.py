import json

import pytest
from django.urls import reverse

from cbr import jobs
from cbr.engine import METHODS
from cbr.models import Library
from cbr.models.audits import AuditRun
from cbr.services import audits
from cbr.services.base.access import SYSTEM
from cbr.services.library import libraries
from cbr.services.review import decisions
from tests.world import make_library
from webui.audits.forms import RunForm


@pytest.fixture
def visit(client, auditor):
    client.force_login(auditor, "django.contrib.auth.backends.ModelBackend")
    return lambda name, *args, **query: client.get(reverse(f"audits:{name}", args=args), query)


def audited(library, **settings):
    run = audits.start(SYSTEM, library, **{"methods": ["dft"], **settings})
    jobs.finish([run.job])
    return run.pk


def asked(library, **changes):
    return {"library": library.pk, "protocol": "subjects", "method": "dft", "folds": 5, "seed": 7, **changes}


def test_a_refusal_keeps_what_was_chosen(client, visit):
    response = client.post(reverse("audits:new"), asked(libraries.create(SYSTEM, "empty", "rsa")))
    assert "The library is empty" in response.text
    assert 'value="7"' in response.text
    assert not AuditRun.objects.exists()


def test_a_learning_curve_takes_every_method_and_is_marked_optimistic(visit, library):
    form = RunForm(asked(library, protocol="curve", queries=library.pk))
    assert form.is_valid()
    assert set(form.settings()["methods"]) == set(METHODS)
    assert form.settings()["queries"] is None
    response = visit("run", audited(library, protocol="curve", methods=["dft", "d4-best"]))
    names = [trace["name"] for trace in response.context["charts"]["curves"][0]["data"]]
    assert names == ["d4-best", "dft", "baseline"]
    assert "Optimistic" in response.text
    assert not visit("library", library.pk).context["revision_chart"]


def test_a_test_set_is_frozen_and_audited_from_the_pages(client, visit, library):
    frozen = client.post(reverse("audits:freeze"), {"library": library.pk, "name": "held", "percent": 50})
    form = client.get(frozen.url).context["form"]
    started = client.post(
        reverse("audits:new"), asked(library, **{k: form[k].value() for k in ("protocol", "frozen_set")})
    )
    assert "<progress" in client.get(started.url).text
    jobs.finish([AuditRun.objects.get().job])
    assert "Frozen test set held" in client.get(started.url).text
    assert AuditRun.objects.get().headline["queries"] == 16


def test_every_cell_of_the_confusion_matrices_opens_its_own_cases(visit, library):
    library.classes.filter(name__in=["normal", "no-rise"]).update(group="G")
    run = audited(library)
    results = json.loads(visit("export", run, "json").content)
    for key, flags in (("confusion", {}), ("group_confusion", {"grouped": ""})):
        labels = results[key]["labels"]
        for truth, counts in zip(labels, results[key]["counts"], strict=True):
            pages = [
                visit("cases", run, truth=truth, first=first, **flags).context["page"] for first in labels
            ]
            assert [page.paginator.count for page in pages] == counts
    assert visit("cases", run, wrong="").context["page"].paginator.count == 32 * (1 - results["top1"])
    worst = results["subjects"][0]
    cards = visit("cases", run, subject=worst["subject_id"]).context["cards"]
    assert [card["subject"] for card in cards] == [worst["subject"]] * 8


def test_an_ecg_library_gets_the_aami_table(visit, library):
    for label, group in {"normal": "N", "inverted": "V", "no-rise": "S", "no-recovery": "S"}.items():
        library.classes.filter(name=label).update(group=group)
    Library.objects.update(kind="ecg")
    response = visit("run", audited(Library.objects.get()))
    assert "AAMI groups" in response.text
    rows = response.context["group_rows"]
    assert [(row["name"], row["support"]) for row in rows] == [("N", 8), ("S", 16), ("V", 8)]
    hits = 8 * rows[2]["sensitivity"]
    assert rows[2]["false_positive_rate"] == pytest.approx((hits / rows[2]["precision"] - hits) / 24)


def test_revisions_are_charted_and_compared(visit, library):
    queries = make_library("queries", first_seed=100)
    before = audited(library, queries=queries, methods=["dtw"])
    library.cases.filter(case_class__name="inverted").update(
        retired=True, revision=libraries.advance(library)
    )
    after = audited(library, queries=queries, methods=["dtw"])
    line = visit("library", library.pk).context["revision_chart"]["data"][0]
    assert (line["x"], line["y"]) == ([1, 2], [1, 0.75])
    assert [run.pk for run, _ in visit("run", after).context["comparable"]] == [before]
    text = visit("compare", before=before, after=after).text
    assert "−25.0" in text
    assert text.count("newly wrong") == 8


def test_real_use_shows_reasons_but_no_notes(visit, analysis, clinician, library):
    decisions.decide(clinician, analysis, [1], "inverted", reason="artefact", note="a private note")
    text = visit("library", library.pk).text
    assert "Artefact or poor signal" in text
    assert "a private note" not in text


def test_bad_addresses_get_a_sentence(visit, library):
    run = audited(library)
    assert visit("run", run, method="dtw").status_code == 404
    assert visit("export", run, "pdf").status_code == 404
    assert visit("compare", before="x").status_code == 400
    assert visit("export", audits.start(SYSTEM, library).pk, "csv").status_code == 400
