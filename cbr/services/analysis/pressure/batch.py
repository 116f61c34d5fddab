"""Pressure results for files that are not stored. Each file stands for one subject."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from cbr.services.analysis.pressure import tables
from signals import pressure
from signals.errors import InputError
from signals.recording import Recording
from signals.segment.pulse import pulses

TABLES = ("pulses", "solitons", "baroreflex", "comparison", "subjects", "study")


@dataclass(frozen=True, eq=False)
class Report:
    """`stretches` and `summaries` hold two each, or none."""

    file: str
    measured: pressure.Measurement
    warnings: tuple[str, ...]
    stretches: Sequence[pressure.Stretch]
    summaries: Sequence[pressure.Summary]
    solitons: tables.Table | None

    def tables(self) -> dict[str, tables.Table]:
        series = self.measured.series
        return {
            "pulses": tables.pulses(series, self.stretches),
            "baroreflex": tables.baroreflex(pressure.baroreflex_windows(series)),
            "comparison": tables.comparison(self.stretches, self.summaries),
            **({"solitons": self.solitons} if self.solitons else {}),
        }


def stretches_by_file(
    files: Sequence[str], given: Sequence[tuple[str, pressure.Stretch]]
) -> dict[str, list[pressure.Stretch]]:
    """A stretch given for one file outranks one of its name given for all. The first condition named is first."""
    names = list(dict.fromkeys(stretch.name for _, stretch in given))
    if given and (len(names) != 2 or not all(names)):
        raise InputError("A comparison takes two named conditions; give --stretch NAME FROM TO for each.")
    chosen: dict[tuple[str, str], pressure.Stretch] = {}
    for file, stretch in given:
        key = (file and _file_named(file, files), stretch.name)
        if chosen.setdefault(key, stretch) != stretch:
            raise InputError(
                f"“{stretch.name}” has two sets of times; give one, or put FILE= before the name."
            )
    found: dict[str, list[pressure.Stretch]] = {file: [] for file in files}
    for file, own in found.items():
        for name in names:
            if not (one := chosen.get((file, name)) or chosen.get(("", name))):
                raise InputError(f"{file} has no “{name}” stretch; add --stretch {file}={name} FROM TO.")
            own.append(one)
    return found


def report(
    file: str,
    recording: Recording,
    measured: pressure.Measurement,
    settings: pressure.SbsaSettings,
    stretches: Sequence[pressure.Stretch],
    pulse_number: int | None = None,
) -> Report:
    series, solitons = measured.series, None
    if pulse_number is not None:
        if not 1 <= pulse_number <= len(series):
            raise InputError(f"There is no pulse {pulse_number}; choose from 1 to {len(series)}.")
        start_s, end_s = series["start_s"][pulse_number - 1], series["end_s"][pulse_number - 1]
        pulse = pulses.pulse_between(pulses.pressure_channel(recording, measured.channel), start_s, end_s)
        solitons = tables.solitons(settings.decompose([pulse])[0], start_s)
    summaries = pressure.compare(series, stretches) if stretches else ()
    return Report(file, measured, (*recording.warnings, *measured.warnings), stretches, summaries, solitons)


def conditions(reports: Sequence[Report]) -> list[str]:
    return [stretch.name for stretch in reports[0].stretches]


def study(reports: Sequence[Report]) -> list[pressure.GroupRow]:
    """Empty without stretches, or for a single file."""
    subjects = _subjects(reports)
    return pressure.group_table(list(subjects.values())) if len(subjects) > 1 else []


def warnings(reports: Sequence[Report]) -> list[str]:
    own = [f"{one.file}: {text}" if len(reports) > 1 else text for one in reports for text in one.warnings]
    return own + pressure.group_cautions(len(_subjects(reports)))


def table(name: str, reports: Sequence[Report]) -> tables.Table:
    """One of `TABLES`. Those of single recordings are stacked, behind a column that names the file."""
    if name in ("comparison", "subjects", "study") and not conditions(reports):
        raise InputError(f"The {name} table compares two conditions; give --stretch NAME FROM TO for each.")
    if name == "study":
        return tables.group(conditions(reports), pressure.group_table(list(_subjects(reports).values())))
    if name == "subjects":
        return tables.subjects(conditions(reports), _subjects(reports).items())
    parts = {one.file: one.tables()[name] for one in reports}
    # Pulses differ in their number of solitons.
    header = max((part.header for part in parts.values()), key=len)
    rows = [
        [file, *row, *[None] * (len(header) - len(row))] for file, part in parts.items() for row in part.rows
    ]
    return tables.Table(["file", *header], rows)


def _subjects(reports: Sequence[Report]) -> dict[str, list[tuple[pressure.Summary, pressure.Summary]]]:
    return {one.file: [(one.summaries[0], one.summaries[1])] for one in reports if one.summaries}


def _file_named(name: str, files: Sequence[str]) -> str:
    """By its path as listed, its name, or its name without the extension."""
    matches = [file for file in files if name in (file, PurePosixPath(file).name, PurePosixPath(file).stem)]
    if len(matches) != 1:
        raise InputError(f"{name!r} names {len(matches)} of the files; choose one of {', '.join(files)}.")
    return matches[0]
