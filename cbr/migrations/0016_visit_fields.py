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
        migrations.AddField(
            model_name="storedrecording",
            name="spectral",
            field=models.JSONField(
                blank=True, default=dict, help_text="Bands and detrending, if not standard"
            ),
        ),
        migrations.AddField(
            model_name="upload",
            name="details",
            field=models.JSONField(
                default=dict, help_text="From a subject table, until the recording has them"
            ),
        ),
    ]
