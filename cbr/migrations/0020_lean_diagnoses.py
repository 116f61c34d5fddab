from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("cbr", "0019_second_readers")]

    operations = []
