import json
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import orjson

from cbr.management import recording_flags
from cbr.management._subject_flags import add_subject_flags, matched_subjects, without_the_table
from cbr.management.folders import FolderCommand, write
from cbr.models import Library
from cbr.pipeline.interpretation import Count, Rhythm
from cbr.pipeline.ranking import ClassEvidence, Differential
from cbr.services.analysis import batches, diagnosis, visits
from cbr.services.analysis.file_summaries import Settings
from cbr.services.base.access import COMMAND_LINE
from cbr.services.library import lookup, public_sets, snapshots
from signals import kinds
from signals.arrays import Progress, part_of
from signals.errors import InputError
from signals.readers import SubjectRow
from signals.recording import Recording
from signals.segment.types import SegmentOptions
from signals.variability import Person
from signals.variability.reference import SEXES

_OF_A_VISIT = ("age", "sex", "subject", "phase", "subjects")
_encode = json.JSONEncoder(allow_nan=False, check_circular=False).encode


class Command(FolderCommand):
    help = (
        "Rank the classes for each breath or beat of a recording, or for the whole visit. A folder gives CSV."
    )
    table_start = b"file,segment"
    no_result = {"segments": []}

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--library", help="default: the default library of breaths")
        parser.add_argument("--method", default="learned", help="default: %(default)s")
        parser.add_argument(
            "--evidence", action="store_true", help="list the cases that voted for each class"
        )
        flag = parser.add_argument_group("for a library of visits").add_argument
        flag("--age", type=recording_flags.number, metavar="YEARS")
        flag("--sex", choices=SEXES)
        flag("--subject", default="", help="the pseudonym, whose own visits do not vote")
        flag("--phase", default="", metavar="NAME", help="compare this marked phase alone")
        add_subject_flags(parser)
        recording_flags.add_recording_flags(parser)

    def run(self, **flags: Any) -> None:
        snapshots.check_method(flags["method"])
        super().run(**flags)

    def _library(self, flags: dict[str, Any]) -> Library:
        library = lookup.named_or_default(COMMAND_LINE, flags["library"])
        if not library.of_visits and (given := [name for name in _OF_A_VISIT if flags[name]]):
            raise InputError(f"--{given[0]} goes only with a library of visits; name one with --library.")
        if advice := public_sets.advice(library):
            self.note(advice)
        return library

    def run_one(self, flags: dict[str, Any]) -> None:
        output = flags["output"]
        options = recording_flags.segment_options(flags)
        recording = recording_flags.read_paths(flags["paths"], recording_flags.read_options(flags))
        library = self._library(flags)
        # A Holter's differentials would take gigabytes as dictionaries.
        shown = partial(_shown, evidence=flags["evidence"])
        form = Differential.as_json if output else _encoded if self.as_json else shown
        name = flags["paths"][0]
        matching = matched_subjects({name: Path(name)}, flags, self.note)
        diagnose = (
            _of_a_visit(flags, matching.rows[name] if matching else None)
            if library.of_visits
            else diagnosis.diagnose_recording
        )
        with self.progress_bar("Analysing") as progress:
            answer = diagnose(COMMAND_LINE, library, recording, options, flags["method"], progress)
            result = answer.as_json(form)
        for warning in result["warnings"]:
            self.note(warning)
        if output:
            write(output, batches.as_csv(library, [batches.Outcome(Path(flags["paths"][0]).name, result)]))
        if form is _encoded:
            self._print_encoded(result, answer.counts())
        else:
            self.answer(result, _lines(library, result))

    def _print_encoded(self, result: dict[str, Any], counts: list[Count]) -> None:
        segments = result.pop("segments")
        self.stdout.write(_encode(result).removesuffix("}") + ', "segments": [', ending="")
        endings = {count: "," + _encode(diagnosis.counted(count))[1:] for count in set(counts)}
        for number, (segment, count) in enumerate(zip(segments, counts, strict=True)):
            self.stdout.write(", " * (number > 0) + segment[:-1] + endings[count], ending="")
        self.stdout.write("]}")

    def run_many(self, files: dict[str, Path], flags: dict[str, Any]) -> None:
        output = flags["output"]
        settings = (
            flags["method"],
            recording_flags.read_options(flags),
            recording_flags.segment_options(flags),
        )
        library = self._library(flags)
        files = without_the_table(files, flags)
        rows = matching.rows if (matching := matched_subjects(files, flags, self.note)) else {}
        with self.progress_bar(f"{len(files)} recordings") as progress:
            if library.of_visits:
                outcomes = _visits(library, files, rows, flags, progress)
            else:
                outcomes = batches.diagnose_files(COMMAND_LINE, library, files, *settings, progress)
            reports = self.tabulate(outcomes, partial(batches.as_csv, library), len(files), output)
        if self.as_json:
            self.answer({"library": library.name, "output": output and str(output), "files": reports}, "")

    def in_brief(self, result: dict[str, Any]) -> str:
        return f"{len(result['segments'])} ranked"


def _of_a_visit(flags: dict[str, Any], row: SubjectRow | None) -> Callable[..., diagnosis.Answer]:
    """`visits.diagnose` for the person of the row, or else of the flags."""
    person = Settings(SegmentOptions(), Person(flags["age"], flags["sex"])).with_row(row).person
    subject, phase = (row.subject, visits.phase_in(row)) if row else (flags["subject"], "")
    return partial(visits.diagnose, person=person, subject=subject, phase=phase or flags["phase"])


def _visits(
    library: Library,
    files: dict[str, Path],
    rows: dict[str, SubjectRow],
    flags: dict[str, Any],
    progress: Progress,
) -> Iterator[batches.Outcome]:
    snapshots.current(library, flags["method"])  # a fault of the library is not one of each file
    reading, options = recording_flags.read_options(flags), recording_flags.segment_options(flags)

    def work(name: str, recording: Recording, share: Progress) -> dict[str, Any]:
        diagnose = _of_a_visit(flags, rows.get(name))
        return diagnose(COMMAND_LINE, library, recording, options, flags["method"], share).as_json()

    for done, (name, path) in enumerate(files.items()):
        share = part_of(progress, done / len(files), (done + 1) / len(files))
        yield from batches.each_file({name: path}, reading, partial(work, name), share)


def _encoded(differential: Differential) -> str:
    """The differential as JSON in ASCII.

    orjson writes a Holter's numbers ten times as fast, but cannot escape what a console may not show.
    """
    quick = orjson.dumps(plain := differential.as_json())
    return quick.decode() if quick.isascii() else _encode(plain)


def _shown(differential: Differential, evidence: bool) -> dict[str, Any]:
    whole = differential.as_json()
    shown = {key: whole[key] for key in ("start_s", "end_s", "unfamiliar", "in_fibrillation")}
    return shown | {"ranking": whole["ranking"][:3], "evidence": whole["evidence"] if evidence else []}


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
        if segment["reason"] and (segment["counted"] or not segment["unfamiliar"]):
            counted = f"Counts as {segment['counted']}" if segment["counted"] else "Not counted"
            remark += f"  {counted}: {segment['reason']}"
        yield f"{noun} {number:>4}  {segment['start_s']:8.1f} to {segment['end_s']:8.1f} s  {ranking}{remark}"
        yield from map(_evidence_line, segment["evidence"])
    if result["rhythm"]:
        yield from _rhythm_lines(Rhythm.from_json(result["rhythm"]))


def _evidence_line(evidence: ClassEvidence) -> str:
    cases = ", ".join(
        f"{case['case_id']}" + (f" (same {case['same']})" if case["same"] else "")
        for case in evidence["cases"]
    )
    vote = f"    {evidence['label']}: {_percent(evidence['share'])} of the vote from {evidence['voters']:,}"
    return (
        vote + (" case" if evidence["voters"] == 1 else " cases") + (f"; heaviest {cases}" if cases else "")
    )


def _rhythm_lines(rhythm: Rhythm) -> Iterator[str]:
    for episode in rhythm.episodes:
        yield f"Episode of {episode.label} from {episode.start_s:.1f} s, for {episode.length_s:.0f} s"
    for label, share in rhythm.burden.items():
        yield f"Burden of {label}: {share:.1%}"
    for pause in rhythm.pauses:
        yield f"{pause.title.capitalize()} from {pause.start_s:.1f} s, for {pause.length_s:.1f} s"
