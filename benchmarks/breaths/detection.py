"""Beats and breaths against the labels of public data sets.

python -m benchmarks.breaths.detection
"""

import numpy as np
import wfdb

from benchmarks.breaths.data import (
    edf_recording,
    f1,
    halves,
    labelled_times,
    mitdb_labels,
    mitdb_recording,
    tally,
)
from benchmarks.common import DATA, DS1, DS2, report
from signals.recording import Recording
from signals.segment import SegmentOptions, find_timeline
from signals.segment.gaps import crosses_gap, total_s
from signals.segment.heart.r_waves import find_beats

# The labels of this record do not fit its CO₂.
MISLABELLED = "0029"


def mitdb_beats():
    """Beats inside our gaps count as missed."""
    for name, numbers in (("DS1 (development)", DS1), ("DS2 (held out)", DS2)):
        counts, lost_s, duration_s = 0, 0.0, 0.0
        for number in numbers:
            timeline = find_timeline(mitdb_recording(number))
            counts = counts + tally(timeline.beats_s, mitdb_labels(number)[0], 0.15)
            lost_s, duration_s = lost_s + total_s(timeline.gaps), duration_s + timeline.end_s
        report(f"MIT-BIH {name}: F1 of beats within 150 ms", f1(counts), at_least=0.989)
        report("  share of the time marked unusable", lost_s / duration_s)


def capnobase():
    for name, paths in halves("capnobase").items():
        onsets = beats = 0
        for path in (path for path in paths if path.stem != MISLABELLED):
            timeline = find_timeline(edf_recording(path))
            onsets = onsets + tally(timeline.breaths_s, labelled_times(path, "inspiration"), 0.5)
            beats = beats + tally(timeline.beats_s, labelled_times(path, "beat"), 0.15)
        report(f"CapnoBase {name}: F1 of onsets within 0.5 s", f1(onsets), at_least=0.98)
        report("  F1 of beats within 150 ms", f1(beats))


def marsh():
    """The labels are ends of inspiration, so exactly one onset belongs between two of them."""
    for name, paths in halves("marsh").items():
        measured, estimated = [], []
        for path in paths:
            recording, ends_s = edf_recording(path), labelled_times(path, "expiration")
            ecg_alone = Recording("edf", recording.channels[:1])
            for results, source in ((measured, recording), (estimated, ecg_alone)):
                results.extend(np.diff(np.searchsorted(find_timeline(source).breaths_s, ends_s)) == 1)
        report(f"MARSH {name}: cycles with exactly one onset", np.mean(measured))
        report("  estimated from the heart rate alone", np.mean(estimated))


def pulse_beats():
    counts = 0
    for path in sorted((DATA / "cves").glob("*.edf")):
        recording = edf_recording(path)
        pulses_s = find_timeline(recording, SegmentOptions(beat_channel="ABP")).beats_s
        counts = counts + tally(pulses_s - 0.2, find_timeline(recording).beats_s, 0.2)
    report("CVES: F1 of pressure pulses against the ECG's beats", f1(counts))


def electrode_motion():
    """Ten minutes of each DS2 record with real noise added. The power of a QRS is its height squared over 8."""
    count = 360 * 600
    noise = wfdb.rdrecord(str(DATA / "nstdb" / "em"), sampto=count).p_signal[:, 0]
    for snr_db in (12, 6, 0):
        counts, lost_s = 0, 0.0
        for number in DS2:
            lead, beats_s = mitdb_recording(number).channels[0].samples[:count], mitdb_labels(number)[0]
            beats_s = beats_s[(beats_s > 0.1) & (beats_s < 599.9)]
            height = np.median([np.ptp(lead[at - 18 : at + 18]) for at in (360 * beats_s).astype(int)])
            found = find_beats(lead + noise / noise.std() * height / np.sqrt(8 * 10 ** (snr_db / 10)), 360)
            counts = counts + tally(found.times_s, beats_s[~crosses_gap(beats_s, beats_s, found.gaps)], 0.15)
            lost_s += total_s(found.gaps)
        report(f"Electrode motion at {snr_db} dB: F1 of beats outside gaps", f1(counts))
        report("  share of the time marked unusable", lost_s / 600 / len(DS2))


if __name__ == "__main__":
    for part in (mitdb_beats, capnobase, marsh, pulse_beats, electrode_motion):
        part()
