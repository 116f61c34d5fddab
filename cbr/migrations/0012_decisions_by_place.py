"""Tie carried decisions to their originals, and keep a copy of each signed report."""

import django.db.models.deletion
from django.db import migrations, models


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
    ]
