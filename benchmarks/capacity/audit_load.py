"""Memory and page latency of `serve` while it audits MIT-BIH DS1 → DS2 in its own process. Linux only.

Importing the records takes most of the time. Name a folder to keep them there for the next run.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import django
import numpy as np

from benchmarks.common import DATA, DS1, DS2, report

PULSECASE = [sys.executable, str(Path(__file__).parents[2] / "manage.py")]
PAGES = ("audits:list", "analyses:list", "uploads:new")
LONGEST_S = 1200


def import_records() -> None:
    from cbr.models import Library

    for name, records in (("DS1", DS1), ("DS2", DS2)):
        if not Library.objects.filter(name=name).exists():
            headers = [str(DATA / "mitdb" / f"{record}.hea") for record in records]
            subprocess.run(
                [*PULSECASE, "import_cases", *headers, "--library", name, "--kind", "ecg"], check=True
            )


def signed_in_cookie() -> str:
    from django.contrib.auth.models import User
    from django.test import Client

    from cbr.services.admin import accounts
    from cbr.services.base.access import SYSTEM, Role

    client = Client()
    user = User.objects.first() or accounts.create(SYSTEM, "auditor", os.urandom(16).hex(), list(Role))
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return f"sessionid={client.cookies['sessionid'].value}"


def measure(address: str, server_id: int) -> None:
    from django.urls import reverse

    from cbr.models import Job
    from cbr.services import audits
    from cbr.services.base.access import SYSTEM
    from cbr.services.library import lookup

    headers, direct = {"Cookie": signed_in_cookie()}, build_opener(ProxyHandler({}))
    deadline = time.monotonic() + LONGEST_S

    def fetch_ms(view: str, *args: int) -> float:
        time.sleep(0.05)
        url, started = address + reverse(view, args=args), time.perf_counter()
        with direct.open(Request(url, headers=headers), timeout=60) as response:
            response.read()
        if response.url != url or time.monotonic() > deadline:
            sys.exit("The page was not served, or the audit took too long.")
        return 1000 * (time.perf_counter() - started)

    while Job.objects.filter(state__in=["queued", "running"]).exists():
        fetch_ms(PAGES[0])
    idle = [fetch_ms(view) for view in PAGES * 20]
    started, busy = time.perf_counter(), []
    run = audits.start(SYSTEM, lookup.named(SYSTEM, "DS1"), queries=lookup.named(SYSTEM, "DS2"))
    while audits.get(SYSTEM, run.pk).job.pending:
        busy += [fetch_ms(view) for view in PAGES]
    report("Audit, s", time.perf_counter() - started)
    report("Queries", audits.results(SYSTEM, run.pk)["queries"])
    for view in ("audits:run", "audits:cases"):
        report(f"Opening {view} afterwards, ms", fetch_ms(view, run.pk))
    peak_kb = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{server_id}/status").read_text())[1]
    report("Peak memory of the server, MB", int(peak_kb) * 1024 / 1e6, at_most=2000)
    for title, percentile in (("median", 50), ("95th percentile", 95), ("slowest", 100)):
        report(f"Page, {title}, idle, ms", np.percentile(idle, percentile))
        report(f"Page, {title}, during the audit, ms", np.percentile(busy, percentile))
    report("Median page during the audit over idle", np.median(busy) / np.median(idle))


def main(home: str) -> None:
    os.environ.update(PULSECASE_HOME=home, DJANGO_SETTINGS_MODULE="webui.settings")
    for name in ("DATABASE_URL", "REDIS_URL", "PULSECASE_URL"):
        os.environ.pop(name, None)
    django.setup()
    from cbr.services.admin import installation

    installation.prepare()
    import_records()
    with subprocess.Popen([*PULSECASE, "serve", "--port", "0"], stdout=subprocess.PIPE, text=True) as server:
        try:
            measure(re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0], server.pid)
        finally:
            server.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1] if sys.argv[1:] else scratch)
