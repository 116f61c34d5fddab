"""Kind `strip`: a case is about ten seconds of one ECG lead, with or without beats."""

import numpy as np

from signals.errors import InputError
from signals.kinds.base import Cut, Drawing, Kind
from signals.kinds.rhythm import FIBRILLATION, NOISE, TACHYARRHYTHMIA
from signals.recording import Recording
from signals.segment.ecg.cutting import LOWEST_RATE_HZ, ecg_leads
from signals.segment.strip.cutting import SHORTEST_STRIP_S, STRIP_S, cut_strips
from signals.segment.strip.cycle import one_cycle
from signals.segment.types import Segment, Timeline

FLUTTER, PACED, VT, VF, OTHER = "flutter", "paced", "vt", "vf", "other"

CLASSES: dict[str, tuple[str, str]] = {
    "sinus": ("Sinus rhythm at any rate, with narrow or broad complexes.", ""),
    "ectopy": ("Sinus rhythm with premature or dropped beats, alone or in short runs.", ""),
    FIBRILLATION: ("Atrial fibrillation: irregular beats without P waves.", ""),
    FLUTTER: ("Atrial flutter: a sawtooth of about 300 a minute between the beats.", ""),
    TACHYARRHYTHMIA: ("A steady, narrow rhythm of 150 a minute or more without P waves.", ""),
    PACED: ("Broad complexes that each begin with a pacemaker's spike.", ""),
    VT: ("Ventricular tachycardia: fast, broad complexes for half of the strip or more.", ""),
    VF: ("Ventricular flutter or fibrillation: waves with no baseline, for four seconds or more.", ""),
    NOISE: ("Movement, muscle or a loose electrode, in which the rhythm cannot be read.", ""),
}

_LONGEST_CASE_S = 2 * STRIP_S


def _cut(recording: Recording, timeline: Timeline) -> Cut:
    """Cut strips from the lead that gave the beats, so that its noise is theirs."""
    leads = ecg_leads(recording, timeline.beat_channel)
    if not leads:
        raise InputError(f"Strips are cut from an ECG of at least {LOWEST_RATE_HZ:g} Hz; give one.")
    lead = next((one for one in leads if one.name == timeline.beat_channel), leads[0])
    if strips := cut_strips(lead, timeline.start_s, timeline.end_s, timeline.excluded):
        return Cut(strips)
    raise InputError(
        f"Channel {lead.name!r} has no {SHORTEST_STRIP_S:g} s of signal in a row, which is too short for a strip; "
        f"give {STRIP_S:g} s or more."
    )


def _check(strip: Segment) -> None:
    if strip.rate_hz < LOWEST_RATE_HZ:
        raise InputError(
            f"A strip at {strip.rate_hz:g} Hz shows no QRS complex; give at least {LOWEST_RATE_HZ:g} Hz."
        )
    if not SHORTEST_STRIP_S <= (len(strip.samples) + 1) / strip.rate_hz <= _LONGEST_CASE_S + 1:
        raise InputError(
            f"A strip cannot last {len(strip.samples) / strip.rate_hz:.3g} s; give {SHORTEST_STRIP_S:g} to "
            f"{_LONGEST_CASE_S:g} s a case, or correct the sampling rate."
        )
    if not np.isfinite(strip.samples).all():
        raise InputError("A sample of the strip is missing or not a number; give every sample.")


KIND = Kind(
    name="strip",
    title="ECG strips",
    noun="strip",
    unit="mV",
    rate_hz=None,
    allows=lambda recording: bool(ecg_leads(recording)),
    cut=_cut,
    check=_check,
    measures={"size_percent": ("Least size, against the usual", "%")},
    tab="ECG strips",
    drawing=Drawing(np.median, "from its own baseline", stretched=False, stacked=True),
    features="strip",
    covers_gaps=True,
    cycle=one_cycle,
    has_episodes=True,
    meanings={
        "sinus": "Sinus rhythm",
        "ectopy": "Sinus rhythm with premature or dropped beats",
        FIBRILLATION: "Atrial fibrillation",
        FLUTTER: "Atrial flutter",
        TACHYARRHYTHMIA: "Supraventricular tachycardia",
        PACED: "Paced rhythm",
        VT: "Ventricular tachycardia",
        VF: "Ventricular flutter or fibrillation",
        OTHER: "Another rhythm, which makes no episode",
        NOISE: "Noise",
    },
)
