"""A new SQLite database is made from the models. It must be the one that the migrations make."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing

from tests.conftest import ROOT

SET_UP = "import django; django.setup(); "
PREPARE = "from cbr.services.admin import installation as i; i.prepare(); assert not i.is_behind()"
MIGRATE = "from django.core.management import call_command; call_command('migrate', skip_checks=True)"


def described(home, script):
    environment = os.environ | {"PULSECASE_HOME": str(home), "DJANGO_SETTINGS_MODULE": "webui.settings"}
    environment.pop("DATABASE_URL", None)
    subprocess.run([sys.executable, "-c", SET_UP + script], env=environment, cwd=ROOT, check=True)
    with closing(sqlite3.connect(home / "pulsecase.sqlite3")) as database:
        entries = database.execute("SELECT type, name, sql FROM sqlite_master").fetchall()
        tables = [name for kind, name, _ in entries if kind == "table" and name != "sqlite_sequence"]
        counts = {name: database.execute(f'SELECT count(*) FROM "{name}"').fetchone() for name in tables}
    # Columns may stand in any order.
    words = {
        name: sorted((sql or "").translate(str.maketrans("(),", "   ")).split()) for _, name, sql in entries
    }
    return words, counts


def test_it_has_the_same_tables_indexes_and_rows(tmp_path):
    assert described(tmp_path / "new", PREPARE) == described(tmp_path / "migrated", MIGRATE)
