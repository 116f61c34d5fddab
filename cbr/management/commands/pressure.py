from argparse import ArgumentParser
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cbr.management import recording_flags
from cbr.management.base import PulseCommand
from cbr.services.analysis.pressure import batch, tables
from cbr.services.base.spreadsheets import csv_lines
from signals import pressure, sbsa
from signals.arrays import part_of
from signals.errors import InputError
from signals.readers import records_among
from signals.segment.heart.rate import EXCLUDED
from signals.segment.types import Gap

_INDICES = pressure.INDICES | pressure.REFLEX_INDICES


class Command(PulseCommand):
    help = "Measure every pulse of pressure recordings, and compare two stretches within and over them."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        number, flag = recording_flags.number, parser.add_argument
        flag("paths", nargs="+", metavar="PATH", help="recordings, a subject each; a folder; or - for a pipe")
        flag("--channel", metavar="NAME", help="default: the first arterial pressure")
        flag(
            "--stretch",
            nargs=3,
            action="append",
            default=[],
            metavar=("[FILE=]NAME", "FROM", "TO"),
            help="a condition and its times in seconds, for every file or for one; give two conditions",
        )
        flag(
            "--excluded-s",
            type=number,
            nargs=2,
            action="append",
            default=[],
            metavar=("FROM", "TO"),
            help="leave this out",
        )
        flag("--table", choices=batch.TABLES, help="give this table as CSV (with --output, default: pulses)")
        flag("--output", "-o", type=Path, help="write the table here instead of printing it")
        flag("--pulse", type=int, default=1, metavar="N", help="whose solitons (default: %(default)s)")
        settings = parser.add_argument_group("SBSA")
        rule = settings.add_mutually_exclusive_group().add_argument
        rule("--components", type=int, metavar="N", help=f"solitons a pulse (default: {sbsa.COMPONENTS})")
        rule("--chi", type=number, help="a fixed χ, per mmHg·s²")
        rule("--target-error", type=number, metavar="SHARE", help="such as 0.02")
        settings.add_argument(
            "--systolic-components", type=int, choices=(2, 3), default=sbsa.SYSTOLIC_COMPONENTS
        )
        recording_flags.add_reading_flags(parser)

    def run(self, **flags: Any) -> None:
        output, paths = flags["output"], [Path(path) for path in flags["paths"]]
        files = records_among(paths)
        if output and output.resolve() in [path.resolve() for path in (*paths, *files.values())]:
            raise InputError("The output would overwrite a recording; give --output another name or folder.")
        if not files:
            raise InputError("The folder holds no recordings; check its name.")
        several = len(files) > 1 or any(path.is_dir() for path in paths)
        sources = {name: [str(path)] for name, path in files.items()}
        stretches = batch.stretches_by_file(list(files), [_stretch(*given) for given in flags["stretch"]])
        reports, failures = self._measure(
            sources if several else {next(iter(files)): flags["paths"]}, stretches, flags
        )
        for warning in (warnings := batch.warnings(reports)):
            self.note(warning)
        if output or (flags["table"] and not self.as_json):
            lines = csv_lines(*batch.table(flags["table"] or "pulses", reports))
            if not output:
                self.stdout.writelines(lines)
                return
            output.write_text("".join(lines), encoding="utf-8-sig", errors="replace", newline="")
        answer = _as_json(reports) | {"failures": failures, "warnings": warnings} if self.as_json else {}
        self.answer(answer, _lines(reports))

    def _measure(
        self,
        sources: dict[str, list[str]],
        stretches: dict[str, list[pressure.Stretch]],
        flags: dict[str, Any],
    ) -> tuple[list[batch.Report], dict[str, str]]:
        """Among several files, one that cannot be measured is named and left out."""
        settings = pressure.SbsaSettings(**{name: flags[name] for name in asdict(pressure.SbsaSettings())})
        options, excluded = recording_flags.read_options(flags), [_gap(*ends) for ends in flags["excluded_s"]]
        pulse = flags["pulse"] if flags["table"] == "solitons" else None
        reports, failures = [], {}
        with self.progress_bar("Measuring the pulses") as progress:
            for done, (name, paths) in enumerate(sources.items()):
                share = part_of(progress, done / len(sources), (done + 1) / len(sources))
                try:
                    recording = recording_flags.read_paths(paths, options)
                    measured = pressure.measure(recording, flags["channel"], settings, excluded, share)
                    reports.append(batch.report(name, recording, measured, settings, stretches[name], pulse))
                except InputError as error:
                    if len(sources) == 1:
                        raise
                    failures[name] = str(error)
                    self.note(f"{name} is left out: {error}")
        if not reports:
            raise InputError(
                f"None of the {len(sources)} recordings could be measured; the reasons are above."
            )
        return reports, failures


def _stretch(name: str, start: str, end: str) -> tuple[str, pressure.Stretch]:
    file, _, condition = name.rpartition("=")
    try:
        return file, pressure.Stretch(
            condition.strip(), recording_flags.number(start), recording_flags.number(end)
        )
    except ValueError:
        raise InputError(
            f"The times of “{name}” are not numbers; write it as --stretch sitting 200 320."
        ) from None


def _gap(start_s: float, end_s: float) -> Gap:
    if start_s >= end_s:
        raise InputError(f"An excluded stretch from {start_s:g} to {end_s:g} s is empty; give a later end.")
    return Gap(start_s, end_s, EXCLUDED)


def _as_json(reports: list[batch.Report]) -> dict[str, object]:
    recordings = [
        {
            "file": report.file,
            "channel": report.measured.channel,
            "gaps": [asdict(gap) for gap in report.measured.gaps],
            **{name: table.records() for name, table in report.tables().items()},
        }
        for report in reports
    ]
    rows = batch.study(reports)
    return {"recordings": recordings, "study": tables.group(batch.conditions(reports), rows).records()}


def _lines(reports: list[batch.Report]) -> Iterator[str]:
    for report in reports:
        series = report.measured.series
        yield f"{report.file}: {len(series):,} pulses in {report.measured.channel}"
        if len(reports) == 1 and len(series) >= pressure.FEWEST_PULSES:
            whole = pressure.Stretch("whole", 0, series["end_s"][-1])
            medians = [
                one.medians | one.reflex for one in report.summaries or [pressure.summarise(series, whole)]
            ]
            yield _line("Median", batch.conditions(reports) or ["whole"])
            for name, index in _INDICES.items():
                cells = [f"{one[name]:,.{index.decimals}f}" if name in one else "–" for one in medians]
                yield _line(f"{index.caption} {index.unit}", cells)
    if rows := batch.study(reports):
        yield _line("Mean ± SEM", [*batch.conditions(reports), "Wilcoxon's p"])
    for row in rows:
        index = _INDICES[row.name]
        sides = (row.first_mean, row.first_sem), (row.second_mean, row.second_sem)
        cells = [f"{mean:,.{index.decimals}f} ± {sem:,.{index.decimals}f}" for mean, sem in sides]
        yield _line(f"{index.caption} {index.unit}", [*cells, f"{row.p:.4f} {row.stars:<3}"])


def _line(caption: str, cells: list[str]) -> str:
    return f"  {caption:<50}" + "".join(f"{cell:>17}" for cell in cells)
