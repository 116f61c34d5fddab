"""The settings of real processes."""

import stat

from tests.processes import Installation
from webui.home import open_home, secret_key

PROBE = """
from django.test import Client
plain = Client(headers={"Host": "pulsecase.example"}).get("/password/")
print(plain.status_code, plain["Location"])
from django.conf import settings
print(settings.SESSION_COOKIE_SECURE, settings.CSRF_COOKIE_SECURE)
"""


def test_behind_tls_the_deployment_check_is_clean_and_plain_http_is_redirected(tmp_path):
    site = Installation(tmp_path / "home", PULSECASE_URL="https://pulsecase.example")
    checked = site.run("check", "--deploy", "--fail-level", "WARNING")
    assert checked.returncode == 0, checked.stderr
    assert site.run("shell", "-v0", "-c", PROBE).stdout.splitlines() == [
        "301 https://pulsecase.example/password/",
        "True True",
    ]


def test_each_installation_has_a_private_folder_and_a_key_of_its_own(tmp_path, monkeypatch):
    keys = []
    for name in ("a", "b", "a"):
        (tmp_path / name).mkdir(mode=0o755, exist_ok=True)
        monkeypatch.setenv("PULSECASE_HOME", str(tmp_path / name))
        keys.append(secret_key(open_home()))
        assert stat.S_IMODE((tmp_path / name).stat().st_mode) == 0o700
    assert keys[0] == keys[2] != keys[1]
