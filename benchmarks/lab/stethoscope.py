"""The pitch and purity of the WAV files of real spectral peaks, and their Dynalet fits beside Fourier's."""

import io

import numpy as np
from scipy.io import wavfile
from scipy.signal.windows import blackmanharris

from benchmarks.common import DATA, report
from signals import dynalet, stethoscope
from signals.readers.spectrum import read_spectrum


def measure(wav: bytes) -> tuple[float, float]:
    """The lowest strong line in Hz, and the power away from its multiples in dB."""
    rate_hz, audio = wavfile.read(io.BytesIO(wav))
    power = np.abs(np.fft.rfft(audio * blackmanharris(len(audio)), 8 * len(audio))) ** 2
    frequencies_hz = np.fft.rfftfreq(8 * len(audio), 1 / rate_hz)
    first = np.argmax(power > 0.01 * power.max())
    line = slice(first, first + 64)
    pitch_hz = np.average(frequencies_hz[line], weights=power[line])
    stray = np.abs(frequencies_hz - np.maximum(np.round(frequencies_hz / pitch_hz), 1) * pitch_hz) > 10
    return float(pitch_hz), float(10 * np.log10(power[stray].sum() / power.sum()))


def main() -> None:
    errors, strays_db = [], []
    for path in sorted((DATA / "spectra").iterdir()):
        spectrum = read_spectrum(path)
        peaks = stethoscope.find_peaks(spectrum.axis, spectrum.intensity)
        models = dynalet.fit_many(
            [stethoscope.cut_peak(spectrum.axis, spectrum.intensity, peak) for peak in peaks]
        )
        report(
            f"{path.name}: median fit of {len(peaks)} peaks, Dynalets, dB",
            np.median([m.snr_db for m in models]),
        )
        report(
            f"{path.name}: Fourier with as many numbers, dB", np.median([m.fourier_snr_db for m in models])
        )
        for model in models:
            for asked_hz in (110, 392, 1234.5, 7000):
                pitch_hz, stray_db = measure(
                    stethoscope.wav_bytes(stethoscope.tone(model.reconstruction, asked_hz))
                )
                errors.append(100 * abs(pitch_hz / asked_hz - 1))
                strays_db.append(stray_db)
    report(f"Worst pitch error of {len(errors)} files, %", max(errors), at_most=0.1)
    report("Most power away from the harmonics, dB", max(strays_db), at_most=-60)


if __name__ == "__main__":
    main()
