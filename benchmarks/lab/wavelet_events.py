"""Events found by a wavelet made from a sample, beside those of the best Gaussian wavelet.

Ventricular beats: the wavelet is the mean of a record's first five, on its first lead. Every other kind of beat,
fusion beats included, counts as a false alarm. `--development` runs the records that the rule was chosen on.
"""

import argparse
import itertools

import numpy as np

from benchmarks.common import DATA, report
from signals import spline_wavelet
from signals.arrays import Floats
from signals.readers.wfdb_annotations import read_annotated
from signals.spline_wavelet import Event, SplineWavelet

RECORDS = [119, 200, 208, 233]
DEVELOPMENT = [105, 106, 108, 109, 114, 116, 118, 124, 201, 202, 203, 205, 207, 210, 213, 214, 215, 217, 219, 221, 223, 228]  # fmt: skip  # noqa: E501
BEFORE_S, AFTER_S, TOLERANCE_S = 0.1, 0.15, 0.15

EEG_RATE_HZ = 173.61
SPIKE_AND_WAVE = slice(180, 241)


def f1(found_s: Floats, true_s: Floats) -> float:
    """Each true event can be found once."""
    near = np.abs(found_s[:, None] - true_s) <= TOLERANCE_S
    return float(2 * min(near.any(axis=0).sum(), near.any(axis=1).sum()) / sum(near.shape))


def middles_s(events: list[Event]) -> Floats:
    return np.array([event.middle_s for event in events])


def gaussians(duration_s: float) -> list[tuple[SplineWavelet, float]]:
    """Two orders, both signs and four lengths; the best is chosen with the answers in hand."""
    choices = itertools.product((1, 2), (1, -1), (0.7, 1, 1.4, 2))
    return [
        (spline_wavelet.from_sample(sign * spline_wavelet.gaussian(order).values), length * duration_s)
        for order, sign, length in choices
    ]


def ventricular_beats(record: int, at_least: float | None) -> float:
    annotated = read_annotated(DATA / "mitdb" / f"{record}.hea")
    lead = annotated.recording.channels[0]
    assert lead.rate_hz is not None
    y, rate_hz = lead.samples, lead.rate_hz
    true_s = annotated.beats_s[np.array(list(annotated.symbols)) == "V"]
    first_s = true_s[true_s > BEFORE_S][:5]
    samples = [spline_wavelet.fragment(y, rate_hz, time_s - BEFORE_S, time_s + AFTER_S) for time_s in first_s]

    def scored(wavelet: SplineWavelet, duration_s: float, lag_s: float) -> float:
        return f1(middles_s(spline_wavelet.find_events(y, rate_hz, wavelet, duration_s)) - lag_s, true_s)

    duration_s, lag_s = BEFORE_S + AFTER_S, (AFTER_S - BEFORE_S) / 2
    averaged = spline_wavelet.refine(spline_wavelet.from_sample(samples[0]), samples[1:])
    ours = scored(averaged, duration_s, lag_s)
    report(f"{record}: F1 of {len(true_s)} ventricular beats, from five", ours, at_least=at_least)
    if at_least:
        candidates = spline_wavelet.find_candidates(y, rate_hz, averaged, duration_s)
        found_s, scores = middles_s(candidates) - lag_s, np.array([one.score for one in candidates])
        best = max((f1(found_s[scores >= level], true_s), level) for level in np.arange(0.3, 1, 0.01))
        report(f"{record}: at the best threshold, {best[1]:.2f}", best[0])
        report(
            f"{record}: from the first alone",
            scored(spline_wavelet.from_sample(samples[0]), duration_s, lag_s),
        )
        report(
            f"{record}: best Gaussian wavelet",
            max(scored(*choice, lag_s) for choice in gaussians(duration_s)),
        )
    return ours


def planted(background: Floats, wave: Floats, sizes: tuple[float, float], seed: int) -> tuple[Floats, Floats]:
    """Ten copies, stretched by 0.8 to 1.25, whose deviation is `sizes` times the background's."""
    rng, y = np.random.default_rng(seed), background.copy()
    shape = wave - np.linspace(wave[0], wave[-1], len(wave))
    times_s = []
    for slot in np.linspace(100, len(y) - 400, 10):
        count, start = round(len(wave) * rng.uniform(0.8, 1.25)), int(slot + rng.uniform(0, 200))
        copy = np.interp(np.linspace(0, len(wave) - 1, count), np.arange(len(wave)), shape)
        y[start : start + count] += copy / copy.std() * background.std() * rng.uniform(*sizes)
        times_s.append((start + count / 2) / EEG_RATE_HZ)
    return y, np.array(times_s)


def spike_and_wave(sizes: tuple[float, float], at_least: float | None) -> None:
    wave = np.loadtxt(DATA / "eeg" / "seizure-1.txt")[SPIKE_AND_WAVE]
    duration_s = (len(wave) - 1) / EEG_RATE_HZ
    files = sorted((DATA / "eeg").glob("healthy-*.txt"))
    trials = [planted(np.loadtxt(path), wave, sizes, seed) for seed, path in enumerate(files * 4)]

    def scored(wavelet: SplineWavelet, length_s: float) -> float:
        found = (spline_wavelet.find_events(y, EEG_RATE_HZ, wavelet, length_s) for y, _ in trials)
        return float(
            np.mean(
                [f1(middles_s(events), true_s) for events, (_, true_s) in zip(found, trials, strict=True)]
            )
        )

    name = f"EEG, spike and wave at {sizes[0]:g} to {sizes[1]:g} times the background"
    report(f"{name}: F1", scored(spline_wavelet.from_sample(wave), duration_s), at_least=at_least)
    report(f"{name}: Gaussian", max(scored(*choice) for choice in gaussians(duration_s)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--development", action="store_true")
    if parser.parse_args().development:
        scores = [ventricular_beats(record, None) for record in DEVELOPMENT]
        report("Mean F1", float(np.mean(scores)))
        report("Median F1", float(np.median(scores)))
        return
    for record in RECORDS:
        ventricular_beats(record, 0.93)
    spike_and_wave((2, 6), 0.93)
    spike_and_wave((1, 2), None)


if __name__ == "__main__":
    main()
