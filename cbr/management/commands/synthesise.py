from argparse import ArgumentParser
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cbr.management import recording_flags
from cbr.management.base import PulseCommand
from cbr.management.lab_flags import add_library_flags, add_to_library, check_library_flags
from cbr.management.recording_flags import number
from cbr.services.base.access import COMMAND_LINE
from cbr.services.lab import synthesis
from signals import time_frequency
from signals.errors import InputError
from signals.segment import find_timeline
from signals.synthesis import export, templates
from signals.synthesis.fourier import PAPER_MODEL, FourierModel
from signals.synthesis.generator import SHOWPIECE, Recipe, synthesise
from signals.synthesis.rhythm import SWEEP_POWERS, VARIATIONS

_NUMBERS = {
    "start_bpm": "the heart rate, or where a sweep starts (60)",
    "end_bpm": "where a sweep ends (80)",
    "spread": "the share by which --variation changes a beat's length (0.1)",
    "breathing_s": "how far breathing swings the beat lengths (0)",
    "beats_per_breath": "beats in a breath (12)",
    "breaths_per_min": "breaths a minute, instead of --beats-per-breath",
    "snr_db": "add white noise at this signal-to-noise ratio",
    "hum_share": "mains hum, as a share of the signal's peak (0)",
    "mains_hz": "the frequency of the hum (50)",
    "duration_s": "the signal's length (80)",
    "output_rate_hz": "samples a second of the signal (250)",
}


class Command(PulseCommand):
    help = (
        "Generate a signal with a known truth, from a recording's commonest beat or from the published model."
    )
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        flag = parser.add_argument
        flag("paths", nargs="*", metavar="FILE", help="an ICG, ECG or pressure recording to model")
        flag("--output", type=Path, metavar="FILE", help="a .csv or .edf; the truth is written beside it")
        flag(
            "--score", action="store_true", help="score three time-frequency distributions against the truth"
        )
        add_library_flags(parser, "beats")

        flag = parser.add_argument_group("the beat").add_argument
        flag("--channel", metavar="NAME", help="the channel to model")
        flag(
            "--threshold",
            type=number,
            default=templates.USUAL_THRESHOLD,
            help="correlation to join a template",
        )
        flag("--cut", choices=templates.BOUNDARIES, help="at the minima, or aligned on the peaks")
        flag("--template", type=int, default=1, metavar="N", help="1 is the commonest")
        flag("--harmonics", type=int, metavar="N", help="9 for an ICG, 12 for a pressure, 40 for an ECG")

        flag = parser.add_argument_group("the signal").add_argument
        flag("--recipe", type=Path, metavar="FILE", help="start from the .recipe.json of an earlier signal")
        flag("--showpiece", action="store_true", help="start from the settings of the paper's last figure")
        flag("--sweep", choices=SWEEP_POWERS)
        flag("--there-and-back", action="store_true", default=None, help="sweep back to the first rate")
        flag("--variation", choices=VARIATIONS)
        for name, meaning in _NUMBERS.items():
            flag(f"--{name.replace('_', '-')}", type=number, metavar="X", help=meaning)
        flag("--seed", type=int, metavar="N")
        recording_flags.add_recording_flags(parser)

    def run(self, **flags: Any) -> None:
        check_library_flags(flags)
        model, recipe = PAPER_MODEL, SHOWPIECE if flags["showpiece"] else Recipe()
        if flags["recipe"]:
            model, recipe = export.read_recipe(flags["recipe"].read_bytes())
        changes = flags | {"rate_hz": flags["output_rate_hz"]}
        recipe = Recipe.from_dict(recipe.as_dict() | {k: v for k, v in changes.items() if v is not None})
        self._check(flags, recipe)
        found: dict[str, Any] = {}
        if flags["paths"]:
            model, found["templates"] = self._modelled(flags)
        elif flags["harmonics"] is not None:
            model = model.truncated(flags["harmonics"])
        signal = synthesise(model, recipe)
        found |= {"model": model.as_dict(), "recipe": recipe.as_dict(), "beats_s": signal.beats_s.tolist()}
        found["snr_db"] = signal.snr_db
        if flags["score"]:
            scored = time_frequency.compare(signal).distributions
            found["scores"] = {one.name: asdict(one.score) for one in scored}
        output = flags["output"]
        files = export.export_files(signal, output.suffix[1:].lower(), output.stem) if output else {}
        found["files"] = [str(output.with_name(name)) for name in files]
        for path, content in zip(found["files"], files.values(), strict=True):
            Path(path).write_bytes(content)
        found |= add_to_library(self, flags, lambda *names: synthesis.add_beats(COMMAND_LINE, signal, *names))
        self.answer(found, _lines(found))

    def _check(self, flags: dict[str, Any], recipe: Recipe) -> None:
        """Refuse settings that would do nothing, and an output that would replace the input."""
        if flags["end_bpm"] is not None and recipe.rhythm.sweep == "constant":
            raise InputError("--end-bpm belongs to a sweep; add --sweep linear or --sweep quadratic.")
        if flags["rate_hz"] and not flags["paths"]:
            raise InputError(
                "--rate-hz is the rate of a file to model; set the signal's with --output-rate-hz."
            )
        if flags["output"] and flags["output"].resolve() in {Path(path).resolve() for path in flags["paths"]}:
            raise InputError("The output would replace the recording; give it another name.")

    def _modelled(self, flags: dict[str, Any]) -> tuple[FourierModel, dict[str, Any]]:
        recording = recording_flags.read_paths(flags["paths"], recording_flags.read_options(flags))
        channel = templates.modellable_channel(recording, flags["channel"])
        timeline = find_timeline(recording, recording_flags.segment_options(flags))
        for warning in (*recording.warnings, *timeline.warnings):
            self.note(warning)
        beats = templates.beat_templates(channel, timeline, flags["threshold"], flags["cut"])
        model = beats.model(flags["template"] - 1, flags["harmonics"])
        return model, {
            "channel": channel.name,
            "counts": beats.counts.tolist(),
            "peaks_s": beats.peaks_s.tolist(),
            "template_of_beat": (beats.assignment + 1).tolist(),
            "correlation": beats.correlation(model, flags["template"] - 1),
        }


def _lines(found: dict[str, Any]) -> Iterator[str]:
    if beats := found.get("templates"):
        counts = beats["counts"]
        yield f"{beats['channel']}: {sum(counts):,} beats in {len(counts):,} templates, the commonest of {counts[0]:,}"
        yield f"{len(found['model']['a'])} harmonics correlate {beats['correlation']:.3f} with the chosen one"
    yield f"{len(found['beats_s']):,} synthetic beats in {found['recipe']['duration_s']:g} s"
    for name, score in found.get("scores", {}).items():
        yield (
            f"  {name:<13} error {score['error_hz']:.3f} Hz, found {score['found']:.0%}, "
            f"concentration {score['concentration']:.0%}"
        )
    yield from (f"Wrote {path}" for path in found["files"])
    if "added" in found:
        yield f"{found['added']:,} cases added, {found['duplicates']:,} already there."
    elif not found["files"]:
        yield "Nothing was kept; add --output FILE or --library NAME."
