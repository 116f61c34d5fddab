"""The DS1 library asked with DS2 as it would reach a clinic: undetected, noisy, coarser, or in fewer leads.

python -m benchmarks.ecg.robustness
"""

from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy import signal, stats

from benchmarks.common import DATA, DS1, DS2
from benchmarks.ecg.data import read
from benchmarks.ecg.scores import fitted, print_heading, print_row, scores, thinned
from signals import kinds, readers
from signals.segment import find_timeline
from signals.segment.ecg.cutting import cut_beats, ecg_leads

MATCH_S = 0.15
NO_BEAT = "-"


def detected(record):
    """As `pulsecase diagnose` cuts it. A missed beat, one in a gap and a false one all count as errors."""
    segments = kinds.get("ecg").cut(record.recording, find_timeline(record.recording)).segments
    apart_s = np.abs(np.array([[one.measures["beat_s"]] for one in segments]) - record.beats_s)
    nearest, paired = apart_s.argmin(axis=1), apart_s.min(axis=1) <= MATCH_S
    paired &= apart_s.argmin(axis=0)[nearest] == np.arange(len(segments))
    symbols = np.array(record.symbols)
    missed = np.delete(symbols, nearest[paired])
    return [*np.where(paired, symbols[nearest], NO_BEAT), *missed], segments + [None] * len(missed)


@cache
def noise(name):
    return [channel.samples for channel in readers.read(DATA / "nstdb" / f"{name}.hea").channels]


def noisy(record, name, snr_db):
    """Throughout and in both leads. The signal's power is that of a sine as high as the QRS complex."""
    leads = []
    for lead, added in zip(ecg_leads(record.recording), noise(name), strict=True):
        complexes = np.rint(record.beats_s * lead.rate_hz).astype(int)[:, None] + np.arange(-18, 19)
        signal_rms = stats.trim_mean(np.ptp(lead.samples.take(complexes, mode="clip"), axis=1), 0.05) / 8**0.5
        noise_rms = stats.trim_mean(added[: len(added) // 360 * 360].reshape(-1, 360).std(axis=1), 0.05)
        leads.append(
            replace(lead, samples=lead.samples + added * signal_rms / noise_rms / 10 ** (snr_db / 20))
        )
    return record.symbols, cut_beats(leads, record.beats_s)


def coarse(record):
    leads = [
        replace(lead, samples=signal.resample_poly(lead.samples, 16, 45), rate_hz=128.0)
        for lead in reversed(ecg_leads(record.recording))
    ]
    return record.symbols, cut_beats(leads, np.floor(record.beats_s * 128) / 128)


def one_lead(record):
    return record.symbols, cut_beats(ecg_leads(record.recording)[:1], record.beats_s)


def print_scores(title, retriever, records, cut):
    truth, segments = zip(
        *(pair for record in records for pair in zip(*cut(record), strict=True)), strict=True
    )
    asked, weights = thinned(truth)
    found = np.array([segments[row] is not None for row in asked])
    answers = retriever.retrieve_many([segments[row] for row in asked[found]], k=0)
    predicted = np.full(len(asked), NO_BEAT)
    predicted[found] = [one.ranking[0].label for one in answers]
    unfamiliar = np.average([one.unfamiliar for one in answers], weights=weights[found])
    print_row(title, *scores(np.array(truth)[asked], predicted, weights), unfamiliar)


def main():
    retriever, records = fitted(DS1), [read(record) for record in DS2]
    print_heading("DS2", "Unfamiliar")
    for title, cut in {
        "Our own beat detection": detected,
        "128 Hz, second lead first": coarse,
        "Lead II alone": one_lead,
        **{f"Electrode motion, {db} dB": partial(noisy, name="em", snr_db=db) for db in (24, 12, 6)},
        "Baseline wander, 6 dB": partial(noisy, name="bw", snr_db=6),
    }.items():
        print_scores(title, retriever, records, cut)


if __name__ == "__main__":
    main()
