"""What the system suggested, and what people made of it."""

from collections.abc import Container, Iterable, Mapping
from functools import lru_cache
from operator import itemgetter
from typing import Any

from django.conf import settings
from django.db import models

from cbr.models._lean_fields import BlockBytes, BlockJSON, RankingJSON
from cbr.models._packing import Citations, Cuttings, cut_again
from cbr.models.cases import NAME_LENGTH, Case, CaseClass, Library
from cbr.models.curation import ProposedVisit
from cbr.models.jobs import Job
from cbr.models.recordings import StoredRecording
from cbr.models.samples import StoredSegment
from signals.kinds.base import IN_FIBRILLATION

_OF_A_VOTER = ("case_id", "similarity", "weight", "same")
_facts_of_a_voter = itemgetter(*_OF_A_VOTER)


class Analysis(models.Model):
    """One recording, cut one way, ranked against one revision of a library. Final once finished."""

    recording = models.ForeignKey(StoredRecording, models.CASCADE, related_name="analyses")
    library = models.ForeignKey(Library, models.PROTECT, related_name="analyses")
    method = models.CharField(max_length=40)
    options = models.JSONField(default=dict, help_text="SegmentOptions")
    artefacts_s = models.JSONField(default=list, help_text="The stretches then marked on the recording")
    replaces = models.ForeignKey("self", models.SET_NULL, null=True, related_name="corrections")
    for_summary = models.BooleanField(default=False, help_text="Started by a summary, and not by a person")
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")
    revision = models.PositiveIntegerField(null=True)
    timeline_file = models.CharField(max_length=200, blank=True)
    timeline_key = models.CharField(
        max_length=64, blank=True, help_text="A hash of what the timeline rests on"
    )
    points_file = models.CharField(
        max_length=200, blank=True, help_text="Where its segments lie among each other. Derived"
    )
    warnings = models.JSONField(default=list)
    summary = models.JSONField(default=dict, help_text="Counts per class, mean measures and signal quality")
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    finished_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Analysis {self.pk}"


class StoredSummary(models.Model):
    """What the recording of an analysis adds up to. Derived, and made afresh whenever its basis changes."""

    analysis = models.OneToOneField(Analysis, models.CASCADE, related_name="stored_summary")
    basis = models.CharField(
        max_length=64, help_text="A digest of the analyses, decisions and settings behind it"
    )
    content = models.JSONField()
    curves = models.JSONField(help_text="What its charts draw")

    def __str__(self) -> str:
        return f"Summary of analysis {self.analysis_id}"


class DiagnosisBlock(models.Model):
    """The bulk of some hundred diagnoses of a long recording, packed. Only an erasure changes it."""

    analysis = models.ForeignKey(Analysis, models.CASCADE, related_name="blocks", db_index=False)
    first = models.PositiveIntegerField(help_text="The number of its first diagnosis")
    classes = models.JSONField(help_text="The names that the citations refer to")
    citations = models.BinaryField(help_text="The cases behind each ranking")
    cuttings = models.BinaryField(help_text="Each segment's context, and its place in the recording")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["analysis", "first"], name="block_stored_once")]

    def __str__(self) -> str:
        return f"Diagnoses from {self.first}"

    def forget(self, case_ids: Container[int]) -> bool:
        """As `Diagnosis.forget`, in its `citations`."""
        before = Citations.unpacked(self.citations)
        if changed := (after := before.without(case_ids)) != before:
            self.citations = after.packed()
        return changed


# By their content, which an erasure changes.
_citations, _cuttings = lru_cache(maxsize=4)(Citations.unpacked), lru_cache(maxsize=4)(Cuttings.unpacked)


class Diagnosis(StoredSegment):
    """The differential for one segment, with class names as they were. Only an erasure changes it.

    In a long recording the columns of `samples`, `context` and `NAMING_CASES` are empty, and these attributes come
    from the row's `DiagnosisBlock` and from the recording. So read them from an instance, and not by `values`.
    """

    NAMING_CASES = ("neighbours", "rivals", "voters")

    analysis = models.ForeignKey(Analysis, models.CASCADE, related_name="diagnoses", db_index=False)
    number = models.PositiveIntegerField(help_text="From 1, in order of time")
    block_first = models.PositiveIntegerField(null=True, help_text="The `first` of its block, if it has one")
    samples = BlockBytes(help_text="Little-endian 64-bit floats")
    context = BlockJSON(default=dict)
    label = models.CharField(max_length=NAME_LENGTH, help_text="The class ranked first")
    probability = models.FloatField()
    unfamiliar = models.BooleanField()
    calibrated = models.BooleanField()
    ranking = RankingJSON(help_text="label and probability of the likeliest classes")
    neighbours = BlockJSON(help_text="case_id, label, similarity and weight of heavy voters of any class")
    rivals = BlockJSON(help_text="The same for the heaviest voter of each of the first three classes")
    voters = BlockJSON(default=list, help_text="The evidence without its keys and labels")
    plausible = models.JSONField(null=True, help_text="The labels in the conformal set")

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["analysis", "number"], name="segment_diagnosed_once")]

    def __str__(self) -> str:
        return f"Segment {self.number}: {self.label}"

    @property
    def shared(self) -> bool:
        """Whether its ranking and its cases are those of a near-identical beat nearby."""
        return self.block_first is not None and bool(self.from_block("shared"))

    def from_block(self, name: str) -> Any:
        """An attribute that its block holds, read when it is first needed."""
        known = self.__dict__.setdefault("_from_block", {})
        if name not in known:
            assert self.block_first is not None
            block = DiagnosisBlock.objects.filter(analysis=self.analysis_id, first=self.block_first)
            place = self.number - self.block_first
            if name in ("samples", "context"):
                cuttings = _cuttings(bytes(block.values_list("cuttings", flat=True).get()))
                (samples,) = cut_again(self.analysis.recording, cuttings.windows[place : place + 1])
                known |= {"samples": samples, "context": cuttings.context(place)}
            else:
                packed, classes = block.values_list("citations", "classes").get()
                known |= _citations(bytes(packed)).fields(place, classes)
        return known[name]

    def refresh_from_db(self, *arguments: Any, **keywords: Any) -> None:
        self.__dict__.pop("_from_block", None)
        super().refresh_from_db(*arguments, **keywords)

    @property
    def evidence(self) -> list[dict[str, Any]]:
        """The evidence as in `diagnose --json`. It is empty in a result of release 0.1.0."""
        return [
            {
                "label": ranked["label"],
                "share": share,
                "voters": count,
                "cases": [
                    {"label": ranked["label"], "same": None, **dict(zip(_OF_A_VOTER, case, strict=False))}
                    for case in cases
                ],
            }
            for ranked, (share, count, *cases) in zip(self.ranking, self.voters, strict=False)
        ]

    @staticmethod
    def voters_of(evidence: Iterable[Mapping[str, Any]]) -> list[list[Any]]:
        """The evidence as bare rows, a third of the size, because a day's ECG stores a hundred thousand."""

        def bare(case: Mapping[str, Any]) -> list[Any]:
            return [value for value in _facts_of_a_voter(case) if value is not None]

        return [[one["share"], one["voters"], *map(bare, one["cases"])] for one in evidence]

    def forget(self, case_ids: Container[int]) -> bool:
        """Strike these cases from the fields in `NAMING_CASES`, without saving. Says whether any was there."""
        before = self.neighbours, self.rivals, self.voters
        self.neighbours = [one for one in self.neighbours if one["case_id"] not in case_ids]
        self.rivals = [one for one in self.rivals if one["case_id"] not in case_ids]
        self.voters = [
            [*one[:2], *(case for case in one[2:] if case[0] not in case_ids)] for one in self.voters
        ]
        return before != (self.neighbours, self.rivals, self.voters)

    @property
    def in_fibrillation(self) -> bool:
        return IN_FIBRILLATION in self.measures


class Decision(models.Model):
    """A clinician's verdict on a place in a recording, stored with the segment on which it was made.

    Later analyses hold `carried` copies of it. A later verdict on a segment takes over as `current`, and the
    earlier is kept.
    """

    class Reason(models.TextChoices):
        SHAPE = "shape", "The signal fits another class better"
        ARTEFACT = "artefact", "Artefact or poor signal"
        CUT = "cut", "Wrong beat or boundary"
        CONTEXT = "context", "Clinical context"
        OTHER = "other", "Other"

    diagnosis = models.ForeignKey(Diagnosis, models.CASCADE, related_name="decisions")
    case_class = models.ForeignKey(CaseClass, models.PROTECT, related_name="decisions")
    label = models.CharField(max_length=NAME_LENGTH, help_text="The class's name at the time")
    rank = models.PositiveSmallIntegerField(
        null=True, help_text="Its place among the three suggested, if any"
    )
    reason = models.CharField(max_length=20, choices=Reason, blank=True)
    note = models.TextField(blank=True)
    current = models.BooleanField(default=True)
    carried = models.BooleanField(default=False, help_text="A copy of one made on another analysis")
    original = models.ForeignKey("self", models.CASCADE, null=True, related_name="copies")
    replaced = models.BooleanField(default=False, help_text="Its place was decided again on another analysis")
    in_group = models.BooleanField(default=False, help_text="Made for a group of like segments")
    spreads = models.BooleanField(default=False, help_text="Similar undecided segments follow it")
    undone = models.BooleanField(
        default=False, help_text="Taken back, so that it never becomes current again"
    )
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["diagnosis"], condition=models.Q(current=True), name="one_current_decision"
            )
        ]

    def __str__(self) -> str:
        return self.label

    @property
    def is_artefact(self) -> bool:
        return self.reason == self.Reason.ARTEFACT

    @property
    def as_made(self) -> "Decision":
        """The row that has its date and any proposal."""
        return self.original or self


class Signature(models.Model):
    """A clinician's impression and name under the report of a recording. The latest counts."""

    analysis = models.ForeignKey(Analysis, models.CASCADE, related_name="signatures")
    impression = models.TextField()
    basis = models.CharField(max_length=64, help_text="A hash of the report that was signed")
    report = models.JSONField(null=True, help_text="What was signed. Release 0.2.0 kept no copy")
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Signature {self.pk}"


class Proposal(models.Model):
    """A decided segment offered to the library that diagnosed it, or else a `visit`."""

    class State(models.TextChoices):
        WAITING = "waiting"
        APPROVED = "approved"
        REJECTED = "rejected"
        WITHDRAWN = "withdrawn"

    decision = models.OneToOneField(Decision, models.CASCADE, null=True, related_name="proposal")
    visit = models.OneToOneField(ProposedVisit, models.CASCADE, null=True, related_name="proposal")
    state = models.CharField(max_length=12, choices=State, default=State.WAITING, db_index=True)
    case = models.ForeignKey(Case, models.SET_NULL, null=True, related_name="proposals")
    review_note = models.TextField(blank=True)
    reviewed_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    reviewed_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"Proposal {self.pk} ({self.state})"

    @property
    def fate(self) -> str:
        """What has become of it, in words for the clinician who made it."""
        if self.state == self.State.WAITING:
            return "Waiting for a curator"
        if self.state != self.State.APPROVED:
            return self.state.capitalize()
        if self.case is None:
            return "Approved, and deleted since"
        stored = self.case.case_class.name
        proposed = self.decision.case_class.name if self.decision else self.offer.label
        taken = "Approved" if stored == proposed else f"Taken as {stored}, not as {proposed}"
        return f"{taken}, and retired since" if self.case.retired else taken

    @property
    def offer(self) -> Decision | ProposedVisit:
        """The row that has its `label`, and `by` whom and when it was made."""
        offer = self.decision or self.visit
        assert offer
        return offer

    @property
    def library(self) -> Library:
        return self._made_on.library

    @property
    def recording(self) -> StoredRecording:
        return self._made_on.recording

    @property
    def _made_on(self) -> Analysis | ProposedVisit:
        offer = self.offer
        return offer.diagnosis.analysis if isinstance(offer, Decision) else offer
