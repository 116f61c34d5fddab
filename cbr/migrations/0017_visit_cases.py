from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("cbr", "0016_visit_fields")]

    operations = []
