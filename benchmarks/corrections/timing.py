"""How long an answer takes to have its effect, as a share of analysing again. Times are CPU time.

python -m benchmarks.corrections.timing              # half an hour: MIT-BIH 208
python -m benchmarks.corrections.timing --hours 24   # the records of DS1, laid end to end
"""

import argparse
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import cycle, islice

import django
import numpy as np

from benchmarks.common import DS1, report
from benchmarks.ecg import data
from cbr import analyse
from signals.recording import Recording

ANSWERS, MOST = 7, 1 / 20


def recording_of(hours: float) -> Recording:
    first, *others = (data.read(one).recording for one in islice(cycle([208, *DS1]), round(2 * hours)))
    channels = [
        replace(
            lead, samples=np.concatenate([one.channels[at].samples for one in (first, *others)], dtype="f4")
        )
        for at, lead in enumerate(first.channels)
    ]
    return replace(first, channels=tuple(channels))


@contextmanager
def timed(durations_s: list[float]) -> Iterator[None]:
    started_s = time.process_time()
    yield
    durations_s.append(time.process_time() - started_s)


def overruling(counted: str | None) -> str:
    """An answer that differs from what counts, so that it has followers."""
    return "A" if counted == "V" else "V"


def in_python(recording: Recording) -> None:
    assert analyse(recording_of(0.5), kind="ecg").summary  # so that the starters are fitted
    again_s, asking_s, counting_s, summing_s = [], [], [], []
    with timed(again_s):
        result = analyse(recording, kind="ecg")
        assert result.summary
    for _ in range(ANSWERS):
        with timed(asking_s):
            row = result.ask("ecg", anyway=True)
        label = overruling(result.beats.counts[row].counted)
        with timed(summing_s):
            with timed(counting_s):
                result = result.decide("ecg", row, label)
                assert result.beats.counts
            assert result.summary
    report("Python: analysing again, s", again_s[0])
    report("Python: the first question, s", asking_s[0])
    report("Python: an answer until every beat is counted", np.median(counting_s) / again_s[0], at_most=MOST)
    report("Python: and until the summary is written anew", np.median(summing_s) / again_s[0])


def stored(recording: Recording) -> None:
    """Time it in a database, where analysing again finds no beats anew and keeps the other kinds."""
    from cbr import jobs
    from cbr.services.admin import installation
    from cbr.services.analysis import analyses
    from cbr.services.base.access import SYSTEM
    from cbr.services.recordings import recordings
    from cbr.services.review import corrections

    def finished(started):
        jobs.finish([started.job])
        return analyses.get(SYSTEM, started.pk)

    installation.prepare()
    first = finished(analyses.start(SYSTEM, recordings.store(SYSTEM, "benchmark", recording)))
    for kind in ("rhythm", "strip", "rsa"):
        finished(analyses.start_part(SYSTEM, first, kind))
    again_s, answering_s = [], []
    with timed(again_s):
        analysis = finished(analyses.start(SYSTEM, first.recording))
        counts = analyses.interpretation(analysis).counts("ecg")
    for _ in range(ANSWERS):
        number = corrections.ask(SYSTEM, analysis).number
        with timed(answering_s):
            corrections.answer(SYSTEM, analysis, number, overruling(counts[number - 1].counted))
            counts = analyses.interpretation(analysis).counts("ecg")
    report("Stored: analysing again, s", again_s[0])
    report("Stored: an answer until every beat is counted", np.median(answering_s) / again_s[0], at_most=MOST)


def main() -> None:
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument("--hours", type=float, default=0.5)
    recording = recording_of(flags.parse_args().hours)
    in_python(recording)
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(PULSECASE_HOME=home, DJANGO_SETTINGS_MODULE="webui.settings")
        for name in ("DATABASE_URL", "REDIS_URL", "PULSECASE_FILES"):
            os.environ.pop(name, None)
        django.setup()
        stored(recording)


if __name__ == "__main__":
    main()
