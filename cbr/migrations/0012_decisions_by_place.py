"""Tie carried decisions to their originals, and keep a copy of each signed report."""

import json
from collections import Counter, defaultdict
from hashlib import sha256
from typing import Any

import django.db.models.deletion
from django.db import migrations, models
from django.utils import timezone

VERDICT = {
    "suggested": "diagnosis__label",
    "label": "label",
    "rank": "rank",
    "reason": "reason",
    "note": "note",
    "by": "by__username",
}


def keep_signed_reports(apps: Any, schema_editor: Any) -> None:
    """Copy what release 0.2.0 signed wherever its hash still matches, before the summary is worked out anew."""
    for signature in apps.get_model("cbr", "Signature").objects.iterator():
        analysis = signature.analysis
        recording = analysis.recording
        summary = apps.get_model("cbr", "StoredSummary").objects.filter(analysis=analysis).first()
        decided = apps.get_model("cbr", "Decision").objects.filter(diagnosis__analysis=analysis, current=True)
        latest = decided.aggregate(latest=models.Max("pk"))["latest"]
        date = str(recording.recorded_on or timezone.localdate(recording.created_at))
        said = json.dumps(summary and summary.content, sort_keys=True)
        if signature.basis != sha256(repr((said, latest, recording.subject_id, date)).encode()).hexdigest():
            continue
        signature.report = {
            "release": "0.2.0",
            "ready": True,
            "analysis": analysis.pk,
            "recording": {
                "name": recording.name,
                "subject": recording.subject and recording.subject.pseudonym,
                "date": date,
                "dated": bool(recording.recorded_on),
                "synthetic": recording.synthetic,
            },
            "summary": summary and summary.content,
            "curves": summary and summary.curves,
            "warnings": analysis.warnings,
            "parts": [part(analysis, decided) | {"latest_decision": latest}],
            "missing": [],
            "left_behind": {"count": 0, "listed": []},
        }
        signature.save(update_fields=["report"])
    if schema_editor.connection.vendor == "postgresql":
        # A restore migrates in one transaction, in which no table with a pending check can be altered.
        schema_editor.connection.check_constraints()


def part(analysis: Any, decided: Any) -> dict[str, Any]:
    """The classes, examples and decisions of the one tab that such a report showed."""
    rows = list(decided.order_by("diagnosis__number").values_list("diagnosis__number", *VERDICT.values()))
    given = {number: "artefact" if why == "artefact" else label for number, _, label, _, why, _, _ in rows}
    overruled = {number for number, _, _, rank, why, _, _ in rows if rank != 1 or why == "artefact"}
    counts: Counter[str | None] = Counter()
    upheld = defaultdict(list)
    segments = analysis.diagnoses.order_by("-probability", "number")
    for number, label, unfamiliar in segments.values_list("number", "label", "unfamiliar"):
        counts[given.get(number, None if unfamiliar else label)] += 1
        if not unfamiliar and number not in overruled:
            upheld[label].append(number)
    typical = [upheld[label][len(upheld[label]) // 2] for label, _ in counts.most_common() if label in upheld]
    return {
        "analysis": analysis.pk,
        "kind": analysis.library.kind,
        "library": analysis.library.name,
        "counts": counts.most_common(),
        "examples": typical[:3],
        "verdicts": [
            dict(zip(VERDICT, verdict, strict=True), count=count)
            for verdict, count in Counter(row[1:] for row in rows).items()
        ],
    }


class Migration(migrations.Migration):
    dependencies = [
        ("cbr", "0011_meanings"),
    ]

    operations = [
        migrations.AddField(
            model_name="analysis",
            name="artefacts_s",
            field=models.JSONField(default=list, help_text="The stretches then marked on the recording"),
        ),
        migrations.AddField(
            model_name="decision",
            name="in_group",
            field=models.BooleanField(default=False, help_text="Made for a group of like segments"),
        ),
        migrations.AddField(
            model_name="decision",
            name="original",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="copies",
                to="cbr.decision",
            ),
        ),
        migrations.AddField(
            model_name="decision",
            name="replaced",
            field=models.BooleanField(
                default=False, help_text="Its place was decided again on another analysis"
            ),
        ),
        migrations.AddField(
            model_name="signature",
            name="report",
            field=models.JSONField(help_text="What was signed. Release 0.2.0 kept no copy", null=True),
        ),
        migrations.AddField(
            model_name="storedrecording",
            name="uncarried_changes",
            field=models.PositiveIntegerField(
                default=1, help_text="Above 0 while the current version may lack decisions made on others"
            ),
        ),
        migrations.AlterField(
            model_name="decision",
            name="carried",
            field=models.BooleanField(default=False, help_text="A copy of one made on another analysis"),
        ),
        migrations.RunPython(keep_signed_reports, migrations.RunPython.noop),
    ]
