import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("cbr", "0019_second_readers")]

    operations = [
        migrations.AddField(
            model_name="diagnosis",
            name="block_first",
            field=models.PositiveIntegerField(help_text="The `first` of its block, if it has one", null=True),
        ),
        migrations.CreateModel(
            name="DiagnosisBlock",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first", models.PositiveIntegerField(help_text="The number of its first diagnosis")),
                ("classes", models.JSONField(help_text="The names that the citations refer to")),
                ("citations", models.BinaryField(help_text="The cases behind each ranking")),
                (
                    "cuttings",
                    models.BinaryField(help_text="Each segment's context, and its place in the recording"),
                ),
                (
                    "analysis",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="blocks",
                        to="cbr.analysis",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("analysis", "first"), name="block_stored_once")
                ],
            },
        ),
    ]
