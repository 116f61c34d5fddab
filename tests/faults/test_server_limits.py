"""A real server at its limits answers with a sentence, and goes on serving."""

import http.client
import json
import resource
import shutil
import subprocess
import sys

import pytest
from django.conf import settings

from signals.readers import limits
from tests.processes import Installation
from tests.servers import free_port, listening, wait_until
from tests.signals.readers.test_limits import workbook_with_a_far_cell

CONNECTS = """
import django
django.setup()
from cbr.services.admin import readiness
from cbr.tasks import app
try:
    with app.connection_for_write() as broker:
        celery = broker.ensure_connection(max_retries=0).default_channel.client.ping()
except Exception:
    celery = False
print(celery, readiness.check()["broker"])
"""


def post(clinic, files, declared_bytes=None, wait_s=120):
    parts = (
        b'--cut\r\nContent-Disposition: form-data; name="files"; filename="%s"\r\n\r\n%s\r\n' % file
        for file in files
    )
    body = b"".join(parts) + b"--cut--\r\n"
    headers = {
        "Authorization": f"Bearer {clinic.token}",
        "Content-Type": "multipart/form-data; boundary=cut",
        "Content-Length": str(declared_bytes or len(body)),
    }
    connection = http.client.HTTPConnection("127.0.0.1", clinic.port, timeout=wait_s)
    try:
        connection.request("POST", "/api/v1/recordings", b"" if declared_bytes else body, headers)
        response = connection.getresponse()
        return response.status, json.loads(response.read())["error"]
    finally:
        connection.close()


def test_each_excess_gets_its_sentence_from_a_server_that_lives_on(clinic):
    def temporary_files():
        return set(settings.PULSECASE_HOME.glob("scratch/*/*"))

    of_other_tests, usual = temporary_files(), (1024, resource.getrlimit(resource.RLIMIT_NOFILE)[1])
    server = clinic.serve(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, usual))

    assert settings.DATA_UPLOAD_MAX_NUMBER_FILES == limits.MAX_ARCHIVE_FILES
    # Together they are too large for memory, so Django opens a file for each. Equal names end it after that.
    status, sentence = post(clinic, [(b"a.txt", b"800\n" * 400)] * limits.MAX_ARCHIVE_FILES)
    assert (status, "same name" in sentence) == (400, True)
    status, sentence = post(clinic, [(b"a.txt", b"800\n")] * (limits.MAX_ARCHIVE_FILES + 1))
    assert (status, "more than 2,000 files" in sentence) == (413, True)

    with pytest.raises(TimeoutError):  # it waits for the body
        post(clinic, [], limits.MAX_FILE_BYTES + 1000, wait_s=1)
    status, sentence = post(clinic, [], 2 * limits.MAX_FILE_BYTES)
    assert (status, "limit of 2 GiB" in sentence) == (413, True)

    status, sentence = post(clinic, [(b"far.xlsx", workbook_with_a_far_cell(b'x=">" r="GR1000000"'))])
    assert status == 400, sentence  # whether calamine aborts or refuses depends on its version

    # No file may grow past this, which is a full disk to the process.
    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (2**24, 2**24))
    status, sentence = post(clinic, [(b"rr.txt", b"800\n" * 5 * 2**20)])
    assert (status, "disk is full" in sentence) == (507, True)
    assert server.poll() is None
    wait_until(lambda: temporary_files() <= of_other_tests, "the temporary files go", 30)


def test_a_rediss_address_is_checked_for_its_certificate_and_its_name(tmp_path):
    if not (shutil.which("redis-server") and shutil.which("openssl")):
        pytest.skip("redis-server or openssl is not installed")
    key, certificate, port = tmp_path / "key.pem", tmp_path / "certificate.pem", free_port()
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*make.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)

    def connects(url):
        env = Installation(tmp_path / "home", REDIS_URL=url, DJANGO_SETTINGS_MODULE="webui.settings").env
        return subprocess.run(
            [sys.executable, "-c", CONNECTS], env=env, capture_output=True, text=True
        ).stdout.split()

    with Installation(tmp_path / "home") as site:
        tls = [
            "--tls-port",
            port,
            "--tls-cert-file",
            certificate,
            "--tls-key-file",
            key,
            "--tls-auth-clients",
            "no",
        ]
        site.start("redis-server", "--bind", "127.0.0.1", "--port", 0, "--save", "", *tls)
        wait_until(lambda: listening(port), "Redis listens")
        assert connects(f"rediss://127.0.0.1:{port}/0") == ["False", "False"]
        assert connects(f"rediss://localhost:{port}/0?ssl_ca_certs={certificate}") == ["False", "False"]
        assert connects(f"rediss://127.0.0.1:{port}/0?ssl_ca_certs={certificate}") == ["True", "True"]
