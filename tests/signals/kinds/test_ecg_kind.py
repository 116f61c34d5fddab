from dataclasses import replace

import numpy as np
import pytest

from signals.errors import InputError
from signals.kinds.ecg import BEAT_CLASSES, KIND, annotated_leads
from signals.readers.wfdb_annotations import BEAT_SYMBOLS
from signals.segment import SegmentOptions, find_timeline
from signals.segment.types import Segment
from signals.synthesis.ecg import beat_times, synthesize_ecg
from tests.signals.segment.simulated import listed, recording, wave

BEATS_S = beat_times("N" * 40)
ECG = wave("ecg", synthesize_ecg(BEATS_S, 250, noise_mv=0.01), 250, "II", "mV")


def cut(*channels, **options):
    given = recording(*channels)
    return KIND.cut(given, find_timeline(given, SegmentOptions(**options)))


def test_every_wfdb_beat_type_has_its_aami_group():
    assert set(BEAT_CLASSES) == BEAT_SYMBOLS
    for group, symbols in {"N": "NLRej", "S": "AaJS", "V": "VE", "F": "F", "Q": "/fQ"}.items():
        assert {BEAT_CLASSES[symbol][1] for symbol in symbols} == {group}


def test_every_beat_is_found_and_cut():
    found = cut(ECG)
    assert [one.measures["beat_s"] for one in found.segments] == pytest.approx(BEATS_S, abs=0.005)
    assert not found.warnings


def test_a_short_strip_says_that_its_usual_beat_is_uncertain():
    assert "only 12 beats" in cut(ECG, end_s=BEATS_S[11] + 0.5).warnings[0]


def test_beats_timed_from_another_channel_are_refused():
    with pytest.raises(InputError, match="choose 'II'"):
        cut(ECG, listed(BEATS_S), beat_channel="RR")


def test_an_annotated_record_may_leave_its_leads_unnamed_but_needs_one():
    unnamed, belt = wave("other", ECG.samples, 250, "signal 0"), wave("respiration", ECG.samples, 250)
    assert [lead.name for lead in annotated_leads(recording(belt, unnamed))] == ["signal 0"]
    assert [lead.name for lead in annotated_leads(recording(unnamed, ECG))] == ["II"]
    with pytest.raises(InputError, match="no ECG"):
        annotated_leads(recording(belt))


def test_a_flat_beat_may_be_a_case_and_a_coarse_one_may_not():
    flat = Segment(np.zeros(90), 128)
    KIND.check(flat)
    with pytest.raises(InputError, match="at least 50 Hz"):
        KIND.check(replace(flat, rate_hz=25))
