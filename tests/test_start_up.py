"""What a single breath waits for is mostly imports."""

import subprocess
import sys

from tests.conftest import ROOT

SLOW_TO_IMPORT = {"scipy.signal", "scipy.stats", "scipy.ndimage", "sklearn", "pandas", "wfdb", "sleepecg"}


def test_diagnose_starts_without_the_large_packages():
    script = (
        "import sys, django; django.setup(); import cbr.management.commands.diagnose; print(*sys.modules)"
    )
    settings = "import os; os.environ['DJANGO_SETTINGS_MODULE'] = 'webui.settings'; "
    loaded = subprocess.check_output([sys.executable, "-c", settings + script], cwd=ROOT, text=True).split()
    assert not SLOW_TO_IMPORT.intersection(loaded)
