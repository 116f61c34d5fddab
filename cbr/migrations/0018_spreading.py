"""Earlier decisions do not spread, so that no result and no signed report changes with the upgrade."""

from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("cbr", "0017_visit_cases")]

    operations = [
        migrations.AddField(
            "analysis",
            "points_file",
            models.CharField(
                blank=True, help_text="Where its segments lie among each other. Derived", max_length=200
            ),
        ),
        migrations.AddField(
            "decision",
            "spreads",
            models.BooleanField(default=False, help_text="Similar undecided segments follow it"),
        ),
        migrations.AddField(
            "decision",
            "undone",
            models.BooleanField(
                default=False, help_text="Taken back, so that it never becomes current again"
            ),
        ),
    ]
