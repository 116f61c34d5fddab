"""Give each class a meaning, and each library a list of the rules that are switched off."""

from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("cbr", "0010_signatures_and_dates"),
    ]

    operations = [
        migrations.AddField(
            model_name="caseclass",
            name="meaning",
            field=models.CharField(
                blank=True, help_text="The word by which code knows it, whatever its name", max_length=40
            ),
        ),
        migrations.AddField(
            model_name="library",
            name="rules_off",
            field=models.JSONField(
                blank=True, default=list, help_text="Names of the rules switched off for it"
            ),
        ),
    ]
