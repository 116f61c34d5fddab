"""Cut an ECG into beats, the same way whether their times were annotated or detected."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Literal, NamedTuple, cast

import numpy as np

from signals._processes import in_processes
from signals.arrays import Bools, Floats, Ints
from signals.errors import InputError
from signals.recording import Channel, ChannelRole, Recording
from signals.segment.conditioning import windows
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
_MARGIN_S = 5.0  # of signal around a block, which is more than any step reads
_FEWEST_BLOCKS_TO_SHARE = 6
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
    blocks = list(_blocks(beats_s))
    items = (_excerpt(leads, beats_s[wide], broken[wide.start : wide.stop - 1]) for wide, _ in blocks)
    described = in_processes(_described, items, worthwhile=len(blocks) >= _FEWEST_BLOCKS_TO_SHARE)
    return [
        segment
        for (_, kept), block in zip(blocks, described, strict=True)
        for segment in _segments(leads[shown], block, kept, compact)
    ]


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


class _Excerpt:
    """Stands in for a lead's samples, of which it holds only a stretch, so that a helper process is sent little."""

    def __init__(self, samples: Floats, first: int, stop: int) -> None:
        self._first, self._count = max(first, 0), len(samples)
        self._held = samples[self._first : stop]

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, stretch: slice) -> Floats:
        return self._held[stretch.start - self._first : stretch.stop - self._first]

    def take(self, indices: Ints, mode: Literal["clip"]) -> Floats:
        return self._held.take(indices - self._first, mode=mode)


class _Block(NamedTuple):
    """Beats as tables: the middles of their complexes, their contexts under `names`, and their measures."""

    middles_s: Floats
    names: list[str]
    contexts: Floats
    measures: dict[str, Floats]


def _excerpt(leads: Sequence[Channel], beats_s: Floats, broken: Bools) -> tuple[list[Channel], Floats, Bools]:
    def around_the_beats(lead: Channel) -> Channel:
        assert lead.rate_hz is not None
        first, stop = (int(at_s * lead.rate_hz) for at_s in (beats_s[0] - _MARGIN_S, beats_s[-1] + _MARGIN_S))
        # A lead that ends early keeps its last value.
        excerpt = _Excerpt(lead.samples, min(first, len(lead.samples) - 1), stop)
        return replace(lead, samples=cast(Floats, excerpt))

    return list(map(around_the_beats, leads)), beats_s, broken


def _described(excerpt: tuple[list[Channel], Floats, Bools]) -> _Block:
    _, beats_s, broken = excerpt
    middles_s, context = beat_context(*excerpt)
    after_dropped = context.pop("after_dropped")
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
    table = np.ascontiguousarray(np.array(list(context.values()), dtype=float).round(4).T)
    return _Block(middles_s, list(context), table, measures)


def _samples_around(lead: Channel, middles_s: Floats, compact: bool) -> Iterable[Floats]:
    """The samples of each beat. If `compact` they are views of the lead, where it holds them as they are needed."""
    assert lead.rate_hz is not None
    centres = np.rint(middles_s * lead.rate_hz).astype(np.intp)
    before, after = round(BEFORE_S * lead.rate_hz), round(AFTER_S * lead.rate_hz)
    if compact and centres.min() >= before and centres.max() + after <= len(lead.samples):
        first = centres.min() - before
        stretch = lead.samples[first : centres.max() + after].astype(np.float32, copy=False)
        if np.isfinite(stretch).all():
            return [stretch[start : start + before + after] for start in (centres - before - first).tolist()]
    beats = windows(lead.samples, centres, before, after - 1).astype(np.float32, copy=False)
    for row in np.flatnonzero(~np.isfinite(beats).all(axis=1)):
        beats[row] = bridged(beats[row])
    return beats


def _segments(lead: Channel, block: _Block, kept: slice, compact: bool) -> list[Segment]:
    assert lead.rate_hz is not None
    middles_s, table = block.middles_s[kept], block.contexts[kept]
    beats = _samples_around(lead, middles_s, compact)
    contexts: Sequence[Mapping[str, float]] = (
        as_rows(block.names, table)
        if compact
        else [dict(zip(block.names, row, strict=True)) for row in table.tolist()]
    )
    measured = np.column_stack(list(block.measures.values()))[kept].round(4).tolist()
    duration_s = lead.duration_s
    return [
        Segment(
            samples,
            lead.rate_hz,
            lead.unit,
            round(max(middle_s - BEFORE_S, 0.0), 4),
            round(min(middle_s + AFTER_S, duration_s), 4),
            values,
            {name: value for name, value in zip(block.measures, row, strict=True) if value == value},
        )
        for samples, middle_s, values, row in zip(beats, middles_s.tolist(), contexts, measured, strict=True)
    ]
