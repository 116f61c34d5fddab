from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("cbr", "0015_moved_landmarks")]

    operations = []
