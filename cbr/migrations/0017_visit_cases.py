import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("cbr", "0016_visit_fields"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="case",
            name="fields",
            field=models.JSONField(help_text="Of a visit: what the clinic knows, as text by name", null=True),
        ),
        migrations.AddField(
            model_name="casesource",
            name="fields",
            field=models.JSONField(
                help_text="Of a visit: the recording's, as the case last heard of them", null=True
            ),
        ),
        migrations.AlterField(
            model_name="proposal",
            name="decision",
            field=models.OneToOneField(
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="proposal",
                to="cbr.decision",
            ),
        ),
        migrations.CreateModel(
            name="ProposedVisit",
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
                ("phase", models.CharField(blank=True, max_length=100)),
                (
                    "label",
                    models.CharField(help_text="It need not be a class of the library yet", max_length=100),
                ),
                ("fields", models.JSONField(default=dict, help_text="The recording's when it was proposed")),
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
                    "library",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="cbr.library"
                    ),
                ),
                (
                    "recording",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="proposed_visits",
                        to="cbr.storedrecording",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.AddField(
            model_name="proposal",
            name="visit",
            field=models.OneToOneField(
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="proposal",
                to="cbr.proposedvisit",
            ),
        ),
    ]
