import uuid

import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="CaseClass",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                ("description", models.TextField(blank=True)),
                ("group", models.CharField(blank=True, max_length=100)),
                (
                    "position",
                    models.PositiveIntegerField(default=0, help_text="Sets the order and the colour"),
                ),
            ],
            options={
                "ordering": ["position", "id"],
            },
        ),
        migrations.CreateModel(
            name="Library",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("uid", models.UUIDField(default=uuid.uuid4, editable=False, unique=True)),
                ("name", models.CharField(max_length=100, unique=True)),
                ("kind", models.CharField(max_length=20)),
                ("description", models.TextField(blank=True)),
                ("synthetic", models.BooleanField(default=False, help_text="Holds synthetic cases")),
                ("revision", models.PositiveIntegerField(default=0)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Subject",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("pseudonym", models.CharField(max_length=100, unique=True)),
            ],
            options={
                "ordering": ["pseudonym"],
            },
        ),
        migrations.CreateModel(
            name="Analysis",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("method", models.CharField(max_length=40)),
                ("options", models.JSONField(default=dict, help_text="SegmentOptions")),
                ("revision", models.PositiveIntegerField(null=True)),
                ("timeline_file", models.CharField(blank=True, max_length=200)),
                ("warnings", models.JSONField(default=list)),
                (
                    "summary",
                    models.JSONField(
                        default=dict, help_text="Counts per class, mean measures and signal quality"
                    ),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("finished_at", models.DateTimeField(null=True)),
                (
                    "created_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "replaces",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="corrections",
                        to="cbr.analysis",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="ApiToken",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                ("digest", models.CharField(max_length=64, unique=True)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("revoked_at", models.DateTimeField(null=True)),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="api_tokens",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Diagnosis",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("samples", models.BinaryField(help_text="Little-endian 64-bit floats")),
                ("rate_hz", models.FloatField()),
                ("unit", models.CharField(blank=True, max_length=40)),
                ("start_s", models.FloatField(default=0)),
                ("end_s", models.FloatField(default=0)),
                ("context", models.JSONField(default=dict)),
                ("measures", models.JSONField(default=dict)),
                ("number", models.PositiveIntegerField(help_text="From 1, in order of time")),
                ("label", models.CharField(help_text="The class ranked first", max_length=100)),
                ("probability", models.FloatField()),
                ("unfamiliar", models.BooleanField()),
                ("calibrated", models.BooleanField()),
                ("ranking", models.JSONField(help_text="label and probability of the likeliest classes")),
                (
                    "neighbours",
                    models.JSONField(
                        help_text="case_id, label, similarity and weight of the heaviest voters"
                    ),
                ),
                (
                    "rivals",
                    models.JSONField(
                        help_text="The same for the nearest case of each of the first three classes"
                    ),
                ),
                ("plausible", models.JSONField(help_text="The labels in the conformal set", null=True)),
                (
                    "analysis",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="diagnoses",
                        to="cbr.analysis",
                    ),
                ),
            ],
            options={
                "ordering": ["number"],
            },
        ),
        migrations.CreateModel(
            name="Decision",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("label", models.CharField(help_text="The class's name at the time", max_length=100)),
                (
                    "rank",
                    models.PositiveSmallIntegerField(
                        help_text="Its place among the three suggested, if any", null=True
                    ),
                ),
                (
                    "reason",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("shape", "The signal fits another class better"),
                            ("artefact", "Artefact or poor signal"),
                            ("cut", "Wrong beat or boundary"),
                            ("context", "Clinical context"),
                            ("other", "Other"),
                        ],
                        max_length=20,
                    ),
                ),
                ("note", models.TextField(blank=True)),
                ("current", models.BooleanField(default=True)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "case_class",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="decisions",
                        to="cbr.caseclass",
                    ),
                ),
                (
                    "diagnosis",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="decisions",
                        to="cbr.diagnosis",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="FrozenSet",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100, unique=True)),
                ("revision", models.PositiveIntegerField()),
                ("roster", models.BinaryField()),
                ("case_count", models.PositiveIntegerField()),
                ("subject_count", models.PositiveIntegerField()),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "created_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "library",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="frozen_sets",
                        to="cbr.library",
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Job",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("kind", models.CharField(max_length=40)),
                ("title", models.CharField(max_length=100)),
                ("queue", models.CharField(max_length=20)),
                ("arguments", models.JSONField(default=dict)),
                (
                    "key",
                    models.CharField(
                        blank=True, help_text="Queued jobs with one key are one job", max_length=100
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("queued", "Queued"),
                            ("running", "Running"),
                            ("done", "Done"),
                            ("failed", "Failed"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="queued",
                        max_length=12,
                    ),
                ),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("claim", models.UUIDField(null=True)),
                (
                    "due_at",
                    models.DateTimeField(
                        default=django.utils.timezone.now,
                        help_text="Queued: the earliest start. Running: the end of the lease.",
                    ),
                ),
                ("announced_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("progress", models.FloatField(default=0)),
                ("message", models.CharField(blank=True, max_length=200)),
                ("error", models.TextField(blank=True)),
                ("result", models.JSONField(default=dict)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("finished_at", models.DateTimeField(null=True)),
                (
                    "created_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="analysis",
            name="job",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="cbr.job"
            ),
        ),
        migrations.CreateModel(
            name="Labelling",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("warnings", models.JSONField(default=list)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("grouped_at", models.DateTimeField(null=True)),
                (
                    "created_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="cbr.job"
                    ),
                ),
                (
                    "library",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="labellings",
                        to="cbr.library",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="LabellingGroup",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("size", models.PositiveIntegerField()),
                ("centre", models.JSONField(help_text="The mean of its segments' points")),
                (
                    "library_distance",
                    models.FloatField(help_text="From the centre to the library's nearest case", null=True),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[("open", "Open"), ("labelled", "Labelled"), ("skipped", "Skipped")],
                        default="open",
                        max_length=12,
                    ),
                ),
                (
                    "revision",
                    models.PositiveIntegerField(
                        help_text="The library's revision once it was labelled", null=True
                    ),
                ),
                (
                    "step",
                    models.PositiveIntegerField(
                        default=0, help_text="Orders the groups by when they were dealt with"
                    ),
                ),
                (
                    "case_class",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="cbr.caseclass",
                    ),
                ),
                (
                    "labelling",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="groups", to="cbr.labelling"
                    ),
                ),
                (
                    "library_class",
                    models.ForeignKey(
                        help_text="What the library takes it for",
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="cbr.caseclass",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Event",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(auto_now_add=True, db_index=True)),
                ("actor_name", models.CharField(max_length=150)),
                ("action", models.CharField(db_index=True, max_length=60)),
                ("object_type", models.CharField(max_length=40)),
                ("object_id", models.BigIntegerField(null=True)),
                ("revision", models.PositiveIntegerField(null=True)),
                ("before", models.JSONField(default=dict)),
                ("after", models.JSONField(default=dict)),
                (
                    "actor",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "library",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="events",
                        to="cbr.library",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.AddField(
            model_name="caseclass",
            name="library",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="classes", to="cbr.library"
            ),
        ),
        migrations.CreateModel(
            name="Case",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("samples", models.BinaryField(help_text="Little-endian 64-bit floats")),
                ("rate_hz", models.FloatField()),
                ("unit", models.CharField(blank=True, max_length=40)),
                ("start_s", models.FloatField(default=0)),
                ("end_s", models.FloatField(default=0)),
                ("context", models.JSONField(default=dict)),
                ("measures", models.JSONField(default=dict)),
                ("external_id", models.CharField(blank=True, max_length=100)),
                (
                    "origin",
                    models.CharField(
                        choices=[
                            ("public", "Public data set"),
                            ("synthetic", "Synthetic"),
                            ("account", "Labelled here"),
                            ("import", "Imported"),
                        ],
                        max_length=20,
                    ),
                ),
                ("origin_note", models.CharField(blank=True, max_length=300)),
                (
                    "signal_hash",
                    models.CharField(help_text="Equal for equal samples and rate", max_length=32),
                ),
                (
                    "import_key",
                    models.CharField(help_text="Equal for the same row imported again", max_length=32),
                ),
                ("retired", models.BooleanField(default=False)),
                ("added_revision", models.PositiveIntegerField()),
                (
                    "revision",
                    models.PositiveIntegerField(
                        help_text="The library's revision at this case's last change"
                    ),
                ),
                ("descriptors", models.JSONField(default=dict)),
                (
                    "descriptor_version",
                    models.PositiveSmallIntegerField(default=0, help_text="0 until indexed"),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "labelled_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "case_class",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.RESTRICT, related_name="cases", to="cbr.caseclass"
                    ),
                ),
                (
                    "library",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="cases",
                        to="cbr.library",
                    ),
                ),
                (
                    "subject",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="cases",
                        to="cbr.subject",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="AuditRun",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField()),
                ("query_revision", models.PositiveIntegerField(null=True)),
                ("protocol", models.CharField(max_length=20)),
                ("methods", models.JSONField(help_text="The first is the one in question")),
                ("folds", models.PositiveSmallIntegerField()),
                ("seed", models.PositiveIntegerField()),
                (
                    "sample",
                    models.PositiveIntegerField(help_text="The most cases used on each side", null=True),
                ),
                ("groups", models.JSONField(default=dict, help_text="Group by class name")),
                ("roster", models.BinaryField()),
                ("query_roster", models.BinaryField(null=True)),
                ("software", models.JSONField(default=dict)),
                (
                    "data",
                    models.JSONField(
                        default=dict, help_text="Counts and origins of the library's cases and the queries"
                    ),
                ),
                ("warnings", models.JSONField(default=list)),
                ("headline", models.JSONField(default=dict, help_text="The accuracy of the first method")),
                ("curves", models.JSONField(default=dict, help_text="The learning curve's points by method")),
                (
                    "erased",
                    models.PositiveIntegerField(
                        default=0, help_text="Cases erased since the run was started"
                    ),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("finished_at", models.DateTimeField(null=True)),
                (
                    "created_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "repeats",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="reruns",
                        to="cbr.auditrun",
                    ),
                ),
                (
                    "frozen_set",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="runs",
                        to="cbr.frozenset",
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="cbr.job"
                    ),
                ),
                (
                    "library",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="audit_runs",
                        to="cbr.library",
                    ),
                ),
                (
                    "query_library",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="cbr.library",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.AddField(
            model_name="analysis",
            name="library",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="analyses", to="cbr.library"
            ),
        ),
        migrations.CreateModel(
            name="Proposal",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("approved", "Approved"),
                            ("rejected", "Rejected"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        db_index=True,
                        default="waiting",
                        max_length=12,
                    ),
                ),
                ("review_note", models.TextField(blank=True)),
                ("reviewed_at", models.DateTimeField(null=True)),
                (
                    "case",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="proposals",
                        to="cbr.case",
                    ),
                ),
                (
                    "decision",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="proposal",
                        to="cbr.decision",
                    ),
                ),
                (
                    "reviewed_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="SearchIndex",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("method", models.CharField(max_length=40)),
                ("revision", models.PositiveIntegerField()),
                ("case_count", models.PositiveIntegerField()),
                ("folder", models.CharField(max_length=200)),
                ("summary", models.JSONField(default=dict)),
                ("fitted_at", models.DateTimeField(auto_now=True)),
                (
                    "library",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="indexes", to="cbr.library"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="StagedImport",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("is_export", models.BooleanField(default=False)),
                ("file", models.CharField(blank=True, max_length=200)),
                ("options", models.JSONField(default=dict)),
                ("preview", models.JSONField(null=True)),
                ("outcome", models.JSONField(help_text="added and duplicates, once imported", null=True)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "created_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="cbr.job"
                    ),
                ),
                (
                    "library",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="cbr.library",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="StoredRecording",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("synthetic", models.BooleanField(default=False)),
                ("format", models.CharField(max_length=60)),
                ("duration_s", models.FloatField()),
                (
                    "channels",
                    models.JSONField(default=list, help_text="name, role, unit, rate_hz and count of each"),
                ),
                (
                    "kinds",
                    models.JSONField(default=list, help_text="The kinds of analysis that the channels allow"),
                ),
                ("signals_file", models.CharField(max_length=200)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "owner",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="recordings",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "shared_with",
                    models.ManyToManyField(
                        blank=True, related_name="shared_recordings", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "subject",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="recordings",
                        to="cbr.subject",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="PressureAnalysis",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("channel", models.TextField(blank=True)),
                ("settings", models.JSONField(default=dict, help_text="The fields of SbsaSettings")),
                (
                    "stretches",
                    models.JSONField(
                        default=list, help_text="None or two, each with name, start_s and end_s"
                    ),
                ),
                (
                    "columns",
                    models.BinaryField(
                        help_text="The series as named arrays; null until the job is done", null=True
                    ),
                ),
                (
                    "version",
                    models.PositiveSmallIntegerField(
                        default=0, help_text="Of the code that measures; 0 if outdated"
                    ),
                ),
                (
                    "gaps",
                    models.JSONField(
                        default=list, help_text="start_s, end_s and reason of what was left out"
                    ),
                ),
                ("markers", models.JSONField(default=list)),
                ("warnings", models.JSONField(default=list)),
                (
                    "job",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="cbr.job"
                    ),
                ),
                (
                    "recording",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="pressure",
                        to="cbr.storedrecording",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="LabellingSegment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("samples", models.BinaryField(help_text="Little-endian 64-bit floats")),
                ("rate_hz", models.FloatField()),
                ("unit", models.CharField(blank=True, max_length=40)),
                ("start_s", models.FloatField(default=0)),
                ("end_s", models.FloatField(default=0)),
                ("context", models.JSONField(default=dict)),
                ("measures", models.JSONField(default=dict)),
                (
                    "point",
                    models.BinaryField(help_text="Where it lies among the others, packed like the samples"),
                ),
                (
                    "group",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="segments",
                        to="cbr.labellinggroup",
                    ),
                ),
                (
                    "recording",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="cbr.storedrecording",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.AddField(
            model_name="labelling",
            name="recordings",
            field=models.ManyToManyField(related_name="labellings", to="cbr.storedrecording"),
        ),
        migrations.CreateModel(
            name="Artefacts",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "stretches_s",
                    models.JSONField(default=list, help_text="Disjoint pairs of start and end, in order"),
                ),
                (
                    "recording",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="artefacts",
                        to="cbr.storedrecording",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="analysis",
            name="recording",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="analyses", to="cbr.storedrecording"
            ),
        ),
        migrations.CreateModel(
            name="StoredSpectrum",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("axis", models.BinaryField(help_text="Rising, as little-endian 64-bit floats")),
                ("intensity", models.BinaryField()),
                ("axis_name", models.CharField(blank=True, max_length=100)),
                ("warnings", models.JSONField(default=list)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "owner",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "subject",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="spectra",
                        to="cbr.subject",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Survey",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "topic",
                    models.CharField(
                        choices=[("map", "Map"), ("health", "Health"), ("condensing", "Condensing")],
                        max_length=20,
                    ),
                ),
                ("options", models.JSONField(default=dict)),
                (
                    "revision",
                    models.PositiveIntegerField(help_text="The revision surveyed, once finished", null=True),
                ),
                ("findings", models.JSONField(default=dict)),
                ("arrays_file", models.CharField(blank=True, max_length=200)),
                ("finished_at", models.DateTimeField(null=True)),
                (
                    "job",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="cbr.job"
                    ),
                ),
                (
                    "library",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="surveys", to="cbr.library"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="TemplateSurvey",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("channel", models.TextField()),
                ("threshold", models.FloatField()),
                (
                    "boundary",
                    models.CharField(
                        blank=True, help_text="Empty for the cut that suits the channel", max_length=20
                    ),
                ),
                ("result", models.JSONField(help_text="BeatSurvey; null until the job is done", null=True)),
                (
                    "job",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="cbr.job"
                    ),
                ),
                (
                    "recording",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="template_surveys",
                        to="cbr.storedrecording",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                (
                    "subject",
                    models.CharField(
                        blank=True, help_text="A pseudonym, until the recording has it", max_length=200
                    ),
                ),
                (
                    "files",
                    models.JSONField(default=list, help_text="The user's name and the stored name of each"),
                ),
                ("size", models.BigIntegerField(default=0, help_text="In bytes")),
                ("pasted", models.BooleanField(default=False)),
                ("synthetic", models.BooleanField(default=False)),
                (
                    "unattended",
                    models.BooleanField(default=False, help_text="Nobody previews it, so a problem ends it"),
                ),
                (
                    "purpose",
                    models.CharField(
                        blank=True, help_text="What it is kept for, if not analysed", max_length=40
                    ),
                ),
                (
                    "confirmed",
                    models.BooleanField(default=False, help_text="Analyse it as soon as it is read"),
                ),
                ("read_options", models.JSONField(default=dict)),
                ("segment_options", models.JSONField(default=dict)),
                (
                    "library_name",
                    models.CharField(blank=True, help_text="Empty for the one that suits", max_length=200),
                ),
                ("method", models.CharField(default="learned", max_length=40)),
                ("summary", models.JSONField(default=dict, help_text="What was understood")),
                ("problem", models.TextField(blank=True)),
                (
                    "question",
                    models.JSONField(
                        help_text="question, option and choices, if the file is ambiguous", null=True
                    ),
                ),
                ("signals_file", models.CharField(blank=True, max_length=200)),
                ("timeline_file", models.CharField(blank=True, max_length=200)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "analysis",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="cbr.analysis",
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="cbr.job",
                    ),
                ),
                (
                    "owner",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="uploads",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "recording",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="cbr.storedrecording",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Wavelet",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                (
                    "knots",
                    models.BinaryField(
                        help_text="The values at the spline's knots, as little-endian 64-bit floats"
                    ),
                ),
                ("duration_s", models.FloatField()),
                ("sample_count", models.PositiveIntegerField(default=1)),
                ("taper", models.FloatField(default=0)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "owner",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "predecessor",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="successor",
                        to="cbr.wavelet",
                    ),
                ),
                (
                    "recording",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="wavelets",
                        to="cbr.storedrecording",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="EventSearch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("channels", models.JSONField(default=list)),
                ("duration_s", models.FloatField(help_text="The length of the wave that is looked for")),
                ("stretch", models.FloatField()),
                (
                    "candidates",
                    models.BinaryField(
                        help_text="Rows of start_s, end_s, score and channel, packed", null=True
                    ),
                ),
                (
                    "threshold",
                    models.FloatField(help_text="The suggested one; null until the job is done", null=True),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "created_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="cbr.job"
                    ),
                ),
                (
                    "recording",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="event_searches",
                        to="cbr.storedrecording",
                    ),
                ),
                (
                    "wavelet",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="searches", to="cbr.wavelet"
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="AuditResult",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("method", models.CharField(max_length=40)),
                ("outcomes", models.BinaryField()),
                ("figures", models.JSONField()),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="results", to="cbr.auditrun"
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("run", "method"), name="one_result_per_method")
                ],
            },
        ),
        migrations.CreateModel(
            name="CaseSource",
            fields=[
                (
                    "case",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="source",
                        serialize=False,
                        to="cbr.case",
                    ),
                ),
                (
                    "recording",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="retained",
                        to="cbr.storedrecording",
                    ),
                ),
            ],
        ),
        migrations.AddConstraint(
            model_name="diagnosis",
            constraint=models.UniqueConstraint(fields=("analysis", "number"), name="segment_diagnosed_once"),
        ),
        migrations.AddConstraint(
            model_name="decision",
            constraint=models.UniqueConstraint(
                condition=models.Q(("current", True)), fields=("diagnosis",), name="one_current_decision"
            ),
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(fields=["state", "queue"], name="cbr_job_state_757d80_idx"),
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(fields=["object_type", "object_id"], name="cbr_event_object__682c28_idx"),
        ),
        migrations.AddConstraint(
            model_name="caseclass",
            constraint=models.UniqueConstraint(fields=("library", "name"), name="class_name_once"),
        ),
        migrations.AddConstraint(
            model_name="searchindex",
            constraint=models.UniqueConstraint(fields=("library", "method"), name="one_index_per_method"),
        ),
        migrations.AddIndex(
            model_name="case",
            index=models.Index(fields=["library", "revision"], name="cbr_case_library_b2907a_idx"),
        ),
        migrations.AddIndex(
            model_name="case",
            index=models.Index(fields=["library", "id", "retired", "case_class"], name="case_listing"),
        ),
        migrations.AddConstraint(
            model_name="case",
            constraint=models.UniqueConstraint(fields=("library", "import_key"), name="case_imported_once"),
        ),
        migrations.AddConstraint(
            model_name="survey",
            constraint=models.UniqueConstraint(fields=("library", "topic"), name="one_survey_per_topic"),
        ),
        migrations.AddConstraint(
            model_name="templatesurvey",
            constraint=models.UniqueConstraint(
                fields=("recording", "channel", "threshold", "boundary"), name="templates_surveyed_once"
            ),
        ),
    ]
