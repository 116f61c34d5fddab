from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("cbr", "0015_moved_landmarks")]

    operations = [
        migrations.AddField(
            model_name="storedrecording",
            name="label",
            field=models.CharField(
                blank=True, default="", help_text="The diagnosis or group", max_length=100
            ),
        ),
        migrations.AddField(
            model_name="storedrecording",
            name="fields",
            field=models.JSONField(
                blank=True, default=list, help_text="The name and text of each of the clinic's"
            ),
        ),
    ]
