"""Respiratory sinus arrhythmia: a case is the heart rate through one breath."""

from collections.abc import Collection

import numpy as np

from signals.arrays import Bools, Floats
from signals.errors import InputError
from signals.kinds.base import IN_FIBRILLATION, Cut, Drawing, Kind
from signals.recording import ChannelRole, Recording
from signals.segment.breathing.cutting import RATE_HZ, cut_breaths, measure_breath
from signals.segment.breathing.sources import LONGEST_BREATH_S, SHORTEST_BREATH_S, resolves_breaths
from signals.segment.breathing.timing_words import how_judged, lasting_shift
from signals.segment.gaps import crosses_gap
from signals.segment.heart.rate import HIGHEST_BPM, LOWEST_BPM, has_heart_signal, possible
from signals.segment.types import Gap, Segment, SegmentOptions, Timeline, Timing

TIMING_CLASSES = ("inverted", "early-peak", "late-peak")
"""Classes defined against the breathing, which breaths estimated from the heart rate cannot show."""

_FEWEST_SAMPLES = round(SHORTEST_BREATH_S * RATE_HZ)
_LONGEST_CASE_S = 60.0
_MS_PER = {"ms": 1.0, "s": 1000.0}


def _cut(recording: Recording, timeline: Timeline) -> Cut:
    _refuse_without_swing(timeline)
    if timeline.breath_source == "single":
        return Cut(_only_breath(timeline))
    starts_s, ends_s = timeline.breaths_s[:-1], timeline.breaths_s[1:]
    if len(starts_s) == 0:
        raise InputError(
            "No whole breath was found; give a longer stretch, the paced rate or the onset times."
        )
    aligned = timeline.timing is not None and timeline.timing.aligned
    keep, left_out = _classifiable(timeline, starts_s, ends_s, timeline.shifts_s if aligned else 0.0)
    if not keep.any():
        raise InputError(
            f"No breath can be classified ({left_out}); choose another stretch or breathing channel."
        )
    segments = cut_breaths(
        timeline, starts_s[keep], ends_s[keep], timeline.shifts_s[keep] if aligned else None
    )
    warnings = [f"{(~keep).sum():,} of {len(keep):,} breaths are left out: {left_out}."] if left_out else []
    warnings += _about_sparse_beats(segments)
    if timeline.timing:
        warnings += _about_timing(timeline.timing)
    if timeline.breath_source != "estimated":
        return Cut(segments, tuple(warnings))
    warnings.append(f"With estimated breaths, these classes are withheld: {', '.join(TIMING_CLASSES)}.")
    return Cut(segments, tuple(warnings), withheld=TIMING_CLASSES)


def _refuse_without_swing(timeline: Timeline) -> None:
    if np.nanmax(timeline.rate_bpm) - np.nanmin(timeline.rate_bpm) < 1e-6 and timeline.beat_source != "ecg":
        raise InputError(
            f"The heart rate is flat, a constant {np.nanmax(timeline.rate_bpm):.4g} bpm; "
            "give unsmoothed rates or intervals, which vary from beat to beat."
        )
    if not resolves_breaths(timeline.rate_times_s, sampled=len(timeline.beats_s) == 0):
        raise InputError(
            f"The heart rate is sampled only every {np.median(np.diff(timeline.rate_times_s)):.3g} s, too "
            "seldom to follow a breath; export RR intervals, or at least one rate a second."
        )


def _only_breath(timeline: Timeline) -> list[Segment]:
    duration_s = timeline.end_s - timeline.start_s
    if duration_s < SHORTEST_BREATH_S or np.isfinite(timeline.rate_bpm).sum() < 3:
        raise InputError(
            f"{len(timeline.rate_bpm)} heart rates in {duration_s:.3g} s are too short for a breath; "
            f"give at least {_FEWEST_SAMPLES} rates or beats over {SHORTEST_BREATH_S:g} s or more."
        )
    if breaks := [*timeline.gaps, *_confirmed_pauses(timeline)]:
        gap = breaks[0]
        raise InputError(
            f"The breath is broken between {gap.start_s:.1f} and {gap.end_s:.1f} s ({gap.reason}); "
            f"give an unbroken breath with rates of {LOWEST_BPM:g} to {HIGHEST_BPM:g} bpm."
        )
    return cut_breaths(timeline, np.array([timeline.start_s]), np.array([timeline.end_s]))


def _classifiable(
    timeline: Timeline, starts_s: Floats, ends_s: Floats, shifts_s: Floats | float
) -> tuple[Bools, str]:
    """Which breaths to keep, and a count of the others by cause."""
    durations_s = ends_s - starts_s
    read_s = starts_s + shifts_s, ends_s + shifts_s
    known_s = np.diff(np.clip(read_s, *timeline.rate_times_s[[0, -1]]), axis=0)[0]
    faults = {
        "across a gap": crosses_gap(starts_s, ends_s, (*timeline.gaps, *timeline.breath_gaps))
        | crosses_gap(*read_s, timeline.gaps),
        "across a pause": crosses_gap(*read_s, _confirmed_pauses(timeline)),
        f"shorter than {SHORTEST_BREATH_S:g} s": durations_s < SHORTEST_BREATH_S - 1e-6,
        f"longer than {LONGEST_BREATH_S:g} s": durations_s > LONGEST_BREATH_S + 1e-6,
        # Beyond the first and the last beat the rate is held level, which would pass for a shape.
        "partly before the first beat or after the last": known_s < 2 / 3 * durations_s,
    }
    keep = np.ones(len(starts_s), dtype=bool)
    counts = []
    for cause, faulty in faults.items():
        if count := int((keep & faulty).sum()):
            counts.append(f"{count:,} {cause}")
        keep &= ~faulty
    return keep, ", ".join(counts)


def _confirmed_pauses(timeline: Timeline) -> list[Gap]:
    return [pause.as_gap() for pause in timeline.pauses if pause.confirmed]


def _about_sparse_beats(segments: list[Segment]) -> list[str]:
    beats = np.array(
        [breath.measures["duration_s"] * breath.measures["mean_bpm"] / 60 for breath in segments]
    )
    if np.mean(beats < 3) < 0.25:
        return []
    return ["Many breaths hold fewer than three beats, too few to show a shape; slower breathing shows more."]


def _about_timing(timing: Timing) -> list[str]:
    shift = lasting_shift(timing)
    if shift is None:
        return [] if timing.aligned or timing.reason == "chosen" else [how_judged(timing)]
    if timing.aligned:
        return [shift]
    remedy = "give the sensor's delay (--breathing-delay-s), or choose the usual timing (--timing usual)"
    return [shift, f"{how_judged(timing)} If the sensor is the cause of the shift, {remedy}."]


def _check(breath: Segment) -> None:
    samples = breath.samples
    if len(samples) < _FEWEST_SAMPLES:
        raise InputError(
            f"{len(samples)} heart rates are too short for a breath; give at least {_FEWEST_SAMPLES}."
        )
    if len(samples) / breath.rate_hz > _LONGEST_CASE_S:
        raise InputError(
            f"{len(samples)} heart rates at {breath.rate_hz:g} Hz are too long for one breath; "
            f"give at most {_LONGEST_CASE_S:g} s a case."
        )
    if not np.isfinite(samples).all():
        raise InputError("A heart rate is missing or not a number; give every sample of the breath.")
    if not possible(samples).all():
        raise InputError(
            f"A heart rate of {samples[~possible(samples)][0]:g} bpm is impossible; "
            f"give rates of {LOWEST_BPM:g} to {HIGHEST_BPM:g} beats a minute."
        )


def _bare(samples: Floats, rate_hz: float, unit: str) -> Segment:
    rate_bpm, duration_s = _as_bpm(samples, unit.strip().lower()), len(samples) / rate_hz
    measurable = len(rate_bpm) and np.isfinite(rate_bpm).all() and rate_bpm.min() > 0
    measures = measure_breath(rate_bpm, duration_s) if measurable else {}
    return Segment(rate_bpm, rate_hz, "bpm", 0.0, duration_s, measures=measures)


def _as_bpm(samples: Floats, unit: str) -> Floats:
    if unit == "bpm":
        return samples
    if unit not in _MS_PER:
        raise InputError(f"A breath cannot be in {unit!r}; give rates in bpm, or intervals in ms or s.")
    with np.errstate(divide="ignore", over="ignore"):
        return 60_000 / (samples * _MS_PER[unit])


def _suits(roles: Collection[str], options: SegmentOptions) -> int:
    """How well breaths suit a recording: best where the breathing is known, and otherwise least."""
    known = (
        options.paced_per_min
        or options.onsets_s
        or ChannelRole.CO2 in roles
        or ChannelRole.RESPIRATION in roles
    )
    return 4 if known else 1


KIND = Kind(
    name="rsa",
    title="Heart rate through a breath",
    noun="breath",
    unit="bpm",
    rate_hz=RATE_HZ,
    allows=has_heart_signal,
    cut=_cut,
    check=_check,
    measures={
        "swing_bpm": ("Swing", "bpm"),
        "peak_valley_ms": ("Peak-valley RSA", "ms"),
        "ei_ratio": ("E:I ratio", ""),
        "peak_share": ("Peak comes at", "of breath"),
        "duration_s": ("Length", "s"),
        "mean_bpm": ("Mean heart rate", "bpm"),
        "end_tidal": ("End-tidal CO₂", "in the file's unit"),
        "shift_s": ("Lag allowed for", "s"),
        IN_FIBRILLATION: ("In fibrillation", "of breath"),
    },
    headline=("swing_bpm",),
    followed=("swing_bpm", "ei_ratio"),
    bare=_bare,
    suits=_suits,
    tab="Breaths",
    drawing=Drawing(np.mean, "from its own mean", least_span=4.0),
    compared_at_hz=RATE_HZ,
    on_breaths=True,
    sinus_classes=("normal", "blunted"),
    sinus_measures=("swing_bpm", "peak_valley_ms", "ei_ratio"),
    meanings={
        "normal": "Normal sinus arrhythmia",
        "blunted": "Blunted sinus arrhythmia",
        "absent": "No sinus arrhythmia",
        "inverted": "Falls with inspiration",
        "early-peak": "Peaks early",
        "late-peak": "Peaks late",
        "notched": "Two peaks, or a dip",
        "no-recovery": "Rises and stays up",
        "no-rise": "Only falls",
        "ectopic": "Holds a premature beat",
        "irregular": "Erratic throughout",
    },
)
