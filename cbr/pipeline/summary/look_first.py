"""A short list of the segments that most deserve a look: abnormal, doubtful or unfamiliar."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from cbr.pipeline.summary.course import Course
from cbr.pipeline.summary.finding import Finding
from cbr.pipeline.summary.material import BEATS, BREATHS, KINDS, STRETCHES, Material, Reading, Section

MOST = 8
_OF_EACH = 2
_APART_S = 5.0
_DOUBTFUL = 0.6
_CLEAR_SWING_BPM = 5.0
_ORDINARY_STRETCHES = ("sinus", "ectopy")
# The starter's shapes come and go in healthy breathing, and its classes for rhythm are better judged beat by beat.
_STARTER_BREATHS = (
    *(
        "normal",
        "blunted",
        "absent",
        "inverted",
        "early-peak",
        "late-peak",
        "notched",
        "no-rise",
        "no-recovery",
    ),
    *("ectopic", "irregular"),
)
_WHAT_FINDINGS_SHOW = {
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
    reading: Reading
    why: str
    text: str


def segment_at(
    material: Material, kind: str | None, place: tuple[float, float]
) -> tuple[str, Reading] | None:
    """The first segment of a place: of the kind asked for, or else of the first kind that the recording has."""
    for name in (kind, *KINDS):
        if name and (readings := material.kept(name)):
            # A stretch that only touches the start of an episode is not part of it.
            at_s = place[0] + (0.0 if name == BEATS else min(1.0, (place[1] - place[0]) / 2))
            return name, min(readings, key=lambda one: _distance_s(one, at_s))
    return None


def _distance_s(reading: Reading, at_s: float) -> tuple[float, float]:
    outside_s = max(reading.start_s - at_s, at_s - reading.end_s, 0.0)
    return outside_s, abs(reading.measures.get("beat_s", reading.start_s) - at_s)


def look_first(course: Course, findings: Sequence[Finding]) -> list[Section]:
    """What a clinician has decided on is not listed again."""
    material = course.material
    queues = [
        _ectopic(course),
        _unusual(STRETCHES, _odd_stretches(material)),
        _unusual(BREATHS, _odd_breaths(course)),
    ]
    queues += [_unfamiliar(course, kind) for kind in material.ranked]
    undecided = (islice((one for one in queue if not one.reading.decided), 3 * _OF_EACH) for queue in queues)
    in_turn = filter(None, chain.from_iterable(zip_longest(*undecided)))
    chosen: list[_Entry] = []
    for entry in chain(_behind(material, findings), in_turn):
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


def _behind(material: Material, findings: Sequence[Finding]) -> Iterator[_Entry]:
    for finding in findings:
        shows = _WHAT_FINDINGS_SHOW.get(finding.code)
        if (
            shows
            and finding.attention
            and finding.place
            and (found := segment_at(material, finding.kind, finding.place))
        ):
            yield _Entry(*found, "abnormal", shows)
    for episode in material.explained[:1]:
        if found := segment_at(material, STRETCHES, (episode.start_s, episode.end_s)):
            yield _Entry(*found, "doubtful", "Irregular, probably from ventricular beats")


def _ectopic(course: Course) -> Iterator[_Entry]:
    """The surest beats of each ectopic class in turn, and the surest of those that were not counted."""
    if course.beats is None:
        return
    beats = course.beats
    entries = []
    for at in ((beats.groups != "N") | beats.doubtful).nonzero()[0].tolist():
        reading = beats.readings[at]
        name = course.material.ranked[BEATS].in_words(reading.label)
        doubtful = beats.doubtful[at] or reading.probability < _DOUBTFUL
        text = f"Perhaps: {name[0].lower()}{name[1:]}" if doubtful else name
        entries.append(_Entry(BEATS, reading, "doubtful" if doubtful else "abnormal", text))
    yield from _by_turns(entries)


def _odd_stretches(material: Material) -> list[Reading]:
    """Those of a class that has no episodes, which no finding speaks of."""
    told = (*_ORDINARY_STRETCHES, *(one.label for one in material.rhythm_by_intervals.episodes))
    return [one for one in material.kept(STRETCHES) if one.label not in told]


def _odd_breaths(course: Course) -> list[Reading]:
    """Those of a class of the user's own, apart from the commonest, and those that are the wrong way round."""
    timeline = course.material.timeline
    breaths = course.breaths_between(timeline.start_s, timeline.end_s)
    usual = [label for label, _ in Counter(one.label for one in breaths).most_common(1)]

    def odd(breath: Reading) -> bool:
        inverted = breath.label == "inverted" and breath.measures["swing_bpm"] >= _CLEAR_SWING_BPM
        return breath.label not in usual and (inverted or breath.label not in _STARTER_BREATHS)

    return list(filter(odd, breaths))


def _unusual(kind: str, readings: list[Reading]) -> Iterator[_Entry]:
    """One such segment among ordinary ones settles nothing, however sure its ranking."""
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
    """Spread over the recording, as neighbours tend to share one cause."""
    timeline = course.material.timeline
    readings = course.material.kept(kind)
    if kind == BREATHS:
        readings = course.breaths_between(timeline.start_s, timeline.end_s)
    strange = [one for one in readings if one.unfamiliar and not one.decided]
    for reading in strange[:: max(len(strange) // _OF_EACH, 1)]:
        yield _Entry(kind, reading, "unfamiliar", "Unlike every case")
