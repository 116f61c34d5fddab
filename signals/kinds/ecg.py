"""Kind `ecg`: one heartbeat, with its timing and its likeness to the patient's usual beat."""

from dataclasses import replace

import numpy as np

from signals.errors import InputError
from signals.kinds.base import Cut, Drawing, Kind
from signals.recording import Channel, ChannelRole, Recording
from signals.segment.ecg.cutting import LOWEST_RATE_HZ, cut_beats, ecg_leads
from signals.segment.types import Segment, Timeline

BEAT_CLASSES: dict[str, tuple[str, str]] = {
    "N": ("Normal beat", "N"),
    "L": ("Left bundle branch block beat", "N"),
    "R": ("Right bundle branch block beat", "N"),
    "B": ("Bundle branch block beat, side not given", "N"),
    "e": ("Atrial escape beat", "N"),
    "j": ("Junctional escape beat", "N"),
    "n": ("Supraventricular escape beat", "N"),
    "A": ("Atrial premature beat", "S"),
    "a": ("Atrial premature beat, aberrantly conducted", "S"),
    "J": ("Junctional premature beat", "S"),
    "S": ("Supraventricular premature beat", "S"),
    "V": ("Ventricular premature beat", "V"),
    "r": ("Ventricular premature beat on the T wave", "V"),
    "E": ("Ventricular escape beat", "V"),
    "F": ("Fusion of a ventricular and a normal beat", "F"),
    "/": ("Paced beat", "Q"),
    "f": ("Fusion of a paced and a normal beat", "Q"),
    "Q": ("Unclassifiable beat", "Q"),
    "?": ("Beat left unclassified", "Q"),
}
"""The WFDB beat types in display order, each with its description and its AAMI group."""

PACED, ESCAPE = ("/", "f"), ("e", "j", "n", "E")

GROUPS = {
    "N": "Normal and bundle branch block",
    "S": "Supraventricular ectopic",
    "V": "Ventricular ectopic",
    "F": "Fusion",
    "Q": "Paced or unclassifiable",
}

_FEWEST_BEATS = 3
_FEW_BEATS = 30
_FEWEST_SAMPLES = 16
_QRS_SHARES = (0.3, 0.56)  # of the length of a cut beat


def annotated_leads(recording: Recording) -> list[Channel]:
    """The leads of a record with annotated beats, in which a signal of no known role is taken for an ECG."""
    unnamed = tuple(
        replace(channel, role=ChannelRole.ECG) for channel in recording.with_role(ChannelRole.OTHER)
    )
    if leads := ecg_leads(recording) or ecg_leads(replace(recording, channels=unnamed)):
        return leads
    raise InputError(
        f"The record has no ECG of at least {LOWEST_RATE_HZ:g} Hz; import records that have one."
    )


def in_polarity_of(beat: Segment, case: Segment) -> Segment:
    """The case, turned over if its QRS complex points against the beat's. Beats are compared in either polarity."""
    shares = np.linspace(*_QRS_SHARES, 40)
    own, other = (
        np.interp(shares, np.linspace(0, 1, len(one.samples)), one.samples - np.median(one.samples))
        for one in (beat, case)
    )
    return replace(case, samples=-case.samples) if own @ other < 0 else case


def _allows(recording: Recording) -> bool:
    return bool(ecg_leads(recording))


def _cut(recording: Recording, timeline: Timeline) -> Cut:
    leads = ecg_leads(recording, timeline.beat_channel)
    names = [lead.name for lead in leads]
    if leads and timeline.beat_channel not in names:
        raise InputError(
            f"The beats were timed from {timeline.beat_channel!r}, which is no ECG; "
            f"choose {leads[0].name!r} as the channel for beats."
        )
    beats_s = timeline.beats_s
    kept = (beats_s >= timeline.start_s) & (beats_s <= timeline.end_s)
    for gap in timeline.gaps:
        kept[np.searchsorted(beats_s, gap.start_s, "right") : np.searchsorted(beats_s, gap.end_s)] = False
    segments = cut_beats(
        leads, beats_s[kept], timeline.gaps, names.index(timeline.beat_channel) if leads else 0
    )
    if len(segments) < _FEWEST_BEATS:
        raise InputError(
            f"The ECG has fewer than {_FEWEST_BEATS} clear beats; give a longer or cleaner stretch."
        )
    if len(segments) < _FEW_BEATS:
        warning = f"The usual beat is judged from only {len(segments)} beats; a minute or more is safer."
        return Cut(segments, (warning,))
    return Cut(segments)


def _check(segment: Segment) -> None:
    if segment.rate_hz < LOWEST_RATE_HZ:
        raise InputError(
            f"A beat at {segment.rate_hz:g} Hz shows no QRS complex; give at least {LOWEST_RATE_HZ:g} Hz."
        )
    if len(segment.samples) < _FEWEST_SAMPLES or not np.isfinite(segment.samples).all():
        raise InputError(
            f"A beat needs at least {_FEWEST_SAMPLES} samples, none missing; give the whole beat."
        )


KIND = Kind(
    name="ecg",
    title="ECG beats",
    noun="beat",
    unit="mV",
    rate_hz=None,
    allows=_allows,
    cut=_cut,
    check=_check,
    measures={
        "beat_s": ("R wave at", "s"),
        "rr_before_ms": ("Interval before", "ms"),
        "rr_after_ms": ("Interval after", "ms"),
        "prematurity_percent": ("Earlier than expected by", "%"),
        "likeness_percent": ("Likeness to the usual QRS", "%"),
        "beat_likeness_percent": ("Likeness to the usual QRS and T", "%"),
        "discordance_percent": ("QRS and T moved apart by", "%"),
        "dropped_before": ("Beats dropped before", ""),
    },
    role=ChannelRole.ECG,
    suits=lambda roles, options: 3 * (ChannelRole.ECG in roles),
    tab="ECG beats",
    groups=GROUPS,
    drawing=Drawing(np.median, "from its own baseline", stretched=False),
    features="ecg",
    has_qrs=True,
    meanings={symbol: caption for symbol, (caption, _) in BEAT_CLASSES.items()},
)
