import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("cbr", "0018_spreading"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="auditrun",
            name="common_ground",
            field=models.JSONField(default=dict, help_text="What each class of the two is compared as"),
        ),
        migrations.AddField(
            model_name="auditrun",
            name="rival",
            field=models.ForeignKey(
                help_text="The library that it is compared with",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="cbr.library",
            ),
        ),
        migrations.AddField(
            model_name="auditrun",
            name="rival_revision",
            field=models.PositiveIntegerField(null=True),
        ),
        migrations.AddField(
            model_name="auditrun",
            name="rival_roster",
            field=models.BinaryField(null=True),
        ),
        migrations.AddField(
            model_name="frozenset",
            name="in_folds",
            field=models.BooleanField(
                default=False, help_text="Its subjects are left out of the library a fold at a time"
            ),
        ),
        migrations.CreateModel(
            name="ReaderStudy",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField()),
                ("size", models.PositiveIntegerField(help_text="The number of cases drawn")),
                ("seed", models.PositiveIntegerField()),
                ("by_class", models.BooleanField(help_text="Drawn evenly from the classes")),
                (
                    "asked_revision",
                    models.PositiveIntegerField(
                        help_text="The revision that gave the suggestions", null=True
                    ),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("closed_at", models.DateTimeField(null=True)),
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
                    "frozen_set",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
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
                        related_name="reader_studies",
                        to="cbr.library",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="StudyCase",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(help_text="From 1, in random order")),
                ("label", models.CharField(help_text="Its class when it was drawn", max_length=100)),
                (
                    "suggested",
                    models.CharField(
                        blank=True, help_text="By the library without the case's subject", max_length=100
                    ),
                ),
                (
                    "case",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="cbr.case"
                    ),
                ),
                (
                    "study",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="cases",
                        to="cbr.readerstudy",
                    ),
                ),
            ],
            options={
                "ordering": ["number"],
            },
        ),
        migrations.CreateModel(
            name="StudyReader",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "could_look_up",
                    models.BooleanField(default=False, help_text="Held a role that shows stored labels"),
                ),
                ("handed_in_at", models.DateTimeField(null=True)),
                (
                    "study",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="readers",
                        to="cbr.readerstudy",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="StudyAnswer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("label", models.CharField(blank=True, help_text="Empty for “cannot tell”", max_length=100)),
                (
                    "revision",
                    models.PositiveIntegerField(help_text="The revision at which the class had this name"),
                ),
                (
                    "case",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="answers",
                        to="cbr.studycase",
                    ),
                ),
                (
                    "reader",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="answers",
                        to="cbr.studyreader",
                    ),
                ),
            ],
        ),
        migrations.AddConstraint(
            model_name="studycase",
            constraint=models.UniqueConstraint(fields=("study", "number"), name="study_number_once"),
        ),
        migrations.AddConstraint(
            model_name="studyreader",
            constraint=models.UniqueConstraint(fields=("study", "user"), name="study_reader_once"),
        ),
        migrations.AddConstraint(
            model_name="studyanswer",
            constraint=models.UniqueConstraint(fields=("case", "reader"), name="case_read_once"),
        ),
        migrations.AddConstraint(
            model_name="studyanswer",
            constraint=models.UniqueConstraint(
                condition=models.Q(("reader", None)), fields=("case",), name="case_settled_once"
            ),
        ),
    ]
