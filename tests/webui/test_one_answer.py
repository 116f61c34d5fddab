"""Every way to a recording gives the same figures: Python, the commands, the tabs, the report, CSV and the API."""

import csv
import re
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from django.urls import reverse

from cbr import analyse, jobs
from cbr.models import Analysis
from cbr.pipeline.ranking import Ranker
from cbr.services.admin import tokens
from cbr.services.analysis import analyses, summaries
from cbr.services.curation import classes, switch_rule
from cbr.services.library import starters
from cbr.services.recordings import recordings
from cbr.services.review import decisions
from signals.readers import read
from signals.segment.types import SegmentOptions
from tests.hearts import ecg_recording, fibrillation_ms, rr_recording, sinus_ms
from tests.world import command, summarised


class Reader:
    """A clinician who has brought a recording, and opens what it gives."""

    def __init__(self, client, user, recording, options=None):
        self.client, self.user = client, user
        self.signed = {"Authorization": f"Bearer {tokens.issue(user, user, 'test')}"}
        client.force_login(user)
        self.first = analyses.start(user, recordings.store(user, "brought", recording), options=options)
        self.summary = summarised(user, self.first).content
        self.parts = summaries.parts(self.first)

    def page(self, name, kind, **query):
        return self.client.get(reverse(f"analyses:{name}", args=[self.parts[kind].pk]), query, follow=True)

    def api(self, kind, rest=""):
        return self.client.get(f"/api/v1/analyses/{self.parts[kind].pk}{rest}", headers=self.signed).json()

    def table(self, name, kind):
        return list(csv.DictReader(b"".join(self.page(name, kind)).decode("utf-8-sig").splitlines()))


def figure(page, caption):
    """The one value that a page gives under this caption, or None."""
    found = set(re.findall(rf"<dt>{caption}</dt><dd>([\d.,]+)", page.text))
    assert len(found) <= 1, found
    return float(found.pop().replace(",", "")) if found else None


@pytest.mark.sqlite
@pytest.mark.parametrize("quarter", range(4))
def test_every_mit_bih_record_has_one_burden_and_one_count_of_beats(client, clinician, shared_data, quarter):
    headers = sorted((shared_data / "mitdb").glob("*.hea"))
    assert len(headers) == 48
    for header in headers[quarter::4]:
        result, reader = analyse(header), Reader(client, clinician, read(header))
        burden = result.rhythm.af_burden
        counts = dict(Counter(result.beats.to_frame()["counted"].dropna()))
        for summary in (result.summary, command("summarise", header), reader.api("rsa", "/summary")):
            assert summary["rhythm"]["af_burden"] == burden, header.stem
            assert {row["label"]: row["count"] for row in summary["beats"]["classes"]} == counts, header.stem
        ventricular = result.summary["beats"]["ventricular"]["count"]
        assert ventricular == counts.get("V", 0) + counts.get("E", 0)
        assert (
            reader.api("ecg")["counted"]
            == counts
            == Counter(row["counted"] for row in reader.table("csv", "ecg") if row["counted"])
        )
        assert {reader.api(kind)["rhythm"]["af_burden"] for kind in reader.parts} == {burden}
        (row,) = reader.table("summary-csv", "ecg")
        assert (float(row["af_burden"]), int(row["ventricular_beats"])) == (round(burden, 4), ventricular)
        tabs = {kind: reader.page("detail", kind) for kind in reader.parts}
        report = reader.page("report", "rhythm")
        shown = {row["label"]: row["count"] for row in tabs["ecg"].context["counts"]}
        assert {label: count for label, count in shown.items() if label != "not counted"} == counts
        for page in (*tabs.values(), reader.page("summary", "ecg"), report):
            assert (figure(page, "Fibrillation") or 0) == round(100 * burden, 1), header.stem
            assert figure(page, "Usable signal") == round(100 * result.summary["quality"]["usable_share"])
        assert all(f"</span> {count:,} (" in report.text for count in counts.values()), header.stem


def test_diagnose_gives_the_summary_s_burden_and_counts_where_rules_act(db, shared_data):
    header = shared_data / "mitdb" / "208.hea"
    result = analyse(header, end_s=600)
    assert result.rhythm.doubtful
    for kind in ("rhythm", "rsa", "ecg"):
        answer = command("diagnose", header, "--library", f"{kind}-starter", "--end-s", 600)
        assert answer["rhythm"] == result.summary["rhythm"]
        assert [(one["counted"], one["reason"]) for one in answer["segments"]] == [
            count[1:] for count in result.of(kind).counts
        ]


@pytest.mark.usefixtures("small_starters")
def test_planted_ectopic_beats_leave_one_swing_and_one_ei_ratio(client, clinician, tmp_path):
    rr_ms = sinus_ms(180, 900, {0.1: 20}, noise_ms=1)
    for at in (30, 75, 120, 165):
        rr_ms[at : at + 2] += (-350, 350)
    np.savetxt(path := tmp_path / "rr.txt", rr_ms, "%.0f")
    reader = Reader(client, clinician, read(path), SegmentOptions(paced_per_min=6))
    recordings.edit(clinician, reader.first.recording, name="brought", subject="s-1", shared_with=[])
    test = analyse(path, paced_per_min=6).summary["deep_breathing"]
    assert test["ei_ratio"] < 1.06
    for summary in (command("summarise", path, "--paced-per-min", 6), reader.api("rhythm", "/summary")):
        assert summary["deep_breathing"] == test
    tab, ratio, swing = reader.page("detail", "rsa"), round(test["ei_ratio"], 2), round(test["swing_bpm"], 1)
    assert (figure(tab, "Mean E:I ratio"), figure(tab, "Swing in these breaths")) == (ratio, swing)
    assert (
        figure(reader.page("summary", "rsa"), "E:I ratio"),
        figure(reader.page("report", "rsa"), "Swing"),
    ) == (ratio, figure(tab, "Mean swing"))
    assert float(reader.table("summary-csv", "rsa")[0]["ei_ratio"]) == round(test["ei_ratio"], 4)
    subject = client.get(
        reverse("analyses:subject", args=[Analysis.objects.first().recording.subject_id])
    ).text
    assert subject.count("E:I ratio") == 1 and f">{ratio:.2f}<" in subject


@pytest.mark.usefixtures("small_starters")
def test_renaming_a_class_changes_no_finding(client, clinician, curator):
    reader = Reader(client, clinician, ecg_recording("N" * 40 + "VV" + "N" * 40))
    irregular = Reader(client, clinician, rr_recording(fibrillation_ms(120)))
    for kind, names in (("ecg", ["V", "PVC", "Ventricular"]), ("rhythm", ["af", "Atrial fibrillation"])):
        library = starters.default_for(kind)
        for old, new in pairwise(names):
            one = library.classes.get(name=old)
            classes.edit(curator, one, new, one.description, "", seen=starters.default_for(kind).revision)
    for before, question in ((reader, "ventricular_beats"), (irregular, "af")):
        after = summaries.of(clinician, before.first).content
        assert after["checks"] == before.summary["checks"] and after["checks"][question]["state"] == "found"
        assert after["findings"] == before.summary["findings"]
    assert reader.api("ecg")["counted"]["Ventricular"] == 2
    assert (
        Reader(client, clinician, rr_recording(fibrillation_ms(120))).summary["checks"]
        == irregular.summary["checks"]
    )


@pytest.mark.usefixtures("small_starters")
def test_a_rule_shows_where_it_acts_until_a_decision_or_the_curator_lifts_it(client, clinician, curator):
    rise_ms = np.linspace(750, 340, 300)
    rr_ms = np.concatenate([np.full(100, 750), rise_ms, np.full(400, 340), rise_ms[::-1], np.full(100, 750)])
    reader = Reader(
        client, clinician, rr_recording(rr_ms + np.random.default_rng(0).normal(0, 4, len(rr_ms)))
    )
    row = next(row for row in reader.table("csv", "rhythm") if "gradually" in row["reason"])
    number = int(row["number"])
    assert (
        row["counted"] == ""
        and reader.api("rhythm", "/segments")["items"][number - 1]["reason"] == row["reason"]
    )
    assert f"Not counted.</strong> {row['reason']}" in reader.page("detail", "rhythm", segment=number).text

    def state():
        return reader.api("rhythm", "/summary")["checks"]["tachyarrhythmia"]["state"]

    assert state() == "possible"
    for on, expected in ((False, "found"), (True, "possible")):
        switch_rule(curator, reader.parts["rhythm"].library, "gradual_onset", on=on)
        assert state() == expected
    decisions.decide(clinician, reader.parts["rhythm"], [number])
    assert state() == "found"


@pytest.mark.usefixtures("small_starters")
def test_a_stored_recording_has_each_kind_ranked_once(clinician, monkeypatch):
    starters.default_for("rhythm")
    jobs.run_pending()
    ranked, rank = [], Ranker.rank
    monkeypatch.setattr(
        Ranker, "rank", lambda self, given, *rest: ranked.extend(given) or rank(self, given, *rest)
    )
    analysis = analyses.start(clinician, recordings.store(clinician, "rest", rr_recording(sinus_ms(120))))
    summarised(clinician, analysis)
    assert len(ranked) == sum(part.summary["segments"] for part in summaries.parts(analysis).values())
