"""The figures of a summary, section by section. What a recording cannot give is None."""

from collections import Counter
from dataclasses import asdict
from statistics import fmean, median

import numpy as np

from cbr.pipeline.summary import beats
from cbr.pipeline.summary.course import Course
from cbr.pipeline.summary.material import BEATS, BREATHS, Reading, Section
from signals.segment.breathing.cutting import heart_rate_at
from signals.segment.gaps import commonest_reason, merged, total_s
from signals.segment.types import Timeline
from signals.variability import Phase
from signals.variability.reflexes import sequence_sensitivity

LONG_S = 5400.0
_HOUR_S = 3600.0
_TYPICAL_POINTS = 25
_MOST_TYPICAL_BREATHS = 2000
_PHASE_VARIABILITY = ("sdnn_ms", "rmssd_ms", "lf_ms2", "hf_ms2")


def quality(course: Course) -> Section:
    timeline = course.material.timeline
    gaps = merged((*timeline.gaps, *course.material.artefacts), timeline.start_s, timeline.end_s)
    longest = max(gaps, key=lambda gap: gap.end_s - gap.start_s, default=None)
    readings = [one for ranked in course.material.ranked.values() for one in ranked.every]
    return {
        "start_s": float(timeline.start_s),
        "end_s": float(timeline.end_s),
        "usable_share": 1 - total_s(gaps) / ((timeline.end_s - timeline.start_s) or 1.0),
        "commonest_fault": commonest_reason(gaps) if gaps else None,
        "longest_gap": longest and {"start_s": longest.start_s, "end_s": longest.end_s},
        "beat_source": str(timeline.beat_source),
        "breath_source": timeline.breath_source,
        "libraries": {kind: ranked.library for kind, ranked in course.material.ranked.items()},
        "decided": sum(one.decided for one in readings),
        "artefacts": sum(one.artefact for one in readings),
    }


def heart_rate(course: Course) -> Section:
    timeline = course.material.timeline
    long = timeline.end_s - timeline.start_s >= LONG_S
    window_s = 60.0 if long else 10.0
    lowest, highest = course.rates.extremes(window_s) or (None, None)
    return {
        "mean_bpm": course.rates.mean_bpm,
        "window_s": window_s,
        "lowest": lowest and asdict(lowest),
        "highest": highest and asdict(highest),
        "hours": _hours(course) if long else [],
    }


def _hours(course: Course) -> list[Section]:
    """Hours count from the start of the recording."""
    timeline, ectopic_s = course.material.timeline, course.ectopic_s()
    judged = course.material.rhythm.af_burden is not None
    rows = []
    for hour_s in np.arange(timeline.start_s // _HOUR_S * _HOUR_S, timeline.end_s, _HOUR_S).tolist():
        start_s, end_s = max(hour_s, timeline.start_s), min(hour_s + _HOUR_S, timeline.end_s)
        rates = course.rates.between(start_s, end_s)
        lowest, highest = rates.extremes(60.0) or (None, None)
        rows.append(
            {
                "start_s": float(start_s),
                "end_s": float(end_s),
                "usable_share": min(float(rates.spans_s.sum()) / (end_s - start_s), 1.0),
                "mean_bpm": rates.mean_bpm,
                "lowest_bpm": lowest and lowest.bpm,
                "highest_bpm": highest and highest.bpm,
                **{
                    name: int(np.diff(at_s.searchsorted((start_s, end_s)))[0])
                    for name, at_s in ectopic_s.items()
                },
                "pauses": sum(start_s <= one.start_s < end_s for one in course.material.rhythm.pauses),
                "af_share": course.af_share(start_s, end_s) if judged else None,
                "rmssd_ms": course.rmssd_ms(start_s, end_s),
            }
        )
    return rows


def beat_counts(course: Course) -> Section | None:
    if course.beats:
        return beats.from_ecg(course.beats, course.material.ranked[BEATS])
    if not len(course.intervals):
        return None
    return beats.from_intervals(course.intervals, course.fibrillating, len(course.material.timeline.beats_s))


def breathing(course: Course) -> Section | None:
    timeline, breaths = course.material.timeline, course.material.kept(BREATHS)
    whole = (timeline.start_s, timeline.end_s)
    figures = breathing_between(course, *whole)
    if not breaths and figures["rate_per_min"] is None:
        return None
    shown = Counter(one.label for one in breaths if one.decided or not one.unfamiliar)
    return {
        "source": timeline.breath_source,
        "count": len(breaths),
        **figures,
        "shares": {label: count / len(breaths) for label, count in shown.most_common()},
        "unfamiliar_share": 1 - shown.total() / len(breaths) if breaths else None,
        "typical": _typical_breath(timeline, course.breaths_between(*whole)),
    }


def breathing_between(course: Course, start_s: float, end_s: float) -> Section:
    lengths_s, breaths = course.breath_lengths_s(start_s, end_s), course.breaths_between(start_s, end_s)
    return {
        "rate_per_min": 60 / float(np.median(lengths_s)) if len(lengths_s) else None,
        **{
            name: fmean(one.measures[name] for one in breaths) if breaths else None
            for name in ("swing_bpm", "ei_ratio")
        },
    }


def _typical_breath(timeline: Timeline, breaths: list[Reading]) -> Section | None:
    """The quartiles of the heart rate about each breath's own mean, from one start of inspiration to the next."""
    if len(breaths) < 5:
        return None
    chosen = breaths[:: -(-len(breaths) // _MOST_TYPICAL_BREATHS)]
    shares = np.linspace(0, 1, _TYPICAL_POINTS)
    times_s = np.array(
        [
            one.start_s + one.measures.get("shift_s", 0.0) + shares * (one.end_s - one.start_s)
            for one in chosen
        ]
    )
    order = np.argsort(times_s, axis=None)
    rates_bpm = np.empty(times_s.shape)
    rates_bpm.flat[order] = heart_rate_at(timeline, times_s.flat[order])
    quartiles = np.percentile(rates_bpm - rates_bpm.mean(axis=1, keepdims=True), (25, 50, 75), axis=0)
    return {
        "breaths": len(breaths),
        "duration_s": median(one.end_s - one.start_s for one in breaths),
        **dict(zip(("lower_bpm", "median_bpm", "upper_bpm"), quartiles.round(2).tolist(), strict=True)),
    }


def pressure_between(course: Course, start_s: float, end_s: float) -> Section:
    pulses = course.pressures.between(start_s, end_s)
    reflex = sequence_sensitivity(pulses, course.sinus.between(start_s, end_s))
    sinus = course.is_sinus(start_s, end_s)
    return {
        "pulses": len(pulses),
        "systolic_mmhg": float(pulses.systolic_mmhg.mean()) if len(pulses) else None,
        "diastolic_mmhg": float(pulses.diastolic_mmhg.mean()) if len(pulses) else None,
        "baroreflex_ms_per_mmhg": reflex.ms_per_mmhg if sinus else None,
        "baroreflex_sequences": reflex.sequences if sinus and len(pulses) else None,
    }


def phase(course: Course, one: Phase) -> Section:
    span = (one.start_s, one.end_s)
    variability, ectopic_s = course.variability(*span), course.ectopic_s()
    pressure = pressure_between(course, *span)
    ectopic = sum(int(np.diff(times_s.searchsorted(span))[0]) for times_s in ectopic_s.values())
    return {
        **asdict(one),
        "mean_bpm": course.rates.between(*span).mean_bpm,
        **breathing_between(course, *span),
        **{name: variability.values.get(name) for name in _PHASE_VARIABILITY},
        **{name: pressure[name] for name in ("systolic_mmhg", "diastolic_mmhg", "baroreflex_ms_per_mmhg")},
        "ectopic_beats": ectopic if ectopic_s else None,
    }
