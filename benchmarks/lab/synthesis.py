"""Synthetic signals against what was asked for, beat templates of real people, and time-frequency scores."""

import numpy as np
from scipy.signal import find_peaks

from benchmarks.common import DATA, report
from signals import time_frequency
from signals.readers import read
from signals.segment import find_timeline
from signals.synthesis.fourier import PAPER_MODEL
from signals.synthesis.generator import SHOWPIECE, Recipe, synthesise
from signals.synthesis.noise import realised_snr_db
from signals.synthesis.rhythm import SWEEP_POWERS, Rhythm, Sweep
from signals.synthesis.templates import beat_templates, modellable_channel


def table_1() -> None:
    wave = PAPER_MODEL.waveform()
    print(
        f"Table 1: variance {wave.var():.5f}, maximum {wave.max():.5f} at {wave.argmax()}, first {wave[0]:.3f}"
    )


def sweep(name: Sweep) -> None:
    """The end rates are those of a polynomial through the peaks' times, read from the samples alone."""
    signal = synthesise(PAPER_MODEL, Recipe(Rhythm(40, 80, name), duration_s=80, rate_hz=250))
    peaks_s = find_peaks(signal.samples, height=2)[0] / 250
    rate = np.polynomial.Polynomial.fit(peaks_s, np.arange(len(peaks_s)), SWEEP_POWERS[name] + 2).deriv()
    for time_s, asked_bpm in ((0, 40), (80, 80)):
        report(
            f"{name} sweep: error at {asked_bpm} bpm, %",
            abs(6000 * rate(time_s) / asked_bpm - 100),
            at_most=1,
        )


def noise() -> None:
    clean = synthesise(PAPER_MODEL, Recipe(duration_s=10)).samples
    errors_db = [
        abs(
            realised_snr_db(
                clean, synthesise(PAPER_MODEL, Recipe(duration_s=10, snr_db=asked, seed=seed)).samples
            )
            - asked
        )
        for asked in (-10, 0, 20, 40)
        for seed in range(10)
    ]
    report("Worst SNR error, dB", max(errors_db), at_most=0.3)


def templates() -> None:
    print("person     beats   templates (commonest) and r: at 0.85 | at 0.90 | at 0.85, cut aligned")
    correlations = []
    for path in sorted((DATA / "icg").glob("*.edf")):
        recording = read(path)
        channel, timeline = modellable_channel(recording), find_timeline(recording)
        surveys = [beat_templates(channel, timeline, threshold) for threshold in (0.85, 0.9)]
        surveys.append(beat_templates(channel, timeline, 0.85, "aligned"))
        fits = [survey.correlation(survey.model(harmonics=9)) for survey in surveys]
        cells = [f"{len(s.counts):3} ({s.counts[0]:3}) {r:.3f}" for s, r in zip(surveys, fits, strict=True)]
        print(f"{path.stem}  {len(surveys[0].peaks_s):5}   {' | '.join(cells)}")
        correlations += fits[:2]
    report("Lowest correlation of nine harmonics with the commonest", min(correlations), at_least=0.97)


def distributions() -> None:
    recipes = {
        "linear sweep": Recipe(Rhythm(40, 80, "linear"), snr_db=20),
        "Hénon": Recipe(Rhythm(variation="henon"), snr_db=20),
        "showpiece": SHOWPIECE,
    }
    for name, recipe in recipes.items():
        for distribution in time_frequency.compare(synthesise(PAPER_MODEL, recipe)).distributions:
            score = distribution.score
            print(
                f"{name:<13}{distribution.name:<13} error {score.error_hz:.3f} Hz, "
                f"found {score.found:.0%}, concentration {score.concentration:.0%}"
            )


if __name__ == "__main__":
    table_1()
    sweep("linear")
    sweep("quadratic")
    noise()
    templates()
    distributions()
