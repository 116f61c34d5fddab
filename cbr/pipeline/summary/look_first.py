"""A short list of the segments that most deserve a look: abnormal, doubtful or unfamiliar."""

from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from cbr.pipeline.interpretation import BEATS, BREATHS, KINDS, STRETCHES, STRIPS, Vote
from cbr.pipeline.summary import _quality
from cbr.pipeline.summary._checks import QUESTIONS
from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding
from signals import kinds
from signals.kinds.rhythm import BACKGROUND

MOST = 8
_OF_EACH = 2
_MOST_OVERLAPPING = 16  # segments at one moment, with room to spare
_APART_S = 5.0
_DOUBTFUL = 0.6
_CLEAR_SWING_BPM = 5.0
_WHAT_FINDINGS_SHOW = {
    "vt_vf": "The longest ventricular arrhythmia",
    "unexplained": "The longest unexplained span",
    "pacing": "Pacing",
    "supraventricular_beats": "A supraventricular beat",
    "af": "The longest episode of fibrillation",
    "tachyarrhythmia": "The longest fast episode",
    "pauses": "The longest pause",
    "dropped_beats": "The most dropped beats in a row",
    "ventricular_runs": "The longest ventricular run",
    "ventricular_beats": "A ventricular beat",
    "supraventricular_runs": "The longest fast supraventricular run",
}


class _Entry(NamedTuple):
    kind: str
    reading: Vote
    why: str
    text: str


def first_segment(course: Course, kind: str | None, place: tuple[float, float]) -> tuple[str, Vote] | None:
    """The first segment of a place: of the kind asked for, or else of the first kind that the recording has.

    Where the stretches leave a gap, it is the strip there.
    """
    for name in (kind, *KINDS):
        if name and (readings := course.kept(name)):
            # A stretch that only touches the start of an episode is not part of it.
            at_s = place[0] + (0.0 if name == BEATS else min(1.0, (place[1] - place[0]) / 2))
            after = bisect(readings, at_s, key=lambda one: one.start_s)
            nearest = min(
                readings[max(after - _MOST_OVERLAPPING, 0) : after + _MOST_OVERLAPPING],
                key=lambda one: _distance_s(one, at_s),
            )
            if _distance_s(nearest, at_s)[0] > _APART_S and name == STRETCHES and course.kept(STRIPS):
                return first_segment(course, STRIPS, place)
            return name, nearest
    return None


def _distance_s(reading: Vote, at_s: float) -> tuple[float, float]:
    outside_s = max(reading.start_s - at_s, at_s - reading.end_s, 0.0)
    return outside_s, abs(reading.measures.get("beat_s", reading.start_s) - at_s)


def look_first(course: Course, findings: Sequence[Finding]) -> list[Section]:
    """The undecided segments behind the findings, and then others of each kind in turn."""
    queues = [
        _unexplained(course),
        _ectopic(course),
        _unusual(STRETCHES, _odd_stretches(course)),
        _unusual(BREATHS, _odd_breaths(course)),
    ]
    queues += [_unfamiliar(course, kind) for kind in course.interpretation.ranked]
    undecided = (islice((one for one in queue if not one.reading.decided), 3 * _OF_EACH) for queue in queues)
    in_turn = filter(None, chain.from_iterable(zip_longest(*undecided)))
    chosen: list[_Entry] = []
    for entry in chain(_behind(course, findings), in_turn):
        close = any(abs(entry.reading.start_s - other.reading.start_s) < _APART_S for other in chosen)
        alike = sum(other.text == entry.text for other in chosen)
        if not close and alike < _OF_EACH and not entry.reading.decided:
            chosen.append(entry)
    fields = ("number", "start_s", "end_s", "label", "probability")
    return [
        {"kind": one.kind, "why": one.why, "text": one.text}
        | {name: getattr(one.reading, name) for name in fields}
        for one in chosen[:MOST]
    ]


def _behind(course: Course, findings: Sequence[Finding]) -> Iterator[_Entry]:
    for finding in findings:
        shows = _WHAT_FINDINGS_SHOW.get(finding.code)
        found = (
            shows
            and finding.attention
            and finding.place
            and first_segment(course, finding.kind, finding.place)
        )
        if shows and found and finding.possible:
            yield _Entry(*found, "doubtful", f"Perhaps: {QUESTIONS[finding.code].lower()}")
        elif shows and found:
            yield _Entry(*found, "doubtful" if finding.code == "unexplained" else "abnormal", shows)
    explained = [one for rule, one in course.interpretation.rhythm.doubtful if rule == "sinus_beneath"]
    if explained and (first := first_segment(course, STRETCHES, (explained[0].start_s, explained[0].end_s))):
        yield _Entry(*first, "doubtful", "Irregular, probably from ventricular beats")


def _unexplained(course: Course) -> Iterator[_Entry]:
    """The strips of the long spans that nothing accounts for, the longest first."""
    for gap in sorted(_quality.unexplained(course), key=lambda one: one.start_s - one.end_s):
        if course.kept(STRIPS) and (found := first_segment(course, STRIPS, (gap.start_s, gap.end_s))):
            yield _Entry(*found, "doubtful", "An unexplained span")


def _ectopic(course: Course) -> Iterator[_Entry]:
    """The surest beats of each ectopic class in turn, and the surest of those that were not counted."""
    if (beats := course.interpretation.beats) is None:
        return
    entries = []
    for at in ((beats.groups != "N") | beats.doubtful).nonzero()[0].tolist():
        reading = beats.readings[at]
        name = course.interpretation.ranked[BEATS].in_words(reading.label)
        doubtful = beats.doubtful[at] or reading.probability < _DOUBTFUL
        text = f"Perhaps: {name[0].lower()}{name[1:]}" if doubtful else name
        entries.append(_Entry(BEATS, reading, "doubtful" if doubtful else "abnormal", text))
    yield from _by_turns(entries)


def _odd_stretches(course: Course) -> list[Vote]:
    """Those of a class that has no episodes, which no finding speaks of."""
    stretches = course.interpretation.of(STRETCHES)
    told = (*BACKGROUND, *course.interpretation.rhythm.burden)
    return [one for one in stretches.kept if stretches.meaning_of(one.label) not in told]


def _odd_breaths(course: Course) -> list[Vote]:
    """Those of a class of the user's own, apart from the commonest, and those that are the wrong way round."""
    timeline = course.timeline
    breaths = course.breaths_between(timeline.start_s, timeline.end_s)
    usual = [label for label, _ in Counter(one.label for one in breaths).most_common(1)]

    def odd(breath: Vote) -> bool:
        # The standard shapes come and go in healthy breathing.
        meaning = course.interpretation.of(BREATHS).meaning_of(breath.label)
        inverted = meaning == "inverted" and breath.measures["swing_bpm"] >= _CLEAR_SWING_BPM
        return breath.label not in usual and (inverted or meaning not in kinds.get(BREATHS).meanings)

    return list(filter(odd, breaths))


def _unusual(kind: str, readings: list[Vote]) -> Iterator[_Entry]:
    """Entries for the familiar ones of these segments, which are doubtful however sure their ranking."""
    familiar = (one for one in readings if not one.unfamiliar)
    yield from _by_turns([_Entry(kind, one, "doubtful", f"Resembles “{one.label}”") for one in familiar])


def _by_turns(entries: list[_Entry]) -> list[_Entry]:
    taken: Counter[str] = Counter()
    turns = []
    for entry in sorted(entries, key=lambda one: (one.reading.decided, -one.reading.probability)):
        turns.append(((taken[entry.text], entry.why), entry))
        taken[entry.text] += 1
    return [entry for _, entry in sorted(turns, key=lambda pair: pair[0])]


def _unfamiliar(course: Course, kind: str) -> Iterator[_Entry]:
    """Entries for some unfamiliar segments, spread over the recording, as neighbours tend to share one cause."""
    timeline = course.timeline
    readings = course.kept(kind)
    if kind == BREATHS:
        readings = course.breaths_between(timeline.start_s, timeline.end_s)
    strange = [one for one in readings if one.unfamiliar and not one.decided]
    for reading in strange[:: max(len(strange) // _OF_EACH, 1)]:
        yield _Entry(kind, reading, "unfamiliar", "Unlike every case")
