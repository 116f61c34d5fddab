"""A decision that spreads, its undoing, and the questions, through the pages and the API. The ECG is synthetic."""

import re
from collections import Counter

import pytest
from django.core.files.storage import default_storage
from django.urls import reverse

from cbr import analyse
from cbr.models import Analysis, Decision, Event, Proposal
from cbr.services.analysis import _interpreted, analyses, carrying
from cbr.services.base.access import Conflict
from cbr.services.review import decisions, reports, signing
from tests.cbr.pipeline.test_spreading import TYPES
from tests.hearts import ecg_recording
from tests.webui.test_one_answer import Reader
from tests.world import corrected, finished, summarised

pytestmark = pytest.mark.usefixtures("small_starters")


def post(reader, name, query="", **data):
    url = reverse(f"analyses:{name}", args=[reader.parts["ecg"].pk]) + query
    return reader.client.post(url, data, follow=True)


def agreed_counts(reader):
    """What the beats count as, which every output must give alike."""
    counts = dict(Counter(row["counted"] for row in reader.table("csv", "ecg") if row["counted"]))
    assert reader.api("ecg")["counted"] == counts
    for summary in (reader.api("ecg", "/summary"), reports.of(reader.user, reader.first)["summary"]):
        assert {row["label"]: row["count"] for row in summary["beats"]["classes"]} == counts
    assert {row["label"]: row["count"] for row in reader.page("detail", "ecg").context["counts"]} == counts
    return counts


def test_every_output_agrees_after_a_decision_a_spread_and_an_undo(client, clinician):
    recording = ecg_recording(TYPES)
    reader, result = Reader(client, clinician, recording), analyse(recording, kind="ecg")
    part, before = reader.parts["ecg"], agreed_counts(reader)
    votes, revision = list(part.diagnoses.values_list("label", "ranking")), part.library.revision
    singles = list(part.diagnoses.filter(label="V").values_list("number", flat=True))[:16]
    assert int(reader.page("check", "ecg").context["diagnosis"].number) == result.ask("ecg") + 1
    signature = signing.sign(clinician, part, "Seen", seen=signing.basis(clinician, part))

    at = f"?segment={singles[5]}"
    post(reader, "decide", at, label="A", reason="shape", alone="on")
    assert agreed_counts(reader) == before | {"V": 19, "A": 1}
    panel = post(reader, "decide", at, label="A", reason="shape", propose="on")
    assert "15 similar beats now count as A" in panel.text
    in_python = result.decide("ecg", singles[5] - 1, "A")
    assert agreed_counts(reader) == dict(in_python.interpretation.totals("ecg")) == before | {"V": 4, "A": 16}
    assert signing.superseded(signature, reports.of(clinician, part)) == signing.Superseded.CHANGED
    assert "15 more as <strong>A</strong>" in reader.page("report", "ecg").text

    row = reader.table("csv", "ecg")[singles[0] - 1]
    assert (row["decision"], row["reason"]) == ("", in_python.beats.counts[singles[0] - 1].reason)
    follower = reader.page("segment", "ecg", segment=singles[0]).text
    assert f"beat {singles[5]}</a>, which it resembles" in follower and "Overridden" not in follower
    assert carrying.standing().count() == Proposal.objects.count() == 1
    part.library.refresh_from_db()
    assert (list(part.diagnoses.values_list("label", "ranking")), part.library.revision) == (votes, revision)

    latest = decisions.current(part).get()
    for _ in range(2):
        post(reader, "decide", at, undo=latest.pk)
        assert agreed_counts(reader) == before | {"V": 19, "A": 1}
    assert Event.objects.filter(action="decision.undo").count() == 1
    post(reader, "decide", at, undo=decisions.current(part).get().pk)
    assert agreed_counts(reader) == before and Proposal.objects.get().state == "withdrawn"
    assert signing.superseded(signature, reports.of(clinician, part)) is None

    for _ in range(2):
        page = post(reader, "check", number=singles[5], label="N")
    assert decisions.current(part).count() == 1 and "After 1 answer" in page.text
    group = next(
        one["of"].group for one in reader.page("followers", "ecg").context["groups"] if not one["of"].held
    )
    for said in (f"You decided {len(group.numbers)} beats as N", "look at them again"):
        assert said in post(reader, "followers", group=group.key, label="N", ticked=group.shown).text
    assert decisions.current(part).filter(in_group=True, spreads=False).count() == len(group.numbers)


def spread_of(analysis):
    return analyses.interpretation(analysis).spread("rsa")


def test_a_spread_carries_over_and_is_undone_on_the_later_result(clinician, analysis):
    decisions.decide(clinician, analysis, [5], "inverted", reason="shape")
    assert len(spread_of(analysis).followers) > 5
    later = finished(
        clinician,
        analyses.start(
            clinician, analysis.recording, analysis.library, options=analyses.options_of(analysis)
        ),
    )
    assert spread_of(later) == spread_of(analysis)
    (overruling,) = decisions.decide(clinician, later, [5], "no-rise", reason="shape")
    with pytest.raises(Conflict):
        decisions.undo(clinician, later, Decision.objects.get(carried=True).pk)
    decisions.undo(clinician, later, overruling.pk)
    assert spread_of(later) == spread_of(analysis)
    decisions.undo(clinician, later, decisions.current(later).get().pk)
    latest = corrected(clinician, later, removed_onsets_s=[90])
    assert not any(decisions.current(one).exists() for one in (analysis, later, latest))


def test_many_decisions_at_once_and_those_of_an_earlier_release_do_not_spread(clinician, analysis):
    decisions.decide(clinician, analysis, [5, 6], "inverted", reason="shape")
    segment, inverted = analyses.segment(analysis, 7), analysis.library.classes.get(name="inverted")
    Decision.objects.create(diagnosis=segment, case_class=inverted, label="inverted")
    assert dict(analyses.interpretation(analysis).totals("rsa"))["inverted"] == 3


def test_a_signature_notices_that_an_early_decision_was_undone(clinician, analysis):
    first, _ = (decisions.decide(clinician, analysis, [number], spread=False)[0] for number in (3, 4))
    summarised(clinician, analysis)
    seen = signing.basis(clinician, analysis)
    decisions.undo(clinician, analysis, first.pk)
    assert signing.basis(clinician, analysis) not in (None, seen)


def test_points_are_kept_and_made_again_if_lost(clinician, analysis):
    decisions.decide(clinician, analysis, [5], "inverted", reason="shape")
    before = spread_of(analysis)
    _interpreted._votes.cache_clear(), _interpreted._interpreted.cache_clear()
    kept = Analysis.objects.get(pk=analysis.pk).points_file
    assert spread_of(analysis) == before and Analysis.objects.get(pk=analysis.pk).points_file == kept
    default_storage.delete(kept)
    _interpreted._votes.cache_clear(), _interpreted._interpreted.cache_clear()
    assert spread_of(analysis) == before
    assert default_storage.exists(Analysis.objects.get(pk=analysis.pk).points_file)


def test_a_skipped_segment_is_not_asked_again_and_bad_answers_are_refused(client, clinician, analysis):
    client.force_login(clinician)
    url = reverse("analyses:check", args=[analysis.pk])
    number = int(re.search(r'data-number="(\d+)"', client.get(url + "?more=1").text)[1])
    page = client.post(url + "?more=1", {"number": number, "skip": ""}, follow=True)
    assert page.context["diagnosis"].number != number
    for bad in (
        {"number": "x", "label": "normal"},
        {"number": 1, "label": "odd"},
        {"number": 1, "label": ""},
    ):
        assert client.post(url, bad).status_code == 400
    assert client.post(url, {"undo": 999_999}).status_code == 404 and not Decision.objects.exists()
