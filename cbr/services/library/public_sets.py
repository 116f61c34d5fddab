"""Libraries of real recordings, built from PhysioNet's public databases."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet

from cbr import jobs
from cbr.models import Case, Job, Library
from cbr.services.base.access import COMMAND_LINE, Actor, NotFound, Role, account, require
from cbr.services.library import cases, downloads, intakes, libraries, lookup, starters, wfdb_records
from fixtures import rhythm_library, strip_starter
from signals.arrays import Progress, no_progress, part_of
from signals.errors import InputError
from signals.segment.types import Segment

MITDB_CREDIT = (
    "MIT-BIH Arrhythmia Database (Moody and Mark, 2001; PhysioNet: Goldberger et al., 2000), "
    "labelled by two cardiologists"
)
PHYSIONET_CITATION = (
    "Goldberger A, Amaral L, Glass L, et al. PhysioBank, PhysioToolkit, and PhysioNet: Components of a new "
    "research resource for complex physiologic signals. Circulation 101(23), e215–e220, 2000"
)

_DOWNLOAD_SHARE = 0.4
_WITH_YOUNG_HEARTS = (
    "Each record is sampled, so that no patient or class swamps the rest. Synthetic young hearts are added, "
    "because patients' recordings lack their large sinus arrhythmia."
)
_WITH_THE_STARTER = (
    "The synthetic starter's cases are added, so that the library knows every rhythm that it does."
)


@dataclass(frozen=True)
class PublicSet:
    """A public database that a library can be built from.

    `size_mb` counts the files with these `suffixes`. `supplement` makes synthetic cases that the set lacks.

    `same_subject` pairs a record with an earlier one of the same person.
    """

    name: str
    kind: str
    title: str
    about: str
    credit: str
    records: int
    size_mb: int
    suffixes: tuple[str, ...] = downloads.WITH_SIGNALS
    supplement: Callable[[], list[tuple[str, str, Segment]]] = list
    subject_prefix: str = ""
    licence: str = "Open Data Commons Attribution License 1.0"
    same_subject: tuple[tuple[str, str], ...] = ()
    citation: str = PHYSIONET_CITATION
    packed: downloads.Packed | None = None

    @property
    def annotations_only(self) -> bool:
        return {".dat", ".mat"}.isdisjoint(self.suffixes)

    @property
    def url(self) -> str:
        return (
            f"{settings.PHYSIONET_URL.rstrip('/')}/{self.packed.folder if self.packed else self.name}/1.0.0/"
        )

    @property
    def description(self) -> str:
        return f"{self.about}\n{self.credit}. {self.licence}.\n{self.citation}."


# Several sets have a record 100, so all but the first, whose pseudonyms are in use, prefix their names.
SETS = {
    one.name: one
    for one in (
        PublicSet(
            "mitdb",
            "ecg",
            "MIT-BIH Arrhythmia Database",
            "Every beat of 48 half-hour recordings: normal, bundle branch block, ectopic, fused and paced.",
            MITDB_CREDIT,
            records=48,
            size_mb=94,
            same_subject=(("202", "201"),),
        ),
        PublicSet(
            "svdb",
            "ecg",
            "MIT-BIH Supraventricular Arrhythmia Database",
            "Every beat of 78 half-hour recordings that are rich in supraventricular ectopic beats.",
            "MIT-BIH Supraventricular Arrhythmia Database (Greenwald, 1990; PhysioNet: Goldberger et al., 2000)",
            records=78,
            size_mb=54,
            subject_prefix="svdb-",
        ),
        PublicSet(
            "ltafdb",
            "rhythm",
            "Long Term AF Database",
            "Day-long recordings of 84 patients with atrial fibrillation, with their sinus rhythm, ectopy, "
            f"bigeminy, trigeminy and tachyarrhythmias. {_WITH_YOUNG_HEARTS} "
            "So are synthetic tachyarrhythmia and trigeminy, which are rare in it.",
            "Long Term AF Database (Petrutiu, Sahakian and Swiryn, 2007; PhysioNet: Goldberger et al., 2000), "
            "annotated by MEDICALgorithmics",
            records=84,
            size_mb=18,
            suffixes=(".hea", ".atr"),
            supplement=rhythm_library.young_and_rare,
            subject_prefix="ltafdb-",
        ),
        PublicSet(
            "afdb",
            "rhythm",
            "MIT-BIH Atrial Fibrillation Database",
            "Ten-hour recordings of 25 patients. It tells atrial fibrillation and flutter from all other rhythms, "
            f"but not those from each other. {_WITH_YOUNG_HEARTS}",
            "MIT-BIH Atrial Fibrillation Database (Moody and Mark, 1983; PhysioNet: Goldberger et al., 2000)",
            records=25,
            size_mb=2,
            suffixes=(".hea", ".atr", ".qrs"),
            supplement=rhythm_library.young_sinus,
            subject_prefix="afdb-",
        ),
        PublicSet(
            "vfdb",
            "strip",
            "MIT-BIH Malignant Ventricular Ectopy Database",
            "Strips from 22 half-hour recordings with ventricular tachycardia, flutter and fibrillation, and the "
            f"rhythms and noise between them. {_WITH_THE_STARTER}",
            "MIT-BIH Malignant Ventricular Ectopy Database (Greenwald, 1986; PhysioNet: Goldberger et al., 2000)",
            records=22,
            size_mb=35,
            supplement=strip_starter.generate,
            subject_prefix="vfdb-",
        ),
        PublicSet(
            "cinc2017",
            "strip",
            "PhysioNet/Computing in Cardiology Challenge 2017",
            "Hand-held ECGs of 9 to 61 s, each labelled as a whole: normal, atrial fibrillation, another rhythm, "
            f"or too noisy. Up to 1,000 of each are taken. {_WITH_THE_STARTER}",
            "PhysioNet/Computing in Cardiology Challenge 2017 (Clifford et al., 2017; "
            "PhysioNet: Goldberger et al., 2000), recorded with devices of AliveCor",
            records=8528,
            size_mb=99,
            suffixes=(".hea", ".mat"),
            supplement=strip_starter.generate,
            subject_prefix="cinc2017-",
            packed=downloads.CHALLENGE_2017,
        ),
    )
}


def named(name: str) -> PublicSet:
    if name not in SETS:
        raise NotFound(f"There is no public database {name[:40]!r}; choose one of {', '.join(SETS)}.")
    return SETS[name]


def of_kind(kind: str) -> list[PublicSet]:
    return [one for one in SETS.values() if one.kind == kind]


def advice(library: Library) -> str:
    """For the command line: how to get a real library if this is a starter, and otherwise nothing."""
    if library.name not in starters.NAMES:
        return ""
    offered = " or ".join(f"“pulsecase fetch_library {one.name} --default”" for one in of_kind(library.kind))
    return f"{library.name} is a synthetic starter; build a library of real cases with {offered or 'import_cases'}."


def download(
    public: PublicSet,
    progress: Progress = no_progress,
    *,
    folder: Path | None = None,
    base_url: str = "",
    records: Sequence[str] = (),
) -> list[Path]:
    """The headers of its records, which are kept in the data folder unless `folder` is given."""
    folder = folder or Path(settings.PULSECASE_HOME, "downloads", public.name)
    if public.packed:
        return downloads.download_packed(public.packed, folder, base_url or public.url, records, progress)
    if len(held := downloads.at_hand(folder, records, public.suffixes)) == (
        len(set(records)) or public.records
    ):
        return held
    return downloads.download(folder, base_url or public.url, records, progress, suffixes=public.suffixes)


def build(
    actor: Actor,
    public: PublicSet,
    headers: Sequence[Path],
    library_name: str,
    progress: Progress = no_progress,
    *,
    as_default: bool = False,
    checkpoint: Callable[[], object] = lambda: None,
) -> tuple[Library, wfdb_records.Imported]:
    """Add the downloaded records to the library of that name, which is made if need be. All or nothing."""
    warnings: list[str] = []
    told: dict[str, Any] = {
        "origin": Case.Origin.PUBLIC,
        "origin_note": public.credit,
        "subject_prefix": public.subject_prefix,
        "same_subject": dict(public.same_subject),
    }
    real = wfdb_records.cases_in(headers, public.kind, warnings, progress, **told)
    wanted = lookup.to_fill(actor, library_name, public.kind, public.description)
    with intakes.opened(actor, wanted, progress) as intake:
        classes = wfdb_records.cutter_of(public.kind).classes
        offered = cases.stage(actor, intake, chain(real, _supplement(public)), classes)
        with intakes.publishing(actor, intake, checkpoint=checkpoint) as case_ids:
            if as_default:
                libraries.set_default(actor, intake.library)
            return intake.library, wfdb_records.Imported(case_ids, offered - len(case_ids), warnings)


def fetch_later(actor: Actor, public: PublicSet, library_name: str, *, as_default: bool = False) -> Job:
    """Queue the download and the import. While the same one is under way, that job is the answer."""
    require(actor, Role.CURATOR)
    library_name = lookup.to_fill(actor, library_name, public.kind).name
    asked: dict[str, Any] = {"name": public.name, "library_name": library_name, "as_default": int(as_default)}
    with transaction.atomic():
        earlier = _pending().filter(arguments__library_name=library_name).first()
        if earlier and earlier.arguments != asked:
            raise InputError(
                f"{library_name!r} is being filled from {earlier.arguments['name']} with other choices; "
                "wait until that has ended, or give another name."
            )
        return earlier or jobs.submit(_fetch, by=account(actor), **asked)


def under_way(public: PublicSet) -> Job | None:
    return _pending().filter(arguments__name=public.name).first()


def _pending() -> QuerySet[Job]:
    return Job.objects.filter(kind=_fetch.kind, state__in=[Job.State.QUEUED, Job.State.RUNNING])


def job_of(actor: Actor, job_id: int) -> Job:
    require(actor, Role.CURATOR)
    if job := Job.objects.filter(pk=job_id, kind=_fetch.kind).first():
        return job
    raise NotFound("There is no such download; start it again under Libraries.")


def _supplement(public: PublicSet) -> Iterator[cases.NewCase]:
    for label, subject, segment in public.supplement():
        yield cases.NewCase(
            label, segment, subject, "", Case.Origin.SYNTHETIC, "Generator of synthetic hearts"
        )


@jobs.handler("fetch-library", title="Fetch a public library")
def _fetch(run: jobs.Run, name: str, library_name: str, as_default: int) -> dict[str, Any]:
    public, actor = named(name), run.job.created_by or COMMAND_LINE
    run.progress(0, f"Downloading {public.size_mb} MB")
    headers = download(public, part_of(run.progress, 0, _DOWNLOAD_SHARE))
    run.progress(_DOWNLOAD_SHARE, f"Making cases of {len(headers)} records")
    reading = part_of(run.progress, _DOWNLOAD_SHARE, 1)
    library, imported = build(
        actor, public, headers, library_name, reading, as_default=bool(as_default), checkpoint=run.checkpoint
    )
    counts = {"added": len(imported.case_ids), "duplicates": imported.duplicates}
    return {"library_id": library.pk, "warnings": imported.warnings, **counts}
