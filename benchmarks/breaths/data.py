"""The real recordings behind the beat, breath and starter benchmarks, and the scoring of events."""

import csv
from pathlib import Path

import edfio
import numpy as np
import wfdb

from benchmarks.common import DATA
from signals.recording import Channel, ChannelRole, Recording

BEAT_SYMBOLS = list("NLRejAaJSVEF/fQ")
_ROLES = {
    "ECG": ChannelRole.ECG,
    "CO2": ChannelRole.CO2,
    "Resp": ChannelRole.RESPIRATION,
    "ABP": ChannelRole.PRESSURE,
}


def halves(folder):
    """The files of a set in name order: every other one for development, the rest held out."""
    paths = sorted((DATA / folder).glob("*.edf"))
    return {"development": paths[::2], "held out": paths[1::2]}


def edf_recording(path):
    channels = [
        Channel(s.label, _ROLES[s.label], s.physical_dimension, s.data, s.sampling_frequency)
        for s in edfio.read_edf(path).signals
    ]
    return Recording("edf", tuple(channels))


def labelled_times(path: Path, event):
    with path.with_suffix(".events.csv").open() as lines:
        return np.array([float(row["time_s"]) for row in csv.DictReader(lines) if row["event"] == event])


def mitdb_recording(number):
    record = wfdb.rdrecord(str(DATA / "mitdb" / str(number)))
    leads = zip(record.sig_name, record.p_signal.T, strict=True)
    return Recording(
        "wfdb", tuple(Channel(name, ChannelRole.ECG, "mV", lead.copy(), record.fs) for name, lead in leads)
    )


def mitdb_labels(number):
    """The time of each beat, its symbol, and the rhythm that it belongs to."""
    notes = wfdb.rdann(str(DATA / "mitdb" / str(number)), "atr")
    rhythm, rhythms = "", []
    for note in notes.aux_note:
        rhythm = note.strip("\0") if note.startswith("(") else rhythm
        rhythms.append(rhythm)
    beats = np.isin(notes.symbol, BEAT_SYMBOLS)
    return notes.sample[beats] / notes.fs, np.array(notes.symbol)[beats], np.array(rhythms)[beats]


def tally(found_s, true_s, tolerance_s):
    """Hits, false alarms and misses, each event matched at most once."""
    hits = found = true = 0
    while found < len(found_s) and true < len(true_s):
        if abs(found_s[found] - true_s[true]) <= tolerance_s:
            hits, found, true = hits + 1, found + 1, true + 1
        elif found_s[found] < true_s[true]:
            found += 1
        else:
            true += 1
    return np.array([hits, len(found_s) - hits, len(true_s) - hits])


def f1(counts):
    hits, false_alarms, misses = counts
    return 2 * hits / (2 * hits + false_alarms + misses)
