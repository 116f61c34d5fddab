"""What the beats say: ectopic, dropped and paced beats, and ventricular tachycardia."""

from collections.abc import Iterator
from math import inf

import numpy as np

from cbr.pipeline.interpretation import BEATS, STRETCHES, VENTRICULAR, Beats, Rules, Vote
from cbr.pipeline.summary import _beat_counts
from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding, Search, for_want_of, place_of, questions_of
from cbr.pipeline.words import clock, counted, duration, listed, share
from signals.arrays import Bools
from signals.kinds.ecg import ESCAPE, PACED
from signals.kinds.rhythm import TACHYARRHYTHMIA

# Fewer single ectopic beats than these are common in healthy people: they are counted, and raise no alarm.
_FREQUENT = {"ventricular": 0.01, "supraventricular": 0.02, "premature": 0.02}
_FEWEST_FREQUENT = 4
_FEWEST_DROPPED = 3
_NOTABLE_CLASS_SHARE = 0.1
# One lead tells a bundle branch block from a normal beat only roughly, so a minority of beats says nothing.
_CONDUCTION_SHARE = 0.5
_MANY_UNFAMILIAR = 0.2
_FAST_BPM = 100
# A fast run is sustained from the second length on, and from the first it may be part of one that is.
_LONG_RUN_S, _SUSTAINED_S = 10.0, 30.0
_DIVIDED = 0.5
_POSSIBLE = {
    "ventricular_runs": "A ventricular run is",
    "ventricular_beats": "Frequent or paired ventricular beats are",
    "supraventricular_beats": "Frequent or fast supraventricular beats are",
}
_HIDDEN_STIMULUS = "The complexes are broad, and a recorder can hide a pacemaker's stimulus."
_NEEDING_BEATS = ("dropped_beats", "pacing", *_POSSIBLE)


def findings(course: Course, beats: Section) -> Iterator[Finding]:
    """Every sentence on the beats."""
    counted_ectopy = list(ectopy(beats))
    yield from (*counted_ectopy, *dropped_beats(beats["dropped"]))
    if course.interpretation.beats:
        yield from _overruled(course, course.interpretation.beats, counted_ectopy)
        yield from _long_runs(beats)
        yield from pacing(course, beats)
        yield from _escape_beats(course, beats)
        yield from beat_classes(course, beats)


def dropped_beats(dropped: Section | None) -> Iterator[Finding]:
    """The sentence on 2:1 block, or else on single dropped beats if there are several."""
    if not dropped or dropped["count"] < _FEWEST_DROPPED:
        return
    if not (blocks := dropped["blocks"]):
        text = f"{dropped['count']:,} beats are dropped, as in a second-degree block; see {clock(dropped['start_s'])}."
        yield Finding("dropped_beats", text, True, place_of(dropped), BEATS)
        return
    lengths_s = [one["end_s"] - one["start_s"] for one in blocks]
    longest = blocks[int(np.argmax(lengths_s))]
    text = f"The rhythm resembles 2:1 block for {duration(sum(lengths_s))}"
    if len(blocks) > 1:
        text += f" in {len(blocks):,} episodes; the longest lasts {duration(max(lengths_s))}"
    text += f" from {clock(longest['start_s'])}."
    if others := dropped["outside_blocks"]:
        text += f" {counted(others, 'other beat')} {'is' if others == 1 else 'are'} dropped."
    yield Finding("dropped_beats", text, True, place_of(longest), BEATS)


def ectopy(beats: Section) -> Iterator[Finding]:
    """For each origin that has ectopic beats, a sentence on their number and one on any runs."""
    for origin, frequent in _FREQUENT.items():
        found = beats[origin]
        if not found or not (found["count"] or found["couplets"] or found["runs"]):
            continue
        if runs := _alarming_runs(origin, found):
            yield _runs(origin, runs, found["runs"])
        many = found["share"] >= frequent and found["count"] >= _FEWEST_FREQUENT
        paired = origin == "ventricular" and found["couplets"] > 0
        shown = max(found["patterns"], key=lambda one: one["beats"], default=None)
        yield Finding(
            f"{origin}_beats",
            _ectopic_beats(origin, found),
            many or paired,
            place_of(shown) if shown else (found["first_s"], found["first_s"]),
            STRETCHES if origin == "premature" else BEATS,
        )


def _alarming_runs(origin: str, found: Section) -> list[Section]:
    """The ventricular and the fast supraventricular runs. Timing alone cannot tell a run from false detections."""
    least_bpm = {"ventricular": 0, "supraventricular": _FAST_BPM, "premature": inf}[origin]
    return [one for one in found["patterns"] if one["pattern"] == "run" and one["rate_bpm"] >= least_bpm]


def _runs(origin: str, runs: list[Section], of_any_rate: int) -> Finding:
    longest = max(runs, key=lambda one: (one["beats"], one["rate_bpm"]))
    size = f"{longest['beats']:,} beats at {longest['rate_bpm']:.0f} bpm, at {clock(longest['start_s'])}"
    count, noun = (
        (of_any_rate, "ventricular run") if origin == "ventricular" else (len(runs), f"fast {origin} run")
    )
    text = f"There is one {noun} of {size}."
    if count > 1:
        text = f"There are {count:,} {noun}s; the longest has {size}."
    if doubtful := all(2 * one["fusion"] > one["beats"] for one in runs):
        text += " Most of these beats look like fusion beats, so a run is only possible."
    return Finding(f"{origin}_runs", text, True, place_of(longest), BEATS, doubtful)


def _ectopic_beats(origin: str, found: Section) -> str:
    one = found["count"] == 1
    verb = ("comes early" if one else "come early") if origin == "premature" else f"look{'s' * one} {origin}"
    patterns = [counted(found["couplets"], "couplet")] * bool(found["couplets"])
    patterns += [counted(found["runs"], "run")] * bool(found["runs"] and origin != "ventricular")
    patterns += [
        f"{counted(found[name], 'stretch', 'stretches')} of {name}"
        for name in ("bigeminy", "trigeminy")
        if found[name]
    ]
    grouping = (
        f", with {listed(patterns)}" if patterns else "" if one or found["runs"] else ", each on its own"
    )
    if not found["count"]:
        return f"Fusion beats form {listed(patterns or [counted(found['runs'], 'run')])}."
    grouping += ", counting fusion beats" * (found["count"] < 2 * found["couplets"])
    doubt = "; intervals cannot show whether a beat is ectopic or wrongly detected" * (origin == "premature")
    return f"{counted(found['count'], 'beat')} ({share(found['share'])}) {verb}{grouping}{doubt}."


def _overruled(course: Course, beats: Beats, found: list[Finding]) -> Iterator[Finding]:
    """What would ask for attention if the votes counted where rules doubt them. It is only possible."""
    if not beats.doubtful.any():
        return
    groups = np.where(beats.doubtful, course.interpretation.of(BEATS).groups, beats.groups)
    voted = _beat_counts.by_origin(beats.times_s, groups)
    answered = {question for one in found if one.attention for question in questions_of(one.code)}
    for one in ectopy(voted | {"premature": None}):
        if one.attention and one.place and (question := questions_of(one.code)[0]) not in answered:
            answered |= set(questions_of(one.code))
            doubted = np.flatnonzero(beats.doubtful)
            rule = beats.rules[doubted[np.abs(beats.times_s[doubted] - one.place[0]).argmin()]]
            text = (
                f"{_POSSIBLE[question]} possible at {clock(one.place[0])}: the cases vote so, but a rule doubts it. "
                f"{Rules.reason(rule)}"
            )
            yield Finding(question, text, True, one.place, BEATS, possible=True)


def _long_runs(beats: Section) -> Iterator[Finding]:
    """Findings on fast runs of some length, which are tachyarrhythmias that stretches can miss."""
    for origin, code in (("ventricular", "vt_vf"), ("supraventricular", TACHYARRHYTHMIA)):
        fast = [one for one in _alarming_runs(origin, beats[origin]) if one["rate_bpm"] >= _FAST_BPM]
        longest = max(fast, key=lambda one: one["end_s"] - one["start_s"], default=None)
        if longest and (length_s := longest["end_s"] - longest["start_s"]) >= _LONG_RUN_S:
            brief = length_s < _SUSTAINED_S
            text = (
                f"{'A sustained' if brief else 'The beats resemble a sustained'} {origin} tachycardia"
                f"{' is possible' * brief}: {duration(length_s)} at {longest['rate_bpm']:.0f} bpm "
                f"from {clock(longest['start_s'])}."
            )
            yield Finding(code, text, True, place_of(longest), BEATS, brief)


def pacing(course: Course, beats: Section) -> Iterator[Finding]:
    """The sentence on paced beats."""
    seen = course.pacing
    if seen.found or seen.possible:
        doubt = ", so pacing is possible" * seen.possible
        text = f"{share(len(seen.beats) / beats['count'])} of the beats look paced{doubt}."
        yield Finding("pacing", text, True, _surest(seen.beats), BEATS, seen.possible)


def _escape_beats(course: Course, beats: Section) -> Iterator[Finding]:
    part = len(course.escapes) / beats["count"]
    if len(course.escapes) >= _FEWEST_FREQUENT:
        text = (
            f"{len(course.escapes):,} beats ({share(part)}) look like escape beats, "
            "which step in when the sinus beat fails to come."
        )
        yield Finding("escape_beats", text, part >= _NOTABLE_CLASS_SHARE, _surest(course.escapes), BEATS)


def beat_classes(course: Course, beats: Section) -> Iterator[Finding]:
    """Sentences on unfamiliar beats, and on common classes that no other sentence tells of."""
    ranked = course.interpretation.of(BEATS)
    for row in beats["classes"]:
        group = ranked.group_of(row["label"])
        least = _CONDUCTION_SHARE if group == "N" else _NOTABLE_CLASS_SHARE
        told = ranked.meaning_of(row["label"]) in ("N", *PACED, *ESCAPE) or group in ("S", "V")
        own = [one for one in ranked.kept if one.label == row["label"]] if row["share"] >= least else []
        if own and not told:
            text = f"{share(row['share'])} of the beats resemble the class “{row['name']}”."
            yield Finding("beat_class", text, group in ("F", "Q"), _surest(own), BEATS)
    if (beats["unfamiliar"] or 0) >= _MANY_UNFAMILIAR * beats["count"]:
        first = next(one for one in ranked.kept if one.unfamiliar)
        text = (
            f"{share(beats['unfamiliar'] / beats['count'])} of the beats are unlike every case of "
            f"{ranked.library}, so their classes are uncertain."
        )
        yield Finding("unfamiliar_beats", text, False, (first.start_s, first.end_s), BEATS)


def _surest(beats: list[Vote]) -> tuple[float, float]:
    surest = max(beats, key=lambda one: one.probability)
    return surest.start_s, surest.end_s


def searches(course: Course) -> dict[str, Search]:
    """How well the questions that only the beats of an ECG can answer could be asked."""
    ranked, beats = course.interpretation.of(BEATS), course.interpretation.beats
    if beats is None:
        return dict.fromkeys(
            _NEEDING_BEATS, Search(0.0, ranked.refusal or for_want_of(course.timeline, "beats"))
        )
    firm = np.array([not one.unfamiliar and one.probability >= _DIVIDED for one in ranked.kept])
    intervals = course.interpretation.intervals
    outside = ~course.interpretation.fibrillating

    def search(among: Bools, obstacle: str) -> Search:
        return Search(
            course.share_of_intervals(np.nansum(intervals.rr_ms[among]) / 1000), f"For the rest, {obstacle}."
        )

    def lacking(what: str) -> Search:
        return Search(0.0, f"{ranked.library} has no cases of {what}.")

    ranked_firmly = intervals.ending_at(beats.times_s[firm])
    unsure = "the beats are unreadable or unlike every case"
    irregular = "the rhythm is fibrillation" if not outside.all() else ""
    groups = set(map(ranked.group_of, ranked.labels))
    ventricular = search(ranked_firmly, unsure) if "V" in groups else lacking("ventricular beats")
    rhythm = course.interpretation.rhythm
    if any(one.label in VENTRICULAR for one in (*rhythm.episodes, *(run for _, run in rhythm.doubtful))):
        ventricular = Search(
            ventricular.judged_share, "Single beats may be missed in a ventricular arrhythmia.", True
        )
    broad = np.array([ranked.meaning_of(one.label) == "L" for one in ranked.kept])
    for_pacing = search(ranked_firmly, unsure)
    if broad.mean() >= _CONDUCTION_SHARE:
        for_pacing = Search(for_pacing.judged_share, _HIDDEN_STIMULUS, blocked=True)
    return {
        "ventricular_runs": ventricular,
        "ventricular_beats": ventricular,
        "supraventricular_beats": search(ranked_firmly & outside, irregular or unsure)
        if "S" in groups
        else lacking("supraventricular beats"),
        "dropped_beats": search(outside, irregular or "the signal is unusable"),
        "pacing": for_pacing if ranked.can_tell(*PACED) else lacking("paced beats"),
    }
