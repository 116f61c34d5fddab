"""Synthetic sit-to-stand recordings, stored and measured."""

from functools import cache

from cbr import jobs
from cbr.services.analysis.pressure import indices
from cbr.services.recordings import recordings
from fixtures import standing_up
from signals.pressure import Stretch

STRETCHES = (Stretch("Sitting", 0, 88), Stretch("Standing", 100, 180))

recording = cache(standing_up.recording)


def measured(user, seed=0, stretches=(), name="standing up", subject=None):
    stored = recordings.store(user, name, recording(seed), subject=subject, synthetic=True)
    jobs.finish([indices.of_recording(user, stored.pk).job])
    analysis = indices.finished(user, stored.pk)
    if stretches:
        indices.mark(user, analysis, stretches)
    return analysis
