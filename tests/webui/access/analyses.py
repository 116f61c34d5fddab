from tests.webui.access import CLINICIANS, SIGNED_IN, Entry

OWNER = {"clinician"}


def of_analysis(scene):
    return [scene.analysis.pk]


def of_signature(scene):
    return [scene.analysis.pk, scene.analysis.signatures.create(impression="Seen", basis="0").pk]


def shown():
    return Entry(OWNER, of_analysis)


def posted(**data):
    return Entry(OWNER, of_analysis, "post", lambda scene: {"library": scene.library.pk, **data})


ENTRIES = {
    "analyses:list": Entry(CLINICIANS),
    **{f"analyses:{name}": shown() for name in ("detail", "strip", "csv", "segment", "descriptors")},
    **{f"analyses:{name}": shown() for name in ("summary", "summary-csv", "summary-json")},
    "analyses:summary-person": posted(age_years=40),
    "analyses:summary-phases": posted(clear=""),
    "analyses:summary-schedule": posted(),
    "analyses:summary-landmarks": Entry(OWNER, lambda scene: [scene.analysis.pk, 0], "post"),
    "analyses:decide": posted(label="normal"),
    "analyses:decide-many": [shown(), posted(first=1, last=3)],
    "analyses:gallery": [shown(), posted(group="0", action="accept")],
    "analyses:guide": Entry(SIGNED_IN, lambda scene: [scene.library.pk]),
    "analyses:spans": posted(meaning="af", start_s="10", end_s="40"),
    "analyses:correct": posted(removed_onsets_s="30"),
    "analyses:again": [shown(), posted(method="dft")],
    # There is no starter of this kind to generate, so the owner is told that no library exists.
    "analyses:as-kind": Entry(OWNER, lambda scene: [scene.analysis.pk, "generic"], "post"),
    "analyses:edit": [shown(), posted(name="renamed")],
    "analyses:report": [shown(), posted(impression="Seen", seen="0")],
    "analyses:signed": Entry(OWNER, of_signature),
    "analyses:patient": shown(),
    "analyses:visit": [shown(), posted(impression="Seen", seen="0")],
    "analyses:signed-visit": Entry(OWNER, of_signature),
    "analyses:left-behind": shown(),
    "analyses:delete": [shown(), posted()],
    "analyses:subject": Entry(OWNER, lambda scene: [scene.analysis.recording.subject_id]),
}
