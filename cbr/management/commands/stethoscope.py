from argparse import ArgumentParser
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cbr.management.base import PulseCommand
from cbr.management.lab_flags import add_library_flags, add_to_library, check_library_flags
from cbr.management.recording_flags import number
from cbr.services.base.access import COMMAND_LINE
from cbr.services.lab import spectra
from signals import stethoscope
from signals.errors import InputError
from signals.readers import ReadOptions
from signals.readers.spectrum import read_spectrum
from signals.stethoscope import Playing


class Command(PulseCommand):
    help = "Find the peaks of an NMR or mass spectrum, fit them by Dynalets beside Fourier, and write their sound."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        flag = parser.add_argument
        flag(
            "path",
            type=Path,
            metavar="FILE",
            help="two columns: the axis, rising or falling, and the intensity",
        )
        flag("--output", type=Path, metavar="FILE", help="the WAV file to write, with the peaks in sequence")
        flag("--peaks", type=int, default=12, metavar="N", help="take the N most prominent peaks (12)")
        flag("--at", type=number, action="append", metavar="X", help="take the peak nearest to X instead")
        flag("--components", type=int, default=2, metavar="N", help="limit cycles in each fit (2)")
        flag("--pitch-hz", type=number, default=Playing.pitch_hz, metavar="HZ", help="the pitch (392)")
        flag("--note-s", type=number, default=Playing.note_s, metavar="S", help="the length of each note (1)")
        flag(
            "--octaves",
            type=number,
            default=Playing.octaves,
            metavar="N",
            help="rise in pitch along the axis",
        )
        flag("--voice", choices=stethoscope.VOICES, default=Playing.voice, help="which wave is heard")
        flag("--decimal", metavar="MARK", help="comma if 72,75 is one value, point if it is two")
        flag("--encoding", help="of a text that is not Unicode, such as cp1250")
        flag("--sheet", metavar="NAME", help="which sheet of a workbook")
        add_library_flags(parser, "peaks")
        flag("--subject", metavar="PSEUDONYM", help="whose cases those are")

    def run(self, **flags: Any) -> None:
        check_library_flags(flags)
        if flags["output"] and flags["output"].suffix.lower() != ".wav":
            raise InputError("The sound is written as WAV; end the output's name in .wav.")
        spectrum = read_spectrum(flags["path"], ReadOptions.from_dict(flags))
        for warning in spectrum.warnings:
            self.note(warning)
        columns = spectrum.axis, spectrum.intensity
        peaks = [stethoscope.peak_near(*columns, position) for position in flags["at"] or []]
        peaks = peaks or stethoscope.find_peaks(*columns, flags["peaks"])
        fitted = stethoscope.fit_peaks(spectrum, peaks, flags["components"])
        playing = Playing(flags["pitch_hz"], flags["note_s"], flags["octaves"], flags["voice"])
        if flags["output"]:
            flags["output"].write_bytes(playing.wav(spectrum, fitted))
        found = {
            "axis": spectrum.axis_name,
            "peaks": list(map(_facts, fitted, playing.pitches_hz(spectrum, fitted).tolist())),
            "file": flags["output"] and str(flags["output"]),
        }
        found |= add_to_library(
            self,
            flags,
            lambda *names: spectra.add_peaks(COMMAND_LINE, fitted, *names, subject=flags["subject"]),
        )
        self.answer(found, _lines(found))


def _facts(fitted: stethoscope.FittedPeak, pitch_hz: float) -> dict[str, Any]:
    return asdict(fitted.peak) | {
        "pitch_hz": pitch_hz,
        "parameters": [float(value) for value in fitted.model.encode()],
        "dynalet_snr_db": float(fitted.model.snr_db),
        "fourier_snr_db": float(fitted.model.fourier_snr_db),
    }


def _lines(found: dict[str, Any]) -> Iterator[str]:
    yield f"{'position':>12} {'height':>12} {'width':>10} {'Dynalets':>11} {'Fourier':>11} {'pitch':>10}"
    for peak in found["peaks"]:
        yield (
            "{position:12.6g} {height:12.6g} {width:10.3g} {dynalet_snr_db:8.1f} dB {fourier_snr_db:8.1f} dB "
            "{pitch_hz:7.0f} Hz"
        ).format(**peak)
    if found["file"]:
        yield f"Wrote {found['file']}"
    if "added" in found:
        yield f"{found['added']:,} cases added, {found['duplicates']:,} already there."
