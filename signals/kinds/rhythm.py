"""Kind `rhythm`: a case is about 30 seconds of beat intervals, from any source of beats."""

import numpy as np

from signals.arrays import Bools, Floats
from signals.errors import InputError
from signals.kinds.base import Cut, Drawing, Kind
from signals.recording import ChannelRole
from signals.segment.heart.beat_rates import smoothed
from signals.segment.heart.pauses import LONGEST_PAUSE_S
from signals.segment.heart.rate import HIGHEST_BPM, has_heart_signal
from signals.segment.rhythm.patterns import FEWEST_INTERVALS
from signals.segment.rhythm.stretches import SHORTEST_STRETCH_S, as_stretch, cut_stretches
from signals.segment.types import Segment, Timeline

FIBRILLATION = "af"
TACHYARRHYTHMIA = "tachyarrhythmia"
NOISE = "noise"
BACKGROUND = ("sinus", "ectopy", "not-af", NOISE)
"""The classes that make no episodes."""

CLASSES: dict[str, tuple[str, str]] = {
    "sinus": ("Sinus rhythm: steady, or rising and falling smoothly as it does with breathing.", ""),
    "ectopy": ("Sinus rhythm with premature beats, alone or in short runs.", ""),
    "bigeminy": ("Every second beat is premature.", ""),
    "trigeminy": ("Every third beat is premature.", ""),
    FIBRILLATION: ("Atrial fibrillation: no interval follows from the one before.", ""),
    TACHYARRHYTHMIA: ("A steady rhythm of about 150 a minute or more. Hard exercise looks the same.", ""),
    "flutter": ("Atrial flutter, which intervals show only where its ratio of conduction changes.", ""),
    "not-af": (
        "Neither fibrillation nor flutter, in a record that does not say which beats are ectopic.",
        "",
    ),
    NOISE: ("False triggers and missed beats, as from a chest strap with poor contact.", ""),
}

LIMITS = (
    "A stretch is judged from beat intervals alone. They cannot show flutter with a steady ratio, which looks "
    "like sinus rhythm, nor where an ectopic beat arises."
)

_LONGEST_CASE_S = 120.0
_MS_PER = {"ms": 1.0, "s": 1000.0}


def stretches_of(timeline: Timeline) -> list[Segment]:
    """The stretches of a timeline. Raises `InputError` for beats that cannot give a rhythm."""
    _refuse_without_beats(timeline)
    if stretches := cut_stretches(timeline.beats_s, judged_intervals(timeline)):
        return stretches
    raise InputError(
        f"No {SHORTEST_STRETCH_S:g} s of unbroken beats were found, which is too short to show a rhythm; "
        "give 30 s or more."
    )


def judged_intervals(timeline: Timeline) -> Bools:
    """The usable intervals and the confirmed pauses, which are as much a part of the rhythm."""
    confirmed_s = [pause.start_s for pause in timeline.pauses if pause.confirmed]
    return timeline.usable | np.isin(timeline.beats_s[:-1], confirmed_s)


def _refuse_without_beats(timeline: Timeline) -> None:
    listed = timeline.beat_source in (ChannelRole.RR, ChannelRole.HEART_RATE)
    if not len(timeline.beats_s):
        fault = "A sampled heart rate hides the single beats"
    elif listed and smoothed(60_000 / timeline.rate_bpm[timeline.usable]):
        fault = "These intervals come from a smoothed heart rate, which hides the single beats"
    else:
        return
    raise InputError(f"{fault}, so it cannot give a rhythm; give an ECG or unsmoothed RR intervals.")


def cut_of(timeline: Timeline) -> Cut:
    """The stretches of a timeline, with the class of noise withheld where the beats come from an ECG.

    An ECG shows for itself whether its beats are real, and a heart block would pass for missed beats.
    """
    withheld = (NOISE,) if timeline.beat_source == ChannelRole.ECG else ()
    return Cut(stretches_of(timeline), (LIMITS,), withheld)


def _check(stretch: Segment) -> None:
    rr_ms = stretch.samples
    if len(rr_ms) < FEWEST_INTERVALS:
        raise InputError(
            f"{len(rr_ms)} intervals are too short for a rhythm; give about 30 s, and at least {FEWEST_INTERVALS}."
        )
    if not np.isfinite(rr_ms).all():
        raise InputError("An interval is missing or not a number; give every interval of the stretch.")
    shortest_ms, longest_ms = 60_000 / HIGHEST_BPM, 1000 * LONGEST_PAUSE_S
    if len(wrong := rr_ms[(rr_ms < shortest_ms - 1) | (rr_ms > longest_ms + 1)]):
        raise InputError(
            f"An interval of {wrong[0]:g} ms is impossible; give beat intervals of {shortest_ms:g} ms or more, "
            "or name their unit."
        )
    if rr_ms.sum() > 1000 * _LONGEST_CASE_S:
        raise InputError(
            f"{rr_ms.sum() / 1000:.0f} s of intervals are too long for one case; give about 30 s a case."
        )


def _bare(samples: Floats, rate_hz: float, unit: str) -> Segment:
    """A stretch from bare intervals, which come one a beat whatever sampling rate is named."""
    if (ms_per_unit := _MS_PER.get(unit.strip().lower())) is None:
        raise InputError(f"A rhythm cannot be in {unit!r}; give beat intervals in ms or s.")
    rr_ms = samples.clip(-1e9, 1e9) * ms_per_unit
    if len(rr_ms) < FEWEST_INTERVALS or not (rr_ms >= 1).all():
        return Segment(rr_ms, rate_hz, "ms")  # `_check` says what is wrong
    return as_stretch(rr_ms, 0.0, float(rr_ms.sum()) / 1000, {})


KIND = Kind(
    name="rhythm",
    title="Heart rhythm",
    noun="stretch",
    unit="ms",
    rate_hz=1.0,
    allows=has_heart_signal,
    cut=lambda recording, timeline: cut_of(timeline),
    check=_check,
    measures={
        "mean_bpm": ("Mean heart rate", "bpm"),
        "shortest_ms": ("Shortest interval", "ms"),
        "longest_ms": ("Longest interval", "ms"),
        "step_percent": ("Mean beat-to-beat change", "%"),
    },
    followed=("mean_bpm",),
    bare=_bare,
    tab="Rhythm",
    drawing=Drawing(stretched=False, least_span=200.0, intervals=True),
    features="rhythm",
    has_episodes=True,
    meanings={
        "sinus": "Sinus rhythm",
        "ectopy": "Sinus rhythm with premature beats",
        "bigeminy": "Bigeminy",
        "trigeminy": "Trigeminy",
        FIBRILLATION: "Atrial fibrillation",
        TACHYARRHYTHMIA: "Tachyarrhythmia",
        "flutter": "Atrial flutter",
        "not-af": "Neither fibrillation nor flutter",
        NOISE: "Wrongly detected beats",
    },
)
