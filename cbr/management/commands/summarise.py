import textwrap
from argparse import ArgumentParser
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from cbr.management import recording_flags
from cbr.management.folders import FolderCommand, write
from cbr.pipeline.summary import MEASURES, NEVER_ASSESSED, QUESTIONS, STATES, Section, figures, tables
from cbr.pipeline.words import by_the_clock, clock
from cbr.services.analysis import batches, file_summaries
from cbr.services.base.access import COMMAND_LINE
from cbr.services.library import lookup
from signals import kinds
from signals.errors import InputError
from signals.variability import Person, Phase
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
        recording_flags.add_recording_flags(parser)

    def run_one(self, flags: dict[str, Any]) -> None:
        settings = _settings(flags)
        recording = recording_flags.read_paths(flags["paths"], recording_flags.read_options(flags))
        with self.progress_bar("Summarising") as progress:
            summary = file_summaries.summarise_recording(COMMAND_LINE, recording, settings, progress)
        for warning in summary["warnings"]:
            self.note(warning)
        if flags["output"]:
            write(
                flags["output"],
                file_summaries.as_csv([batches.Outcome(Path(flags["paths"][0]).name, summary)]),
            )
        with by_the_clock(summary["heart_rate"]["time_of_day_s"], summary["quality"]["end_s"]):
            self.answer(summary, _lines(summary))

    def run_many(self, files: dict[str, Path], flags: dict[str, Any]) -> None:
        settings, output = _settings(flags), flags["output"]
        summarise = partial(file_summaries.summarise_recording, COMMAND_LINE)
        with self.progress_bar(f"{len(files)} recordings") as progress:
            outcomes = batches.each_file(
                files,
                recording_flags.read_options(flags),
                lambda recording, share: summarise(recording, settings, share),
                progress,
            )
            reports = self.tabulate(outcomes, file_summaries.as_csv, len(files), output)
        if self.as_json:
            self.answer({"output": output and str(output), "files": reports}, "")

    def in_brief(self, result: Section) -> str:
        return str(result["findings"][0]["text"])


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
