"""Seeded random sequences of a clinician's and a curator's work on one synthetic ECG.

The test keeps its own ledger of what was decided at each R wave, paced breath and moment, and holds the product to it.
"""

import random
from copy import deepcopy

import pytest

from cbr import jobs
from cbr.models.analyses import Signature
from cbr.pipeline.summary import figures
from cbr.services.analysis import analyses, carrying, lineage, summaries
from cbr.services.base.access import SYSTEM
from cbr.services.curation import classes, library_edits
from cbr.services.library import starters
from cbr.services.recordings import recordings
from cbr.services.review import decisions, reports, signing
from signals.segment.types import SegmentOptions
from tests.hearts import ecg_recording
from tests.world import finished, summarised

pytestmark = pytest.mark.usefixtures("small_starters")
SEEN = {"seen": 10**6}
STEPS = ("decide",) * 5 + ("decide_group", "correct", "analyse_again", "rename") * 2 + ("merge", "sign")


class Work:
    def __init__(self, clinician, seed):
        self.clinician, self.random, self.turn = clinician, random.Random(seed), 0
        self.stored = recordings.store(clinician, "ectopy", ecg_recording("NNNNNNVNNNNNVVNN" * 8))
        first = analyses.start(clinician, self.stored, options=SegmentOptions(paced_per_min=10))
        summarised(clinician, first)
        self.ledger = []  # of decisions that stand: a place (kind, start_s, end_s) and a note
        self.signed = {}

    def any_result(self):
        """Mostly of the current version."""
        if self.random.random() < 0.25:
            return self.random.choice(self.stored.analyses.exclude(finished_at=None))
        return self.random.choice(sorted(lineage.current_results(self.stored).items()))[1]

    def decide(self, count=1):
        analysis = self.any_result()
        kind, label = analysis.library.kind, self.random.choice(analysis.library.classes.all()).name
        numbers = self.random.sample(range(1, min(analysis.summary["segments"], 8) + 1), count)
        note, reason = f"turn {self.turn}", self.random.choice(["shape", "shape", "shape", "artefact"])
        singles = set(decisions.current(analysis).filter(in_group=False).values_list("pk", flat=True))
        made = decisions.decide(
            self.clinician, analysis, numbers, label, reason=reason, note=note, in_group=count > 1
        )
        if count > 1:
            assert singles <= set(decisions.current(analysis).values_list("pk", flat=True))
        for one in made:
            segment = analysis.diagnoses.get(pk=one.diagnosis_id)
            place = (kind, segment.start_s, segment.end_s)
            self.ledger = [*(old for old in self.ledger if not same_place(old[0], place)), (place, note)]

    def decide_group(self):
        self.decide(3)

    def correct(self):
        analysis = self.any_result()
        beat_s = self.random.choice(analyses.timeline_of(analysis).beats_s[:9].tolist())
        onset_s = 6.0 * self.random.randint(1, 5)
        correction = self.random.choice(
            [
                {"removed_beats_s": [beat_s]},
                {"removed_beats_s": [beat_s], "added_beats_s": [beat_s + 0.02]},
                {"removed_onsets_s": [onset_s]},
                {"removed_onsets_s": [onset_s], "added_onsets_s": [onset_s + 0.1]},
            ]
        )
        self.run(analyses.correct(self.clinician, analysis, correction))

    def analyse_again(self):
        library = starters.default_for(self.random.choice(["ecg", "rhythm", "rsa"]))
        if self.random.random() < 0.5:
            library = library_edits.copy(SYSTEM, library, f"copy {self.turn}")
        options = analyses.options_of(self.any_result())
        self.run(analyses.start(self.clinician, self.stored, library, "dft", options))

    def run(self, analysis):
        """Some are cancelled, and some are corrected again before anybody opens them."""
        if self.random.random() < 0.15:
            jobs.cancel(analysis.job)
        elif self.random.random() < 0.3:
            finished(self.clinician, analysis)
            self.correct()
        else:
            finished(self.clinician, analysis)

    def rename(self):
        before = self.findings()
        for part in lineage.current_results(self.stored).values():
            for one in part.library.classes.all():
                classes.edit(
                    SYSTEM, one, f"class {one.pk} of {self.turn}", one.description, one.group, **SEEN
                )
        assert self.findings() == before

    def merge(self):
        source, target = self.random.sample(list(self.any_result().library.classes.all()), 2)
        classes.merge(SYSTEM, source, target.pk, **SEEN)

    def sign(self):
        current = lineage.current(self.stored)
        seen = signing.basis(self.clinician, current)
        signature = signing.sign(self.clinician, current, "Seen", seen=seen, incomplete=True)
        signature.refresh_from_db()
        self.signed[signature.pk] = deepcopy(signature.report)
        assert signing.superseded(signature, reports.of(self.clinician, current)) is None

    def findings(self):
        """Worked out afresh, or a stored summary would hide what a name does."""
        current = lineage.current(self.stored)
        summaries.of(self.clinician, current).delete()
        summary = summaries.of(self.clinician, current).content
        checks = {name: (one["state"], one["judged_share"]) for name, one in summary["checks"].items()}
        return [(one["code"], one["attention"]) for one in summary["findings"]], checks, figures(summary)

    def check(self):
        current = lineage.current(self.stored)
        summarised(self.clinician, current)
        held = [
            ((kind, start_s, end_s), note)
            for kind, part in summaries.parts(current).items()
            for start_s, end_s, note in decisions.current(part).values_list(
                "diagnosis__start_s", "diagnosis__end_s", "note"
            )
        ]
        listed = [
            ((one.kind, one.verdict.start_s, one.verdict.end_s), one.verdict.note)
            for one in carrying.left_behind(self.stored)
        ]
        for place, note in self.ledger:
            counts = any(same_place(place, there) and note == said for there, said in held)
            assert counts != ((place, note) in listed), f"{note} at {place} must either count or be listed"
        for there, said in held + listed:
            assert any(same_place(place, there) and note == said for place, note in self.ledger), said
        assert dict(Signature.objects.values_list("pk", "report")) == self.signed
        today = reports.of(self.clinician, current)
        assert sum(not signing.superseded(one, today) for one in signing.signatures(self.stored)) <= 1


def same_place(one, other):
    """The corrections here move a beat by 0.02 s, a boundary by 0.1 s, and a stretch's edges by a few beats."""
    slack_s = {"ecg": 0.09, "rsa": 0.5, "strip": 2, "rhythm": 12}[one[0]]
    return one[0] == other[0] and max(abs(one[1] - other[1]), abs(one[2] - other[2])) < slack_s


@pytest.mark.parametrize("seed", range(3))
def test_no_decision_vanishes_unannounced_and_no_finding_changes_through_a_name(clinician, seed):
    work = Work(clinician, seed)
    for step in ["decide_group", *work.random.sample(STEPS, len(STEPS))]:
        work.turn += 1
        getattr(work, step)()
        work.check()
