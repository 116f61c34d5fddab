from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("cbr", "0017_visit_cases")]

    operations = []
