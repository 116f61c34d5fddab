"""Kind `visit`: a case is a whole recording, or one phase of it.

Its samples are the typical breath, and its context holds the measures that the recording could give, with its
protocol. It is described from the interpretation, by `cbr.pipeline.summary.visit_of`, and so cannot be cut here.
"""

from enum import IntFlag

import numpy as np

from signals.errors import InputError
from signals.kinds import rsa
from signals.kinds.base import Cut, Drawing, Kind
from signals.recording import Recording
from signals.segment.types import Segment, Timeline

PROTOCOL, BREATHS_ESTIMATED = "protocol", "breaths_estimated"
"""The names in a visit's context that say how it was recorded, and are no measures."""


class Protocol(IntFlag):
    """What was done in a visit. The numbers are stored."""

    REST = 1
    PACED = 2
    VALSALVA = 4
    UPRIGHT = 8
    AMBULATORY = 16

    @property
    def in_words(self) -> str:
        words = (
            "free breathing",
            "slow or paced breathing",
            "Valsalva",
            "standing or tilt",
            "hours of daily life",
        )
        return ", ".join(word for part, word in zip(Protocol, words, strict=True) if part in self)


def share_of(meaning: str) -> str:
    """The name of the measure that gives the share of the breaths with this meaning."""
    return f"{meaning.replace('-', '_')}_share"


FAMILIES = {
    "person": {"age_years": ("Age", "years"), "female": ("Sex", "")},
    "rhythm": {
        "mean_bpm": ("Mean heart rate", "bpm"),
        "af_share": ("Fibrillation", "of the time"),
        "early_beats_share": ("Ectopic beats", "of beats"),
    },
    "variability": {
        "sdnn_ms": ("SDNN", "ms"),
        "rmssd_ms": ("RMSSD", "ms"),
        "lf_ms2": ("LF power", "ms²"),
        "hf_ms2": ("HF power", "ms²"),
        "lf_hf_ratio": ("LF/HF", ""),
        "dfa_alpha1": ("DFA α1", ""),
    },
    "breathing": {"rate_per_min": ("Breathing rate", "/min"), "swing_bpm": ("Swing", "bpm")},
    "classes": {
        share_of(meaning): (f"Breaths classed {meaning}", "of breaths") for meaning in rsa.KIND.meanings
    },
    "order": {
        "repeated_share": ("Same class as the breath before", "of breaths"),
        "normal_pairs_share": ("Normal after normal", "of breaths"),
        "order_bits": ("Disorder of the breath classes", "bits"),
    },
    "pressure": {
        "systolic_mmhg": ("Systolic pressure", "mmHg"),
        "diastolic_mmhg": ("Diastolic pressure", "mmHg"),
        "baroreflex_ms_per_mmhg": ("Baroreflex sensitivity", "ms/mmHg"),
    },
    "tests": {
        "ei_ratio": ("E:I ratio", ""),
        "resonance_per_min": ("Resonance frequency", "/min"),
        "resonance_swing_bpm": ("Swing at resonance", "bpm"),
        "valsalva_ratio": ("Valsalva ratio", ""),
        "pressure_recovery_s": ("Pressure recovery time", "s"),
        "overshoot_mmhg": ("Overshoot", "mmHg"),
        "ratio_30_15": ("30:15 ratio", ""),
        "standing_rise_bpm": ("Lasting rise upright", "bpm"),
        "initial_systolic_fall_mmhg": ("Initial systolic fall", "mmHg"),
        "sustained_systolic_fall_mmhg": ("Lasting systolic fall", "mmHg"),
    },
}
"""The caption and the unit of each measure, by its family of descriptors."""

NO_SAMPLES = "A row of samples cannot be a visit; give whole recordings, with a subject table to import them."
NOT_CUT = (
    "A visit is a whole recording, so it has no segments of its own; "
    "open the recording's tab Similar patients, or run `pulsecase diagnose`."
)


def protocol_of(visit: Segment) -> Protocol:
    """What was done in it."""
    return Protocol(int(visit.context.get(PROTOCOL, Protocol.REST)))


def is_measured(visit: Segment) -> bool:
    """Whether any of its heart signal was usable. Otherwise it has nothing to be compared by."""
    return "mean_bpm" in visit.context


def has_typical_breath(visit: Segment) -> bool:
    """Whether its samples show a breath. Without one they are a level line at the mean heart rate."""
    return bool(np.ptp(visit.samples) > 0)


def _cut(recording: Recording, timeline: Timeline) -> Cut:
    raise InputError(NOT_CUT)


def _check(visit: Segment) -> None:
    if visit.context.get(PROTOCOL) not in range(1, 2 * max(Protocol)):
        raise InputError(NO_SAMPLES)
    if len(visit.samples) < 2 or not np.isfinite(visit.samples).all():
        raise InputError("The typical breath of a visit has missing samples; export the library again.")


KIND = Kind(
    name="visit",
    title="A patient's visit",
    noun="visit",
    unit="bpm",
    rate_hz=1.0,
    allows=lambda recording: False,
    cut=_cut,
    check=_check,
    measures={name: told for family in FAMILIES.values() for name, told in family.items()},
    drawing=Drawing(np.mean, "from its own mean", least_span=4.0),
    features="visit",
    protocol=protocol_of,
)
