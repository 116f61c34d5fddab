"""Synthetic visits: bare descriptions, which cost nothing, and stored recordings."""

import numpy as np

from cbr.services.analysis import analyses
from cbr.services.base.access import SYSTEM
from cbr.services.library import cases, libraries
from cbr.services.recordings import recordings
from fixtures import _cohort
from signals.kinds.visit import Protocol
from signals.recording import Channel, ChannelRole, Recording
from signals.segment.types import Segment
from tests.world import finished, summarised

CONTROL, LOW = "synthetic-control", "synthetic-low-swing"


def invented_visit(seed, low=False, protocol=Protocol.REST, length_s=125.0, **changed):
    """A measure that is given as None is left out."""
    rng = np.random.default_rng(seed)
    swing_bpm, mean_bpm = (2.5 if low else 9) * rng.lognormal(0, 0.2), rng.normal(76 if low else 64, 4)
    measures = {
        "mean_bpm": mean_bpm,
        "swing_bpm": swing_bpm,
        "rmssd_ms": 5 * swing_bpm * rng.lognormal(0, 0.1),
        "rate_per_min": rng.uniform(11, 15),
        **changed,
    }
    measures = {name: float(value) for name, value in measures.items() if value is not None}
    phase = np.linspace(0, 1, 25) ** rng.uniform(0.7, 1.4)
    samples = mean_bpm + swing_bpm * (np.sin(np.pi * phase) ** 2 + rng.normal(0, 0.1, 25))
    context = measures | {"protocol": float(protocol), "breaths_estimated": 1.0}
    return Segment(samples, 5.0, "bpm", 0.0, length_s, context, measures)


def visit_library(people=36, name="people", shuffled=False):
    """Every second person has a low swing, and has improved with biofeedback."""
    lows = [number % 2 == 1 for number in range(people)]
    labels = np.random.default_rng(0).permutation(lows) if shuffled else lows
    library = libraries.create(SYSTEM, name, "visit")
    new_cases = [
        cases.NewCase(
            LOW if label else CONTROL,
            invented_visit(number, low),
            f"person-{number}",
            fields={"treatment": "biofeedback", "outcome": "improved", "date": "2020-02-20"} if low else {},
        )
        for number, (low, label) in enumerate(zip(lows, labels, strict=True))
    ]
    cases.add(SYSTEM, library, new_cases)
    return library


def at_rest(label=LOW, seed=1000, markers=(), length_s=125.0, slower=1.0):
    rr_ms = slower * _cohort.intervals_ms(label, seed, length_s)
    channel = Channel("RR", ChannelRole.RR, "ms", rr_ms, times_s=rr_ms.cumsum() / 1000)
    return Recording("synthetic", (channel,), markers=tuple(markers))


def analysed(user, subject, recording=None, name="at rest"):
    """A stored recording with its summary made."""
    stored = recordings.store(user, name, recording or at_rest(), subject=subject)
    analysis = finished(user, analyses.start(user, stored))
    summarised(user, analysis)
    return analysis


def write_cohort(folder, people):
    for name, content in _cohort.cohort(people).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    return folder / "cohort", folder / "subjects.csv"
