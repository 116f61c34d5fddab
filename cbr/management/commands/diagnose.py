from argparse import ArgumentParser
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from cbr.management import recording_flags
from cbr.management.base import PulseCommand
from cbr.models import Library
from cbr.pipeline.rhythm import Rhythm
from cbr.services.analysis import batches, diagnosis
from cbr.services.base.access import COMMAND_LINE
from cbr.services.library import libraries, lookup, snapshots
from signals import kinds
from signals.errors import InputError
from signals.readers import records_among


class Command(PulseCommand):
    help = "Rank the classes for each breath or beat of a recording, or of every recording in a folder."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "paths", nargs="+", metavar="PATH", help="a file, a record's files, a folder, or - for a pipe"
        )
        parser.add_argument("--library", default=libraries.DEFAULT, help="default: %(default)s")
        parser.add_argument("--method", default="learned", help="default: %(default)s")
        parser.add_argument(
            "--output",
            "--csv",
            "--out",
            "-o",
            type=Path,
            help="write CSV here; a folder's is otherwise printed",
        )
        recording_flags.add_recording_flags(parser)

    def run(self, **flags: Any) -> None:
        snapshots.check_method(flags["method"])
        paths = [Path(path) for path in flags["paths"]]
        files = records_among(paths)
        if len(files) > 1 or any(path.is_dir() for path in paths):
            self._diagnose_many(files, flags)
        else:
            self._diagnose_one(flags)

    def _diagnose_one(self, flags: dict[str, Any]) -> None:
        output = flags["output"]
        if output and output.resolve() in [Path(path).resolve() for path in flags["paths"]]:
            raise InputError("The output would overwrite the recording; give --output another name.")
        options = recording_flags.segment_options(flags)
        recording = recording_flags.read_paths(flags["paths"], recording_flags.read_options(flags))
        library = lookup.named(COMMAND_LINE, flags["library"])
        with self.progress_bar("Analysing") as progress:
            result = diagnosis.diagnose_recording(
                COMMAND_LINE, library, recording, options, flags["method"], progress
            ).as_json()
        for warning in result["warnings"]:
            self.note(warning)
        if output:
            _write(output, batches.as_csv(library, [batches.Outcome(Path(flags["paths"][0]).name, result)]))
        self.answer(result, _lines(library, result))

    def _diagnose_many(self, files: dict[str, Path], flags: dict[str, Any]) -> None:
        output = flags["output"]
        files = _without_earlier_output(files, output)
        if not files:
            raise InputError("The folder holds no recordings; check its name.")
        settings = (
            flags["method"],
            recording_flags.read_options(flags),
            recording_flags.segment_options(flags),
        )
        library = lookup.named(COMMAND_LINE, flags["library"])
        reports: list[dict[str, Any]] = []
        with self.progress_bar(f"{len(files)} recordings") as progress:
            outcomes = batches.diagnose_files(COMMAND_LINE, library, files, *settings, progress)
            lines = batches.as_csv(library, self._reported(outcomes, reports, len(files)))
            if output:
                _write(output, lines)
            else:
                for line in lines:
                    self.stdout.write("" if self.as_json else line, ending="")
        failed = sum(bool(report["error"]) for report in reports)
        if failed == len(reports):
            raise InputError(f"None of the {failed} recordings could be analysed; the reasons are above.")
        self.note(
            f"{len(reports) - failed} analysed, {failed} failed" + (f"; see {output}." if output else ".")
        )
        if self.as_json:
            self.answer({"library": library.name, "output": output and str(output), "files": reports}, "")

    def _reported(
        self, outcomes: Iterable[batches.Outcome], reports: list[dict[str, Any]], total: int
    ) -> Iterator[batches.Outcome]:
        for number, outcome in enumerate(outcomes, 1):
            result = outcome.result or {"segments": []}
            self.note(
                f"[{number}/{total}] {outcome.file}: {outcome.error or str(len(result['segments'])) + ' ranked'}"
            )
            reports.append(
                {"file": outcome.file, "error": outcome.error or None} | (result if self.as_json else {})
            )
            yield outcome


def _without_earlier_output(files: dict[str, Path], output: Path | None) -> dict[str, Path]:
    """The output may lie in the folder and be written again, but it may not replace a recording."""
    kept = {name: path for name, path in files.items() if not (output and path.resolve() == output.resolve())}
    if output and len(kept) < len(files):
        with output.open("rb") as file:
            if not file.read(20).removeprefix(b"\xef\xbb\xbf").startswith(b"file,segment"):
                raise InputError("The output would overwrite a recording; give --output another name.")
    return kept


def _write(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.writelines(lines)


def _percent(probability: float) -> str:
    return ">99%" if probability > 0.99 else "<1%" if probability < 0.01 else f"{probability:.0%}"


def _lines(library: Library, result: dict[str, Any]) -> Iterator[str]:
    origin = ", synthetic cases" if library.synthetic else ""
    yield f"Library {library.name} (revision {result['revision']}{origin}), method {result['method']}"
    noun = kinds.get(library.kind).noun.capitalize()
    for number, segment in enumerate(result["segments"], 1):
        ranking = ", ".join(
            f"{ranked['label']} {_percent(ranked['probability'])}" for ranked in segment["ranking"][:3]
        )
        remark = " (unlike every case)" if segment["unfamiliar"] else ""
        remark += " (in fibrillation)" if segment["in_fibrillation"] else ""
        yield f"{noun} {number:>4}  {segment['start_s']:8.1f} to {segment['end_s']:8.1f} s  {ranking}{remark}"
    if result["rhythm"]:
        yield from _rhythm_lines(Rhythm.from_json(result["rhythm"]))


def _rhythm_lines(rhythm: Rhythm) -> Iterator[str]:
    for episode in rhythm.episodes:
        yield f"Episode of {episode.label} from {episode.start_s:.1f} s, for {episode.length_s:.0f} s"
    for label, share in rhythm.burden.items():
        yield f"Burden of {label}: {share:.1%}"
    for pause in rhythm.pauses:
        yield f"{pause.title.capitalize()} from {pause.start_s:.1f} s, for {pause.length_s:.1f} s"
