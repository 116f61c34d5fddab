"""How time and memory grow with a recording: 30 minutes against 5 hours of ECG, and against a day of RR intervals.

Times are CPU time; memory is the peak of what Python and NumPy allocate. The ECG is synthetic.
"""

import io
import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import django
import numpy as np
from edfio import Edf, EdfSignal

from benchmarks.common import DATA, best_seconds, report
from signals.synthesis.ecg import synthesize_ecg

RATE_HZ = 250
SHORT_S, LONG_S = 1800, 5 * 3600
# Linear growth, with room for noise and for caches that a short recording fits in.
MOST_GROWTH = 1.5 * LONG_S / SHORT_S
cpu_s = partial(best_seconds, clock=time.process_time)


def half_hour_of_ecg() -> np.ndarray:
    times_s = np.arange(0, SHORT_S - 0.5, 0.01)
    count = np.cumsum(70 - 5 * np.cos(2 * np.pi * times_s / 5)) / 6000
    beats_s = np.interp(np.arange(0.5, count[-1]), count, times_s)
    return synthesize_ecg(beats_s, RATE_HZ, duration_s=SHORT_S, noise_mv=0.02, wander_mv=0.1)


def write_edf(path: Path, duration_s: int, leads: int = 1) -> None:
    """The half hour's data records, again and again."""
    half_hour, samples = io.BytesIO(), half_hour_of_ecg()
    Edf([EdfSignal(samples, RATE_HZ, label=f"ECG {lead + 1}") for lead in range(leads)]).write(half_hour)
    content, header_bytes = half_hour.getvalue(), 256 * (leads + 1)
    with path.open("wb") as file:
        file.write(content[:236] + f"{duration_s:<8}".encode() + content[244:header_bytes])
        file.writelines([content[header_bytes:]] * (duration_s // SHORT_S))


def write_csv(path: Path, duration_s: int) -> None:
    cells = [f"{value:.3f}" for value in half_hour_of_ecg()] * (duration_s // SHORT_S)
    with path.open("w") as file:
        file.write("time (s),ECG (mV)\n")
        file.writelines(f"{row / RATE_HZ},{cell}\n" for row, cell in enumerate(cells))


def diagnose(path: Path) -> int:
    from cbr.services.analysis import diagnosis
    from cbr.services.base.access import SYSTEM
    from cbr.services.library import libraries, lookup
    from signals.readers import read
    from signals.segment import SegmentOptions

    library = lookup.named(SYSTEM, libraries.DEFAULT)
    found = diagnosis.diagnose_recording(SYSTEM, library, read(path), SegmentOptions(), "learned")
    return len(found.as_json()["segments"])


def allocated_mb(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def growth(name: str, write: Callable[[Path, int], None], folder: Path) -> None:
    measured = []
    for duration_s in (SHORT_S, LONG_S):
        write(path := folder / name, duration_s)
        report(f"{name}, {duration_s / 3600:g} h: breaths ranked", diagnose(path))
        measured.append((cpu_s(partial(diagnose, path), 1), allocated_mb(partial(diagnose, path))))
    for what, short, long in zip(("time (s)", "memory (MiB)"), *measured, strict=True):
        report(f"{name}, 0.5 h: {what}", short)
        report(f"{name}, 5 h: {what}", long)
        report(f"{name}: growth of {what.split()[0]}", long / short, at_most=MOST_GROWTH)


def pages(name: str, intervals_s: np.ndarray) -> dict[str, float]:
    """The slowest answer to each kind of move on the preview and on the result."""
    from django.test import Client
    from django.urls import reverse

    from cbr import jobs
    from cbr.services.admin import accounts
    from cbr.services.base.access import SYSTEM, Role
    from cbr.services.uploads import uploads

    user = accounts.create(SYSTEM, name, "a phrase for the benchmark", [Role.CLINICIAN])
    client = Client(HTTP_HOST="localhost")
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    duration_s, slowest = intervals_s.sum(), {}
    moves = {
        "pan": [(share * duration_s, share * duration_s + 60) for share in (0.2, 0.5, 0.9)],
        "zoom out": [(0, share * duration_s) for share in (0.1, 1)],
    }

    def fetch(page: str, action: str, urls: list[str]) -> None:
        answers = [client.get(url) for url in urls]
        assert {answer.status_code for answer in answers} == {200}
        slowest[f"{page}, {action}"] = max(cpu_s(partial(client.get, url), 3) for url in urls)
        report(f"{name}: {page}, {action} (ms)", 1000 * slowest[f"{page}, {action}"])
        report(f"{name}: {page}, {action} (KiB)", max(len(answer.content) for answer in answers) / 1024)

    started = time.process_time()
    upload = uploads.receive(user, "\n".join(map(str, intervals_s)))
    report(f"{name}: read and previewed (s)", time.process_time() - started)
    for action, windows in moves.items():
        url = reverse("uploads:chart", args=[upload.pk])
        fetch("preview", action, [f"{url}?start_s={start_s}&end_s={end_s}" for start_s, end_s in windows])
    started = time.process_time()
    analysis = uploads.revise(user, upload, uploads.settings_of(upload), confirm=True).analysis
    jobs.finish([analysis.job])
    report(f"{name}: analysed and stored (s)", time.process_time() - started)
    fetch("result", "open", [reverse("analyses:detail", args=[analysis.pk])])
    for action, windows in moves.items():
        url = reverse("analyses:strip", args=[analysis.pk])
        fetch("result", action, [f"{url}?start={start_s}&end={end_s}" for start_s, end_s in windows])
    return slowest


def day_of_intervals() -> None:
    intervals_s = np.loadtxt(DATA / "holter" / "nsr001_rr_secs.txt")
    short, day = pages("half-hour", intervals_s[np.cumsum(intervals_s) < SHORT_S]), pages("day", intervals_s)
    for page in ("preview", "result"):
        report(
            f"Panning the day's {page} / the half hour's",
            day[f"{page}, pan"] / short[f"{page}, pan"],
            at_most=3,
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        os.environ |= {"PULSECASE_HOME": scratch, "DJANGO_SETTINGS_MODULE": "webui.settings"}
        for name in ("DATABASE_URL", "REDIS_URL", "PULSECASE_FILES", "PULSECASE_URL"):
            os.environ.pop(name, None)
        django.setup()
        from cbr.services.admin import installation

        installation.prepare()
        write_edf(Path(scratch, "warm-up.edf"), SHORT_S)
        diagnose(Path(scratch, "warm-up.edf"))
        growth("EDF", write_edf, Path(scratch))
        growth("CSV", write_csv, Path(scratch))
        day_of_intervals()


if __name__ == "__main__":
    main()
