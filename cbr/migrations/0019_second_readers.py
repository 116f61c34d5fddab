from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("cbr", "0018_spreading")]

    operations = []
