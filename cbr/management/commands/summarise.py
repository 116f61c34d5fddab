import textwrap
from argparse import ArgumentParser
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from cbr.management import _subject_flags, recording_flags
from cbr.management.folders import FolderCommand, write
from cbr.pipeline.summary import MEASURES, NEVER_ASSESSED, QUESTIONS, STATES, Section, figures, tables
from cbr.pipeline.words import by_the_clock, clock
from cbr.services.analysis import batches, file_summaries
from cbr.services.base.access import COMMAND_LINE
from cbr.services.library import lookup
from signals import kinds
from signals.arrays import Progress, part_of
from signals.errors import InputError
from signals.readers import Matching, SubjectRow, records_among
from signals.variability import DETRENDS, STANDARD_SPECTRUM, Person, Phase, SpectralSettings
from signals.variability.phases import rates_in, schedule
from signals.variability.reference import SEXES
from signals.variability.valsalva import LANDMARKS

_WIDTH = 100
_OF_A_SCHEDULE = {
    "--schedule-start-s": (0, "start of the first step"),
    "--step-s": (120, "length of each step"),
    "--rest-s": (0, "rest between two steps"),
}


class Command(FolderCommand):
    help = (
        "Say what a recording shows: rhythm, beats, variability, breathing and pressure. A folder gives CSV."
    )
    table_start = b"file,duration_s,usable_share"

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        flag = parser.add_argument
        flag("--age", type=recording_flags.number, metavar="YEARS", help="for the reference ranges")
        flag("--sex", choices=SEXES, help="for the reference ranges")
        flag("--phase", nargs=3, action="append", metavar=("NAME", "FROM", "TO"), help="a phase, in seconds")
        flag("--schedule", metavar="RATES", help="steps of paced breathing, in breaths a minute: 6.5,6,5.5")
        for name, (default, meaning) in _OF_A_SCHEDULE.items():
            flag(
                name,
                type=recording_flags.number,
                default=default,
                metavar="S",
                help=f"{meaning} (default: {default})",
            )
        flag(
            "--landmark",
            nargs=2,
            action="append",
            metavar=("NAME", "AT"),
            help=f"move a landmark of a Valsalva manoeuvre: {', '.join(LANDMARKS)}",
        )
        flag("--library", action="append", metavar="NAME", help="in place of the default library of its kind")
        _subject_flags.add_subject_flags(parser)
        _add_spectral_flags(parser)
        recording_flags.add_recording_flags(parser)

    def run(self, **flags: Any) -> None:
        if (
            flags["subjects"]
            and flags["output"]
            and Path(flags["subjects"]).resolve() == flags["output"].resolve()
        ):
            raise InputError("The output would overwrite the subject table; give --output another name.")
        super().run(**flags)

    def run_one(self, flags: dict[str, Any]) -> None:
        files = records_among([Path(path) for path in flags["paths"]])
        matching = _subject_flags.matched_subjects(files, flags, self.note)
        name = next(iter(files), flags["paths"][0])
        row = matching.rows[name] if matching else None
        settings = _settings(flags).with_row(row)
        recording = recording_flags.read_paths(flags["paths"], recording_flags.read_options(flags))
        with self.progress_bar("Summarising") as progress:
            summary = file_summaries.summarise_recording(COMMAND_LINE, recording, settings, progress)
        for warning in summary["warnings"]:
            self.note(warning)
        if flags["output"]:
            name = name if matching else Path(flags["paths"][0]).name
            write(flags["output"], _table(matching)([batches.Outcome(name, summary)]))
        with by_the_clock(summary["heart_rate"]["time_of_day_s"], summary["quality"]["end_s"]):
            self.answer(summary | (file_summaries.about(row) if row else {}), _lines(summary))

    def run_many(self, files: dict[str, Path], flags: dict[str, Any]) -> None:
        files, output = _subject_flags.without_the_table(files, flags), flags["output"]
        matching = _subject_flags.matched_subjects(files, flags, self.note)
        with self.progress_bar(f"{len(files)} recordings") as progress:
            outcomes = _outcomes(files, matching.rows if matching else {}, flags, progress)
            reports = self.tabulate(outcomes, _table(matching), len(files), output)
        answer = {"output": output and str(output), "files": reports}
        if matching:
            answer |= {
                "files": [one | file_summaries.about(matching.rows.get(one["file"])) for one in reports],
                "unmatched_rows": [row.name for row in matching.unmatched_rows],
                "unmatched_files": matching.unmatched_files,
            }
        if self.as_json:
            self.answer(answer, "")

    def in_brief(self, result: Section) -> str:
        return str(result["findings"][0]["text"])


def _add_spectral_flags(parser: ArgumentParser) -> None:
    flag = parser.add_argument_group("the spectrum of the intervals").add_argument
    for name, band_hz in {"lf": STANDARD_SPECTRUM.lf_hz, "hf": STANDARD_SPECTRUM.hf_hz}.items():
        meaning = "the {} band (default: {:g} {:g})".format(name.upper(), *band_hz)
        flag(f"--{name}-hz", type=recording_flags.number, nargs=2, metavar=("FROM", "TO"), help=meaning)
    flag("--detrend", choices=list(DETRENDS), help="what is taken out of each window (default: linear)")
    meaning = f"of --detrend smoothness (default: {STANDARD_SPECTRUM.smoothing:g})"
    flag("--smoothing", type=recording_flags.number, metavar="LAMBDA", help=meaning)


def _outcomes(
    files: dict[str, Path], rows: dict[str, SubjectRow], flags: dict[str, Any], progress: Progress
) -> Iterator[batches.Outcome]:
    settings, read_options = _settings(flags), recording_flags.read_options(flags)

    def of_file(done: int, name: str) -> Iterator[batches.Outcome]:
        own = settings.with_row(rows.get(name))
        return batches.each_file(
            {name: files[name]},
            read_options,
            lambda recording, share: file_summaries.summarise_recording(COMMAND_LINE, recording, own, share),
            part_of(progress, done / len(files), (done + 1) / len(files)),
        )

    return (outcome for done, name in enumerate(files) for outcome in of_file(done, name))


def _table(matching: Matching[str] | None) -> Callable[[Iterable[batches.Outcome]], Iterable[str]]:
    """Return what writes the CSV: a row for each recording, and with a subject table for each phase too."""
    if matching is None:
        return file_summaries.as_csv
    names = list(dict.fromkeys(name for row in matching.rows.values() for name in row.fields))
    return lambda outcomes: file_summaries.as_tidy_csv(
        ((one, matching.rows.get(one.file)) for one in outcomes), names
    )


def _settings(flags: dict[str, Any]) -> file_summaries.Settings:
    try:
        phases = [Phase(name, float(start_s), float(end_s)) for name, start_s, end_s in flags["phase"] or []]
    except ValueError:
        raise InputError("A phase's times are not numbers; give it as in --phase Standing 320 520.") from None
    try:
        landmarks = [(name, float(time_s)) for name, time_s in flags["landmark"] or []]
    except ValueError:
        raise InputError("A landmark's time is no number; give it as in --landmark iii 44.3.") from None
    if flags["schedule"] is not None:
        phases += schedule(
            rates_in(flags["schedule"]), flags["schedule_start_s"], flags["step_s"], flags["rest_s"]
        )
    return file_summaries.Settings(
        recording_flags.segment_options(flags),
        Person(flags["age"], flags["sex"]),
        phases,
        [lookup.named(COMMAND_LINE, name) for name in flags["library"] or []],
        landmarks,
        SpectralSettings.from_dict(flags),
    )


def _lines(summary: Section) -> Iterator[str]:
    for finding in summary["findings"]:
        mark = "! " if finding["attention"] else "- "
        yield textwrap.fill(finding["text"], _WIDTH, initial_indent=mark, subsequent_indent="  ")
    yield "\nLooked for"
    for question, check in summary["checks"].items():
        why = f" {check['reason']}" if check["state"] == "not_judged" else ""
        line = f"{STATES[check['state']]:<12}{QUESTIONS[question]}.{why}"
        yield textwrap.fill(line, _WIDTH, initial_indent="  ", subsequent_indent=" " * 14)
    if summary["look_first"]:
        yield "\nLook at these first"
        for one in summary["look_first"]:
            yield f"  {clock(one['start_s']):>8}  {kinds.get(one['kind']).noun} {one['number']}: {one['text']}"
    yield "\nFigures"
    for name, value in figures(summary).items():
        if value is not None:
            yield f"  {MEASURES[name].caption:<26}{MEASURES[name].shown(value):>9} {MEASURES[name].unit}".rstrip()
    tabled = {
        "Steps": tables.steps,
        "Valsalva": tables.manoeuvres,
        "Phases": tables.phases,
        "Hours": tables.hours,
    }
    for title, table_of in tabled.items():
        if table := table_of(summary):
            yield f"\n{title}"
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            for first, *cells in table:
                numbers = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
                yield "  " + "  ".join([first.ljust(widths[0]), *numbers])
    libraries = ", ".join(summary["quality"]["libraries"].values())
    yield f"\nCompared with {libraries or 'no library'}. This describes the recording and is no diagnosis."
    yield textwrap.fill(NEVER_ASSESSED, _WIDTH)
