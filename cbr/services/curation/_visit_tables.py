"""Turning recordings and the rows of their subject table into visits, with what is wrong with each."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath

import numpy as np

from cbr.models import Case, Library
from cbr.models.cases import NAME_LENGTH
from cbr.services.analysis import visits
from cbr.services.base.names import clean_name
from cbr.services.curation._visit_cases import Revisited, revisited, visit_key, which_visit
from cbr.services.library import cases, visit_fields
from signals import kinds
from signals.arrays import Progress, no_progress, part_of
from signals.errors import InputError
from signals.kinds.visit import is_measured
from signals.readers import ReadOptions, SubjectRow, SubjectTable, match_subjects, read
from signals.readers.case_table import RowError
from signals.recording import Recording
from signals.variability import Person

_BEFORE_THE_PHASE = " · "
_SAMPLES_HASHED = 100_000
_MOST_NAMED = 10


@dataclass
class Visits:
    """What a subject table brings to a library. An error's line is that of the table."""

    found: list[Revisited] = field(default_factory=list)
    errors: list[RowError] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def cases(self) -> list[cases.NewCase]:
        return [one.visit for one in self.found]

    @property
    def updated(self) -> int:
        """How many cases keep their description and get another label or other fields."""
        return sum(one.changes and one.same is not None for one in self.found)


def read_visits(
    library: Library,
    table: SubjectTable,
    files: Mapping[str, Sequence[Path]],
    options: ReadOptions | None = None,
    progress: Progress = no_progress,
    *,
    places: Mapping[str, Path] | None = None,
    origin: str = Case.Origin.IMPORT,
    origin_note: str = "",
) -> Visits:
    """Describe each recording that has a row; nothing is stored. `files` has the files of each, by its name.

    Without any, the rows go to the visits that were imported from those files before. `places` are the
    recordings' whole paths, for a table that names the folders above them.
    """
    known = {} if files else _imported_before(library)
    matching = match_subjects(table, places or {name: name for name in files or known})
    matching.require_any()
    matching = matching if files else replace(matching, unmatched_files=[])
    result, new_cases = Visits(warnings=[*table.warnings, *matching.remarks()]), {}
    for done, (name, row) in enumerate(matching.rows.items()):
        share = part_of(progress, done / len(matching.rows), (done + 1) / len(matching.rows))
        try:
            case = (
                _described(name, files[name], row, options, share) if files else _as_stored(known[name], row)
            )
            origin_of_it = case.origin if case.origin == Case.Origin.SYNTHETIC else origin
            new_cases[name] = replace(case, fields=_fields(row), origin=origin_of_it, origin_note=origin_note)
        except InputError as error:
            result.errors.append(RowError(row.line, f"{name}: {error}"))
        share(1)
    result.found = revisited(library, list(new_cases.values()), by_table=True)
    unusable = [name for name, case in new_cases.items() if case.retired]
    result.warnings += _naming(
        "These have no usable heart signal, so their cases are retired from the start", unusable
    )
    result.warnings += _about_copies(new_cases) + _about_private_columns(table)
    if kept := sum(
        one.visit.label != case.label != ""
        for one, case in zip(result.found, new_cases.values(), strict=True)
    ):
        result.warnings.append(f"Labels that keep another spelling, or a curator's change: {kept:,}.")
    return result


def _described(
    name: str, paths: Sequence[Path], row: SubjectRow, options: ReadOptions | None, progress: Progress
) -> cases.NewCase:
    if not row.label:
        raise InputError("Its row has no label; give the diagnosis or the group in a column “label”.")
    recording, phase = read(paths, options or ReadOptions()), visits.phase_in(row)
    visit, _ = visits.of_recording(recording, Person(row.age_years, row.sex), phase=phase, progress=progress)
    subject = clean_name(row.subject or PurePath(name).stem, "subject")
    case = cases.NewCase(
        clean_name(row.label, "label"),
        visit,
        subject,
        _own_id(name, phase),
        Case.Origin.SYNTHETIC if recording.synthetic else Case.Origin.IMPORT,
        key=visit_key(f"{subject} {_digest_of(recording)}", visit),
        retired=not is_measured(visit),
    )
    cases.check(kinds.VISIT, case)
    return case


def _imported_before(library: Library) -> dict[str, list[Case]]:
    by_file = defaultdict(list)
    if library.pk:
        for case in library.cases.select_related("subject").defer("descriptors").order_by("retired", "-pk"):
            by_file[case.external_id.partition(_BEFORE_THE_PHASE)[0]].append(case)
    by_file.pop("", None)
    if not by_file:
        raise InputError("No recording is given, and the library has no imported visit; add the recordings.")
    return by_file


def _as_stored(of_the_file: Sequence[Case], row: SubjectRow) -> cases.NewCase:
    fitting = [
        case
        for case in of_the_file
        if case.external_id.partition(_BEFORE_THE_PHASE)[2].casefold() == visits.phase_in(row).casefold()
        and row.subject in ("", case.subject and case.subject.pseudonym)
    ]
    if len(set(map(which_visit, fitting))) != 1:
        raise InputError("No single visit has this file, subject and phase; import it with its recording.")
    case, sex = fitting[0], row.sex and float(row.sex == "female")
    for name, value in (("age_years", row.age_years), ("female", sex)):
        if value is not None and value != case.context.get(name):
            raise InputError(
                "Its age or sex has changed, which changes the case; import it with its recording."
            )
    label, subject = (
        clean_name(row.label, "label", required=False),
        case.subject.pseudonym if case.subject else None,
    )
    return cases.NewCase(label, case.segment, subject, case.external_id, key=case.import_key)


def _fields(row: SubjectRow) -> dict[str, str]:
    told = {name: value for name, value in row.fields.items() if name.casefold() != visits.PHASE_COLUMN}
    return visit_fields.for_a_case(told, row.date)


def _own_id(path: str, phase: str) -> str:
    name = "/".join(path.split("/")[-2:])
    return "".join(filter(str.isprintable, f"{name}{_BEFORE_THE_PHASE}{phase}" if phase else name))[
        -NAME_LENGTH:
    ]


def _digest_of(recording: Recording) -> str:
    starts = (np.asarray(one.samples[:_SAMPLES_HASHED], "<f4").tobytes() for one in recording.channels)
    return cases.digest(*starts)


def _about_copies(by_name: Mapping[str, cases.NewCase]) -> list[str]:
    """The same signal under two subjects would be tested against itself."""
    first: dict[str, str] = {}
    copies = [
        f"{name} (as {original})"
        for name, case in by_name.items()
        if not case.retired and (original := first.setdefault(cases.signal_hash(case.segment), name)) != name
    ]
    return _naming("These files repeat the signal of another", copies)


def _naming(what: str, names: Sequence[str]) -> list[str]:
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return [f"{what}: {', '.join(names[:_MOST_NAMED])}{more}."] if names else []


def _about_private_columns(table: SubjectTable) -> list[str]:
    private = [name for name in table.field_names if visit_fields.is_private(name)]
    return _naming("Every clinician sees a case's fields, so these columns are left out", private)
