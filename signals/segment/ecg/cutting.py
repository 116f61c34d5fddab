"""Cut an ECG into beats, the same way whether their times were annotated or detected."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from signals.arrays import Bools, Floats
from signals.errors import InputError
from signals.parallel import in_order
from signals.recording import Channel, ChannelRole, Recording
from signals.segment.ecg import dropped, likeness, prematurity
from signals.segment.ecg._stimulus import stimulus_context, stimulus_signs
from signals.segment.ecg.alignment import Traces, bridged
from signals.segment.rows import as_rows
from signals.segment.types import Gap, Segment

BEFORE_S = 0.3
AFTER_S = 0.4
LOWEST_RATE_HZ = 50.0

_MOST_LEADS = 3
_MOST_DICTIONARIES = 10_000  # of contexts, which take 5 kB a beat that way
_BLOCK_S = 1900.0
_OVERLAP_S = 30.0
_LEAD_II = {"ii", "mlii", "ecgii", "leadii"}


def ecg_leads(recording: Recording, including: str | None = None) -> list[Channel]:
    """The leads that beats are compared in: lead II, then the others as recorded."""
    leads = [lead for lead in recording.with_role(ChannelRole.ECG) if (lead.rate_hz or 0) >= LOWEST_RATE_HZ]
    leads.sort(key=lambda lead: lead.name.lower().replace(" ", "") not in _LEAD_II)
    last = [lead for lead in leads[_MOST_LEADS:] if lead.name == including][:1]
    return leads[: _MOST_LEADS - len(last)] + last


def cut_beats(
    leads: Sequence[Channel], beats_s: Floats, gaps: Sequence[Gap] = (), shown: int = 0
) -> list[Segment]:
    """One segment for each of `beats_s`, in order. An interval that crosses one of `gaps` is unknown.

    Segments keep the samples of `leads[shown]`, which has no bearing on their context. A long recording is
    taken about half an hour at a time, each stretch with its own usual beat.
    """
    if not leads:
        raise InputError(
            f"Beats are cut from an ECG of at least {LOWEST_RATE_HZ:g} Hz; give a recording with one."
        )
    beats_s = np.asarray(beats_s, dtype=float)
    inside = (beats_s >= 0) & (beats_s <= leads[0].duration_s)
    if not inside.all() or np.any(np.diff(beats_s) < 0):
        raise InputError("The beat times are out of order or outside the ECG; check that they belong to it.")
    broken = np.zeros(max(len(beats_s) - 1, 0), dtype=bool)
    for gap in gaps:
        broken[
            max(np.searchsorted(beats_s, gap.start_s, "right") - 1, 0) : np.searchsorted(beats_s, gap.end_s)
        ] = True
    compact = len(beats_s) > _MOST_DICTIONARIES

    def cut(block: tuple[slice, slice]) -> list[Segment]:
        wide, kept = block
        return _cut_block(leads, leads[shown], beats_s[wide], broken[wide.start : wide.stop - 1], compact)[
            kept
        ]

    return [segment for part in in_order(cut, list(_blocks(beats_s))) for segment in part]


def beat_context(
    leads: Sequence[Channel], beats_s: Floats, broken: Bools
) -> tuple[Floats, dict[str, Floats]]:
    """The middle of each QRS complex in s, and each beat's rhythm and likeness by name."""
    traces = Traces.around(leads, beats_s)
    traces = traces.weighted(traces.positions(beats_s))
    positions = traces.centred(traces.positions(beats_s))
    # Weighed again, since the scatter of the given times made every lead look noisy.
    traces = traces.weighted(positions)
    early = prematurity.earliness(prematurity.intervals(beats_s, broken))
    positions = traces.aligned(positions, likeness.usual_beat(traces.beats(positions), early))
    middles_s = traces.times_s(positions)
    beats = traces.beats(positions)
    doubled = dropped.doubled(np.where(broken, np.nan, np.diff(middles_s).clip(1e-3)), beats)
    intervals_s = prematurity.intervals(middles_s, broken, doubled)
    early = prematurity.earliness(intervals_s)
    usual = likeness.usual_beat(beats, early)
    ordinary = likeness.ordinary_beats(beats, usual, early)
    context = prematurity.rhythm_context(intervals_s, ordinary)
    context |= likeness.likeness_context(beats, usual, ordinary, early, stimulus_signs(leads, middles_s))
    context |= stimulus_context(context)
    after_dropped = np.zeros(len(positions))
    if len(at := np.flatnonzero(doubled)):
        after_dropped[at + 1] = dropped.empty(traces, positions[at], positions[at + 1])
    return middles_s, context | {"after_dropped": after_dropped}


def _blocks(beats_s: Floats) -> Iterator[tuple[slice, slice]]:
    """Stretches of beats with some neighbours on each side, and which of them are the stretch's own."""
    if not len(beats_s):
        return
    count = int((beats_s[-1] - beats_s[0]) // _BLOCK_S) + 1
    edges_s = np.linspace(beats_s[0], beats_s[-1] + 1e-6, count + 1)
    for start_s, end_s in pairwise(edges_s):
        outer, first, last, end = np.searchsorted(
            beats_s, [start_s - _OVERLAP_S, start_s, end_s, end_s + _OVERLAP_S]
        )
        if last > first:
            yield slice(outer, end), slice(first - outer, last - outer)


def _cut_block(
    leads: Sequence[Channel], lead: Channel, beats_s: Floats, broken: Bools, compact: bool
) -> list[Segment]:
    middles_s, context = beat_context(leads, beats_s, broken)
    after_dropped = context.pop("after_dropped")
    assert lead.rate_hz is not None
    offsets = np.arange(-round(BEFORE_S * lead.rate_hz), round(AFTER_S * lead.rate_hz))
    windows = lead.samples.take(
        np.rint(middles_s * lead.rate_hz).astype(np.intp)[:, None] + offsets, mode="clip"
    ).astype(np.float32)
    for row in np.flatnonzero(~np.isfinite(windows).all(axis=1)):
        windows[row] = bridged(windows[row])
    table = np.column_stack(list(context.values())).astype(float).round(4)
    contexts: Sequence[Mapping[str, float]] = (
        as_rows(list(context), table)
        if compact
        else [dict(zip(context, row, strict=True)) for row in table.tolist()]
    )
    intervals_ms = np.pad(np.where(broken, np.nan, np.diff(beats_s) * 1000), 1, constant_values=np.nan)
    measures = {
        "beat_s": beats_s,
        "rr_before_ms": intervals_ms[:-1],
        "rr_after_ms": intervals_ms[1:],
        "prematurity_percent": np.where(
            np.isnan(intervals_ms[:-1]), np.nan, -100 * np.expm1(context["rr_local"])
        ),
        "likeness_percent": 100 * np.clip(context["qrs_fit"], 0, 1),
        "beat_likeness_percent": 100 * np.clip(context["beat_fit"], 0, 1),
        "dropped_before": np.where(after_dropped, 1.0, np.nan),
        "discordance_percent": 100 * context["t_discord"],
    }
    measured = np.column_stack(list(measures.values())).round(4).tolist()
    return [
        Segment(
            samples=window,
            rate_hz=lead.rate_hz,
            unit=lead.unit,
            start_s=round(max(middle_s - BEFORE_S, 0.0), 4),
            end_s=round(min(middle_s + AFTER_S, lead.duration_s), 4),
            context=values,
            measures={name: value for name, value in zip(measures, row, strict=True) if value == value},
        )
        for window, middle_s, values, row in zip(windows, middles_s.tolist(), contexts, measured, strict=True)
    ]
