"""The real settings, in a private folder and a database of this process's own."""

import atexit
import os
import shutil
import tempfile

os.environ["PULSECASE_HOME"] = tempfile.mkdtemp(prefix="pulsecase-test-")
os.environ.pop("REDIS_URL", None)
os.environ.pop("PULSECASE_URL", None)
os.environ.pop("PULSECASE_FILES", None)
# Playwright's event loop shares the thread with the tests' queries.
os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "true"
atexit.register(shutil.rmtree, os.environ["PULSECASE_HOME"], ignore_errors=True)

from webui.settings import *  # noqa: E402, F403
from webui.settings import DATABASES, PULSECASE_HOME  # noqa: E402

_on_sqlite = "sqlite" in DATABASES["default"]["ENGINE"]
# A file, not memory, so that the live server's threads each have a connection.
DATABASES["default"]["TEST"] = {
    "NAME": str(PULSECASE_HOME / "test.sqlite3") if _on_sqlite else f"pulsecase_test_{os.getpid()}"
}
DATABASES["default"]["CONN_MAX_AGE"] = 0
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# No test may reach the publisher; those that download start a server and name it here.
PHYSIONET_URL = "unset:"
WHITENOISE_AUTOREFRESH = True
