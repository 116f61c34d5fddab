"""Two groups of stored recordings, or two of their phases, compared on the figures of their summaries."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import log
from statistics import median

from django.db.models import Exists, OuterRef

from cbr import jobs
from cbr.models import Analysis, Job, StoredRecording
from cbr.pipeline.summary import MEASURES, Section, figures, phase_figures
from cbr.pipeline.summary.headlines import Measure
from cbr.services.analysis import analyses, file_summaries, lineage, summaries
from cbr.services.analysis.batches import Outcome
from cbr.services.base.access import COMMAND_LINE, Actor, NotFound, Role, account, require
from cbr.services.recordings import attribution, recordings
from signals.errors import InputError
from signals.groups import BySubject, GroupRow, compare_groups, subject_means, too_few
from signals.readers import SubjectRow
from signals.variability import SpectralSettings

LABEL, SEX, PHASE, FIELD = "label", "sex", "phase", "field:"
COMPARED = {"age_years": Measure("person.age_years", "Age", "years", 1), **MEASURES}

_SPECTRAL = ("lf_ms2", "hf_ms2", "lf_hf_ratio")
# On their own scale one erratic heart outweighs a whole group, and can turn the difference of the means round.
_SKEWED = (*_SPECTRAL, "sdnn_ms", "rmssd_ms", "sd1_ms", "sd2_ms", "swing_bpm", "baroreflex_ms_per_mmhg")
_UNLIKE_LENGTHS = 1.5


@dataclass(frozen=True)
class Question:
    """`by` is `LABEL`, `SEX`, `PHASE`, or `FIELD` and a field's name. An empty `phase` is the whole recording.

    Groups that do not exist give way to the two largest.
    """

    by: str = LABEL
    first: str = ""
    second: str = ""
    phase: str = ""
    youngest: float | None = None
    oldest: float | None = None


@dataclass
class Cohort:
    """`groups` and `phases` count the recordings of each that could be chosen. `job` makes missing summaries.

    The `rows` of the measures in `logged` are of natural logarithms; `subjects` has the plain values.
    """

    question: Question
    ways: list[str]
    groups: dict[str, int]
    names: tuple[str, ...] = ()
    phases: dict[str, int] = field(default_factory=dict)
    phase: str = ""
    members: dict[StoredRecording, Section] = field(default_factory=dict)
    job: Job | None = None
    paired: bool = False
    subjects: list[tuple[str, BySubject]] = field(default_factory=list)
    counts: tuple[int, int] = (0, 0)
    rows: list[GroupRow] = field(default_factory=list)
    logged: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)

    @property
    def spectral(self) -> set[SpectralSettings]:
        return {SpectralSettings.from_dict(one.spectral) for one in self.members}


def compare(actor: Actor, question: Question) -> Cohort:
    """Compare the recordings that the actor may see. Summaries that are missing are left to `Cohort.job`."""
    require(actor, Role.CLINICIAN)
    every = _candidates(actor)
    aged = [one for one in every if _is_of_the_age(one, question)]
    names = Counter(name for one in every for name, _ in one.fields)
    ways = [LABEL, SEX, PHASE, *(FIELD + name for name in _spelt_alike(names))]
    cohort = Cohort(question, ways, _spelt_alike(Counter(_group(one, question.by) for one in aged)))
    if question.by != PHASE:
        cohort.names = _two_of(cohort.groups, question)
        wanted = {name.casefold() for name in cohort.names}
        aged = [one for one in aged if _group(one, question.by).casefold() in wanted]
    _gather(actor, cohort, aged)
    found = (
        name for summary in cohort.members.values() for name in {one["name"] for one in _phases(summary)}
    )
    cohort.phases = _spelt_alike(Counter(sorted(found)))
    if question.by == PHASE:
        cohort.groups, cohort.names = cohort.phases, _two_of(cohort.phases, question)
    elif question.phase in cohort.phases:
        cohort.phase = question.phase
    if cohort.names and not (cohort.job and cohort.job.pending):
        _work_out(cohort)
    return cohort


def as_csv(cohort: Cohort) -> Iterator[str]:
    """Return the table that `summarise --subjects` writes, for the recordings of a comparison."""
    rows = {
        one: SubjectRow(
            0,
            one.name,
            attribution.pseudonym(one),
            one.label,
            one.age_years,
            one.sex,
            one.recorded_on,
            dict(one.fields),
        )
        for one in cohort.members
    }
    outcomes = ((Outcome(one.name, summary), rows[one]) for one, summary in cohort.members.items())
    return file_summaries.as_tidy_csv(outcomes, list(dict.fromkeys(n for one in rows for n, _ in one.fields)))


def _candidates(actor: Actor) -> list[StoredRecording]:
    analysed = Exists(Analysis.objects.filter(recording=OuterRef("pk")).exclude(finished_at=None))
    found = recordings.visible_to(actor).filter(analysed).select_related("subject").order_by("pk")
    return list(filter(summaries.possible, found))


def _is_of_the_age(stored: StoredRecording, question: Question) -> bool:
    if stored.age_years is None:
        return question.youngest is None and question.oldest is None
    below = question.oldest is None or int(stored.age_years) <= question.oldest
    return below and stored.age_years >= (question.youngest or 0)


def _group(stored: StoredRecording, by: str) -> str:
    fields = {(FIELD + name).casefold(): text for name, text in stored.fields}
    return str({LABEL: stored.label, SEX: stored.sex, **fields}.get(by.casefold(), ""))


def _spelt_alike(counts: Counter[str]) -> dict[str, int]:
    """Count names that differ only in capitals under their commonest spelling, the largest first."""
    spellings: dict[str, str] = {}
    together: Counter[str] = Counter()
    for name, count in counts.most_common():
        together[spellings.setdefault(name.casefold(), name)] += count
    return {name: count for name, count in together.most_common() if name}


def _two_of(groups: dict[str, int], question: Question) -> tuple[str, ...]:
    asked = [name for name in (question.first, question.second) if name in groups]
    names = tuple(dict.fromkeys([*asked, *groups]))[:2]
    return names if len(names) == 2 else ()


def _phases(summary: Section) -> list[Section]:
    """Return the phases of a summary, with its rest under that name if none of them has it."""
    named = any(one["name"].casefold() == "rest" for one in summary["phases"])
    rest = [summary["rest"] | {"name": "Rest"}] if summary["rest"] and not named else []
    return [*rest, *summary["phases"]]


def _gather(actor: Actor, cohort: Cohort, chosen: Sequence[StoredRecording]) -> None:
    key = f"cohort:{getattr(actor, 'pk', '')}"
    last = Job.objects.filter(key=key).order_by("-pk").first()
    if last and last.pending:
        cohort.job = last
        return
    for stored in chosen:
        if (analysis := lineage.current(stored)) and (summary := summaries.stored_part(analysis)):
            cohort.members[stored] = summary
    if not (missing := [one for one in chosen if one not in cohort.members]):
        return
    if last and last.state != Job.State.DONE:
        cohort.job = last
    elif not {one.pk for one in missing} <= set((last.result or {}).get("failed", []) if last else ()):
        numbers = ",".join(str(one.pk) for one in missing)
        cohort.job = jobs.submit(_summarise, by=account(actor), key=key, recording_ids=numbers)
        return
    names = ", ".join(one.name for one in missing[:5]) + ", …" * (len(missing) > 5)
    cohort.warnings.append(f"Recordings without a summary are left out ({len(missing):,}): {names}.")


@jobs.handler("summarise_cohort", title="Summarise the recordings of a cohort")
def _summarise(run: jobs.Run, recording_ids: str) -> dict[str, list[int]]:
    actor, numbers, failed = run.job.created_by or COMMAND_LINE, recording_ids.split(","), []
    for done, number in enumerate(map(int, numbers)):
        run.progress(done / len(numbers), f"Recording {done + 1:,} of {len(numbers):,}")
        try:
            analysis = lineage.current(recordings.get(actor, number))
            if analysis is None:
                raise NotFound("The recording has no result.")
            while not summaries.of(actor, analysis):
                if (part := summaries.awaited(analyses.get(actor, analysis.pk))) and part.job:
                    jobs.finish([part.job])
        except InputError:
            failed.append(number)
    return {"failed": failed}


def _spans(cohort: Cohort, stored: StoredRecording, side: int) -> list[tuple[float, dict[str, float]]]:
    """Return the length and the figures of each span that a recording brings to one side."""
    summary, name, by = cohort.members[stored], cohort.names[side].casefold(), cohort.question.by
    if by != PHASE and _group(stored, by).casefold() != name:
        return []
    if phase := (name if by == PHASE else cohort.phase.casefold()):
        spans = [
            (one, phase_figures(summary, one)) for one in _phases(summary) if one["name"].casefold() == phase
        ]
    else:
        spans = [(summary["quality"], figures(summary))]
    age = {} if by == PHASE else {"age_years": stored.age_years}
    return [
        (
            span["end_s"] - span["start_s"],
            {key: value for key, value in (age | values).items() if value is not None},
        )
        for span, values in spans
    ]


def _work_out(cohort: Cohort) -> None:
    by_subject: dict[tuple[object, str], tuple[list[dict[str, float]], ...]] = {}
    lengths_s: tuple[list[float], ...] = ([], [])
    for stored in cohort.members:
        for side in (0, 1):
            for length_s, values in _spans(cohort, stored, side):
                by_subject.setdefault(attribution.person(stored), ([], []))[side].append(values)
                lengths_s[side].append(length_s)
    kept = _settle_pairing(
        cohort, {who: (bool(one), bool(other)) for who, (one, other) in by_subject.items()}
    )
    for who in kept:
        first, second = by_subject[who]
        pairs = [*((one, {}) for one in first), *(({}, one) for one in second)]
        cohort.subjects.append((who[1], subject_means(pairs)))
    comparable = [name for name in COMPARED if name not in _SPECTRAL or len(cohort.spectral) == 1]
    plain = [own for _, own in cohort.subjects]
    cohort.logged = {
        name for name in _SKEWED if not any(one <= 0 for own in plain for one in own.get(name, ()))
    }
    scaled = [
        own | {name: (log(own[name][0]), log(own[name][1])) for name in cohort.logged & own.keys()}
        for own in map(dict, plain)
    ]
    rows = compare_groups(scaled, comparable, paired=cohort.paired)
    cohort.rows = [row for row in rows if row.first_sem or row.second_sem or row.difference]
    cohort.warnings += [*too_few(*cohort.counts, paired=cohort.paired), *_cautions(cohort, lengths_s)]


def _settle_pairing(
    cohort: Cohort, sides: dict[tuple[object, str], tuple[bool, bool]]
) -> list[tuple[object, str]]:
    """Return the subjects who are compared: those on both sides if they are the rule, and otherwise the others."""
    both = [who for who, on in sides.items() if all(on)]
    first, second = (sum(on[side] for on in sides.values()) for side in (0, 1))
    cohort.paired = len(both) > 1 and 2 * len(both) >= min(first, second)
    kept = both if cohort.paired else [who for who, on in sides.items() if not all(on)]
    cohort.counts = (len(both), len(both)) if cohort.paired else (first - len(both), second - len(both))
    if left := len(sides) - len(kept):
        where = (
            "in only one of the two, so that each is compared with themselves"
            if cohort.paired
            else "in both groups"
        )
        cohort.warnings.append(f"Left out: {left:,} subject{'s' * (left != 1)} {where}.")
    return kept


def _cautions(cohort: Cohort, lengths_s: Sequence[list[float]]) -> Iterator[str]:
    yield from attribution.unnamed_cautions(cohort.members)
    if len(cohort.spectral) > 1:
        yield "The recordings differ in their bands or detrending, so LF and HF are left out; set them for all below."
    usual_s = [median(side) for side in lengths_s if side]
    if usual_s and max(usual_s) > _UNLIKE_LENGTHS * min(usual_s):
        yield (
            f"The usual length is {usual_s[0] / 60:,.1f} min on one side and {usual_s[1] / 60:,.1f} min on the "
            "other. SDNN, the extremes of heart rate and every count grow with length."
        )
    age = next((row for row in cohort.rows if row.name == "age_years"), None)
    if age and not cohort.paired and age.p <= 0.05:
        yield (
            f"The groups differ in age, by {abs(age.difference):.0f} years on average, and variability falls with "
            "age. Narrow the ages, or compare the centile of RMSSD."
        )
    if synthetic := sum(one.synthetic for one in cohort.members):
        yield f"Synthetic recordings are among these: {synthetic:,} of {len(cohort.members):,}."
