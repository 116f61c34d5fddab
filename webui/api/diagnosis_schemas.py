"""What the clinician's routes take and give."""

from typing import Annotated, Literal

from ninja import Schema
from pydantic import Field

from cbr.pipeline.interpretation import Span
from cbr.services.review import decisions
from webui.api.fields import Id, Name, Number, Positive, Request, Samples


class Account(Schema):
    username: str
    roles: list[str]


class Sequence(Request):
    samples: Samples = Field(examples=[[66, 68, 72, 76, 78, 77, 74, 70, 67, 66]])
    library: Name | None = Field(None, description="The default library of breaths unless given")
    method: Name = "learned"
    rate_hz: Positive | None = Field(None, description="2 for a breath unless given")
    unit: Name | None = Field(None, description="bpm for a breath unless given, or ms or s")


class RankedClass(Schema):
    label: str
    probability: float


class SimilarCase(Schema):
    case_id: int
    label: str
    similarity: float
    weight: float = Field(description="Its share of the vote")
    same: Literal["segment", "patient"] | None = Field(
        None, description="What it shares with the query, as far as the signal tells"
    )


class ClassEvidence(Schema):
    label: str
    share: float = Field(description="Of the vote")
    voters: int
    cases: list[SimilarCase] = Field(description="The heaviest voters, heaviest first")


class Finding(Schema):
    start_s: float
    end_s: float
    ranking: list[RankedClass]
    evidence: list[ClassEvidence] = Field(
        [], description="For each of the first three classes; empty in a result stored by 0.1.0"
    )
    neighbours: list[SimilarCase] = Field(
        description="Heavy voters of any class; they may hold little of the vote"
    )
    rivals: list[SimilarCase] = Field(description="The heaviest voter of each of the first three classes")
    plausible: list[str] | None
    unfamiliar: bool
    calibrated: bool
    in_fibrillation: bool = False
    shared: bool = Field(
        False, description="The ranking and its cases are those of a near-identical beat nearby"
    )
    measures: dict[str, float]


class Timing(Schema):
    aligned: bool = Field(description="Whether breaths were judged against the recording's usual timing")
    offset_s: float | None = Field(description="The heart rate's usual lag; null if it cannot be estimated")
    out_of_step: bool
    drift_s: float | None = Field(description="What the lag gains from the first breath to the last")
    coupling: float | None = Field(description="How closely the heart rate keeps to that lag, from 0 to 1")
    ambiguous: bool = Field(description="A whole breath more or less fits as well")
    reversed: bool = Field(description="The lag is half of each breath, as with a reversed sensor")


class Episode(Schema):
    label: str
    start_s: float
    end_s: float


class PossibleEpisode(Episode):
    rule: str = Field(description="The rule that keeps it from being an episode")


class Pause(Schema):
    start_s: float
    end_s: float
    confirmed: bool = Field(description="An ECG shows a clean baseline; otherwise it may be missed beats")


class Rhythm(Schema):
    af_burden: float | None
    episodes: list[Episode]
    possible: list[PossibleEpisode] = []
    pauses: list[Pause]
    burden: dict[str, float]
    shares: dict[str, float]
    judged_s: float
    refusal: str | None


class Differential(Schema):
    library: str
    synthetic: bool
    revision: int
    method: str
    warnings: list[str]
    timing: Timing | None = None
    rhythm: Rhythm | None = None
    segments: list[Finding]


class RecordingSettings(Schema):
    name: str = Field("", max_length=200)
    subject: str = Field("", max_length=100, description="A pseudonym")
    library: str = Field(
        "", max_length=100, description="Unless given, the default library that suits the channels"
    )
    method: Name = "learned"
    options: str = Field(
        "{}",
        max_length=1_000_000,
        description='A JSON object of reading and cutting options, such as {"rate_hz": 250, "paced_per_min": 6}',
    )


class Progress(Schema):
    id: int
    state: Literal["pending", "done", "failed"]
    error: str | None
    analysis_id: int | None


class AnalysisState(Schema):
    id: int
    state: Literal["pending", "done", "failed"]
    error: str | None
    library: str
    synthetic: bool
    revision: int | None
    method: str
    warnings: list[str]
    timing: Timing | None = Field(None, description="Null without a breathing signal")
    rhythm: Rhythm | None = None
    segments: int | None
    counts: dict[str, int] = Field(
        description="Familiar segments by their first class, before any rule or decision"
    )
    counted: dict[str, int] = Field({}, description="Segments by the class that the summary counts them as")


class NumberedFinding(Finding):
    number: int
    decision: str | None = Field(None, description='The class that a clinician decided on, or "artefact"')
    counted: str | None = Field(None, description="The class that the summary counts, or null for none")
    reason: str | None = Field(None, description="Why that is not the first of `ranking`")


class Findings(Schema):
    items: list[NumberedFinding]
    next: int | None


class Verdict(Request):
    segments: Annotated[list[Id], Field(min_length=1, max_length=decisions.MOST_AT_ONCE)]
    label: Name | None = Field(None, description="Leave it out to accept each first suggestion")
    reason: Literal["", "shape", "artefact", "cut", "context", "other"] = ""
    note: str = Field("", max_length=2000)
    propose: bool = False
    spread: bool | None = Field(
        None, description="Whether similar undecided segments follow. By default they follow a single segment"
    )


class Decided(Schema):
    decided: int
    following: int = Field(0, description="How many undecided segments follow these decisions")
    held_back: int = Field(0, description="How many more resemble them, but lie in a grave finding")


class GivenSpan(Request):
    meaning: Name = Field(description=f"One of {', '.join(Span.MEANINGS)}, or pinned", examples=["af"])
    start_s: Number
    end_s: Number
    note: str = Field("", max_length=2000)


class Marked(Schema):
    id: int
