"""The summary of an analysed recording."""

from typing import Annotated, Any, Literal

from django.db import transaction
from django.http import HttpRequest
from ninja import Field, Router, Schema, Status

from cbr.services.analysis import analyses, summaries
from cbr.services.base.access import Conflict
from cbr.services.recordings import details
from signals.variability import Person, Phase, SpectralSettings
from signals.variability.phases import schedule
from webui.api.errors import answers
from webui.api.fields import Id, Request
from webui.api.guards import caller

router = Router(tags=["summaries"])
Section = dict[str, Any]


class Summary(Schema):
    """The same as `pulsecase summarise --json`, under the decisions made so far."""

    findings: list[Section]
    checks: dict[str, Section] = {}
    look_first: list[Section]
    person: Section
    quality: Section
    heart_rate: Section
    rhythm: Section
    beats: Section | None
    hrv: Section
    breathing: Section | None
    deep_breathing: Section | None
    resonance: Section | None = None
    co2: Section | None = None
    valsalva: list[Section] = []
    pressure: Section | None
    standing: Section | None
    rest: Section | None = None
    phases: list[Section]
    warnings: list[str]


class Pending(Schema):
    state: Literal["pending"]


class GivenPhase(Request):
    name: str
    start_s: float
    end_s: float


class Schedule(Request):
    """Steps of paced breathing. Each starts with inspiration."""

    rates_per_min: list[float]
    start_s: float = 0
    step_s: float = 120
    rest_s: float = 0


class Landmark(Request):
    """A landmark of the nearest Valsalva manoeuvre, moved to this time."""

    name: str
    time_s: float


class Spectral(Request):
    """The bands in Hz and the detrending of the spectrum. What is left out is standard."""

    lf_hz: tuple[float, float] | None = None
    hf_hz: tuple[float, float] | None = None
    detrend: Literal["linear", "mean", "smoothness"] | None = None
    smoothing: float | None = None


class Circumstances(Request):
    """Changes to the person, the phases and the landmarks of a recording.

    What is left out stays as it is. Null or an empty list takes back what was given before.
    """

    age_years: Annotated[float, Field(ge=0, le=120)] | None = None
    sex: Literal["female", "male"] | None = None
    phases: list[GivenPhase] = []
    schedule: Schedule | None = None
    landmarks: list[Landmark] = []
    spectral: Spectral | None = None


_ANSWERS = answers(200, Summary) | {202: Pending}


@router.get(
    "analyses/{int:analysis_id}/summary", response=_ANSWERS, url_name="summary", summary="Read a summary"
)
def read_summary(request: HttpRequest, analysis_id: Id) -> Any:
    """Give the summary of the recording.

    The first request starts the analyses of the other kinds. Ask again while the answer is 202.
    """
    analysis = analyses.get(caller(request), analysis_id)
    if not analysis.finished_at and analysis.job and not analysis.job.pending:
        raise Conflict(analysis.job.error or "The analysis was cancelled; analyse the recording again.")
    stored = summaries.of(caller(request), analysis)
    return stored.content if stored else Status(202, {"state": "pending"})


@router.patch(
    "analyses/{int:analysis_id}/summary",
    response=_ANSWERS,
    url_name="summary",
    summary="Give age, sex, phases, a schedule, landmarks or the bands",
)
def change_summary(request: HttpRequest, analysis_id: Id, body: Circumstances) -> Any:
    analysis = analyses.get_finished(caller(request), analysis_id)
    given, actor = body.model_dump(exclude_unset=True), caller(request)
    with transaction.atomic():
        if "phases" in given:
            summaries.set_phases(actor, analysis, [Phase(**phase) for phase in given["phases"]])
        if "schedule" in given:
            summaries.set_schedule(
                actor, analysis, schedule(**given["schedule"]) if given["schedule"] else []
            )
        if "landmarks" in given:
            summaries.set_landmarks(actor, analysis, [(one.name, one.time_s) for one in body.landmarks])
        if "spectral" in given:
            details.set_spectral(actor, analysis.recording, SpectralSettings.from_dict(given["spectral"]))
        if person := {name: given[name] for name in given.keys() & {"age_years", "sex"}}:
            summaries.set_person(
                actor, analysis, Person(**vars(summaries.person_of(analysis.recording)) | person)
            )
    return read_summary(request, analysis_id)
