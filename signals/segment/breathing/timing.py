"""A recording's usual timing between breathing and heart rate, and whether breaths are judged against it."""

from dataclasses import replace

import numpy as np

from signals.arrays import Bools, Floats
from signals.errors import InputError
from signals.segment.breathing import lag
from signals.segment.breathing.cutting import heart_rate_at
from signals.segment.breathing.sources import LONGEST_BREATH_S, SHORTEST_BREATH_S, resolves_breaths
from signals.segment.gaps import crosses_gap
from signals.segment.types import TIMINGS, SegmentOptions, Timeline, Timing

FEWEST_TO_ALIGN = 12
"""With fewer breaths, a few mistimed ones could pass for the usual timing."""

_MEASURED, _STATED = ("co2", "respiration"), ("given", "paced")
_GRID_HZ = 4.0
# A quarter of a breath from the usual peak is where `normal` ends.
_OUT_OF_STEP_CYCLES, _OUT_OF_STEP_SHARE = 0.25, 1 / 3


def with_timing(timeline: Timeline, options: SegmentOptions) -> Timeline:
    """The timeline with its `timing` and lags, where its breaths are known apart from the heart rate."""
    if options.timing not in (None, *TIMINGS):
        raise InputError(f"There is no timing {options.timing!r}; choose {' or '.join(TIMINGS)}.")
    if timeline.breath_source not in (*_MEASURED, *_STATED):
        return timeline
    stated = timeline.breath_source in _STATED or options.breathing_delay_s != 0
    wanted = options.timing or ("recorded" if stated else "usual")
    every = _breaths(timeline)
    sound = _are_sound(timeline, every)
    fit = lag.fit_lag(every[sound])
    line = fit.line if fit else lag.Line()
    timing = _measured(every[sound], fit) if fit else Timing()
    too_few = sound.sum() < (lag.FEWEST_BREATHS if options.timing else FEWEST_TO_ALIGN)
    reason = (
        "chosen" if wanted == "recorded" else "few breaths" if too_few else "" if fit else "weak coupling"
    )
    return replace(
        timeline,
        timing=replace(timing, aligned=not reason, reason=reason),
        lags_s=np.where(sound, every.own_lags_s(line), np.nan),
        shifts_s=np.empty(0) if reason else every.lags_s(line),
    )


def _breaths(timeline: Timeline) -> lag.Breaths:
    starts_s, lengths_s = timeline.breaths_s[:-1], np.diff(timeline.breaths_s)
    grid_s = np.arange(timeline.start_s, timeline.end_s + 1 / _GRID_HZ, 1 / _GRID_HZ)
    overruns_s = _overruns_s(starts_s, lengths_s, timeline.expirations_s)
    return lag.Breaths(starts_s, lengths_s, overruns_s, grid_s, heart_rate_at(timeline, grid_s))


def _overruns_s(starts_s: Floats, lengths_s: Floats, expirations_s: Floats) -> Floats:
    turns_s = np.append(expirations_s, np.inf)[expirations_s.searchsorted(starts_s, side="right")]
    shares = (turns_s - starts_s) / lengths_s
    seen = shares < 1
    return np.where(seen, shares - np.median(shares[seen]), 0) * lengths_s if seen.any() else 0 * lengths_s


def _are_sound(timeline: Timeline, breaths: lag.Breaths) -> Bools:
    starts_s, lengths_s = breaths.starts_s, breaths.lengths_s
    sound = (lengths_s >= SHORTEST_BREATH_S - 1e-6) & (lengths_s <= LONGEST_BREATH_S + 1e-6)
    sound &= ~crosses_gap(starts_s, starts_s + lengths_s, (*timeline.gaps, *timeline.breath_gaps))
    return sound & resolves_breaths(timeline.rate_times_s, sampled=len(timeline.beats_s) == 0)


def _measured(breaths: lag.Breaths, fit: lag.Fit) -> Timing:
    lags_s = breaths.lags_s(fit.line)
    astray = np.abs(lags_s) > _OUT_OF_STEP_CYCLES * breaths.lengths_s
    return Timing(
        offset_s=float(np.median(lags_s)),
        drift_s=fit.line.drift * float(np.ptp(breaths.starts_s)),
        out_of_step=bool(fit.line.reversed or astray.mean() >= _OUT_OF_STEP_SHARE),
        coupling=breaths.coupling(fit.line),
        ambiguous=fit.ambiguous,
        reversed=fit.line.reversed,
    )
