from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("cbr", "0014_marked_spans"),
    ]

    operations = [
        migrations.AddField(
            model_name="storedrecording",
            name="landmarks",
            field=models.JSONField(
                blank=True, default=list, help_text="The name and time of each moved by hand"
            ),
        ),
    ]
