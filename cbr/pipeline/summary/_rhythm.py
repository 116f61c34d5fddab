"""The rhythm: episodes and pauses."""

from collections.abc import Iterator

import numpy as np

from cbr.pipeline.interpretation import STRETCHES, STRIPS, VENTRICULAR, Episode, settled_s
from cbr.pipeline.summary import _quality
from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import ORDER, Finding, Search, extent_of
from cbr.pipeline.words import clock, duration, share
from signals.kinds.rhythm import FIBRILLATION, TACHYARRHYTHMIA
from signals.kinds.strip import FLUTTER, PACED
from signals.segment.gaps import crosses_gap, merged

_EPISODES = {
    "af": "The rhythm resembles atrial fibrillation",
    "tachyarrhythmia": "The rhythm resembles a tachyarrhythmia",
    "flutter": "The rhythm resembles atrial flutter",
    "paced": "The rhythm looks paced",
    "bigeminy": "Every second beat is premature (bigeminy)",
    "trigeminy": "Every third beat is premature (trigeminy)",
}
_ASKED = {FIBRILLATION: "Atrial fibrillation", TACHYARRHYTHMIA: "A tachyarrhythmia"}
_POSSIBLE = _ASKED | {FLUTTER: "Atrial flutter", PACED: "Pacing"}
_DOUBTS = {
    "few_strips": "it is brief or the cases are divided",
    "one_witness": "the strips and the beats disagree",
    "brief_episode": "the cases are divided",
    "gradual_onset": "it builds up gradually, as in exercise",
    "sinus_beneath": "ventricular beats in a steady rhythm are the likelier cause",
}


def episodes(course: Course, beats: Section | None) -> Iterator[Finding]:
    """A sentence for each class that has episodes, and for fibrillation or a fast rhythm that is only possible."""
    rhythm = course.interpretation.rhythm
    for label in dict.fromkeys(one.label for one in rhythm.episodes):
        if label in VENTRICULAR or (label in ("bigeminy", "trigeminy") and _ectopy_says(beats, label)):
            continue
        own = [one for one in rhythm.episodes if one.label == label]
        longest = max(own, key=lambda one: one.length_s)
        burden = rhythm.burden.get(label, 0.0)
        where = f"{duration(longest.length_s)} from {clock(longest.start_s)}"
        if burden >= 0.98:
            extent = "throughout"
        elif len(own) == 1:
            extent = f"for {where}, {share(burden)} of the time"
        else:
            extent = f"for {share(burden)} of the time, in {len(own):,} episodes; the longest lasts {where}"
        opening = _EPISODES.get(label, f"The rhythm resembles the class {label}")
        yield Finding(
            _code(label),
            f"{opening} {extent}.",
            True,
            (longest.start_s, longest.end_s),
            _kind(course, longest),
        )
    for label in _POSSIBLE:
        doubtful = [(rule, one) for rule, one in rhythm.doubtful if one.label == label]
        if doubtful and label not in rhythm.burden:
            yield _possible(course, label, doubtful)


def _possible(course: Course, label: str, doubtful: list[tuple[str, Episode]]) -> Finding:
    rule, longest = max(doubtful, key=lambda pair: pair[1].length_s)
    extent = extent_of(merged(one.as_gap() for _, one in doubtful))
    text = f"{_POSSIBLE[label]} is possible {extent}, but {_DOUBTS[rule]}."
    return Finding(
        _code(label), text, True, (longest.start_s, longest.end_s), _kind(course, longest), possible=True
    )


def _code(label: str) -> str:
    return "pacing" if label == PACED else label if label in ORDER else "episodes"


def _kind(course: Course, episode: Episode) -> str:
    """That of the segments which show an episode: the stretches if any there has its class, and else the strips."""
    stretches = course.interpretation.of(STRETCHES)
    starts_s, ends_s = stretches.spans_s
    there = crosses_gap(starts_s, ends_s, [episode.as_gap()])
    return STRETCHES if (there & stretches.meaning(episode.label)).any() else STRIPS


def _ectopy_says(beats: Section | None, pattern: str) -> bool:
    origins = ("ventricular", "supraventricular", "premature")
    return any(beats[origin] and beats[origin][pattern] for origin in origins) if beats else False


def pauses(course: Course) -> Iterator[Finding]:
    """A sentence on the pauses that an ECG confirms, and one on the long intervals that none does."""
    for confirmed in (True, False):
        own = [one for one in course.interpretation.rhythm.pauses if one.confirmed == confirmed]
        if not own:
            continue
        longest = max(own, key=lambda one: one.length_s)
        where = f"{longest.length_s:.1f} s at {clock(longest.start_s)}"
        noun = "pause" if confirmed else "interval"
        text = f"There is one {noun} of {where}"
        if len(own) > 1:
            text = f"There are {len(own):,} {noun}s of over 3 s; the longest lasts {where}"
        doubt = "" if confirmed else ". Without an ECG, a pause cannot be told from missed beats"
        yield Finding(
            "pauses", f"{text}{doubt}.", True, (longest.start_s, longest.end_s), STRETCHES, not confirmed
        )


def searches(course: Course) -> dict[str, Search]:
    """How well fibrillation, a tachyarrhythmia and pauses could be looked for."""
    return {
        **{meaning: _by_cases(course, meaning) for meaning in _ASKED},
        "pauses": _for_pauses(course),
    }


def _by_cases(course: Course, meaning: str) -> Search:
    found = course.interpretation
    stretches, strips, rhythm = found.of(STRETCHES), found.of(STRIPS), found.rhythm
    if rhythm.refusal:
        return Search(0.0, rhythm.refusal)
    asked = [votes for votes in (stretches, strips) if votes.kept]
    if not any(votes.can_tell(meaning) for votes in asked):
        return Search(0.0, f"{asked[0].library} has no class that means {meaning}, or no other class.")
    firm_s = settled_s(strips, stretches, meaning)
    if FLUTTER in rhythm.burden:
        return Search(
            course.share_of_time(firm_s), "Atrial flutter is found, which is hard to tell from it.", True
        )
    unsure = rhythm.judged_s - firm_s > course.length_s - rhythm.judged_s
    obstacle = "the cases are divided or unlike it" if unsure else "the beats are missing or broken up"
    return Search(course.share_of_time(firm_s), f"For the rest, {obstacle}.")


def _for_pauses(course: Course) -> Search:
    intervals = course.interpretation.intervals
    if not len(intervals) and course.timeline.beat_source == "ecg":
        return Search(0.0, "No beats could be read in the ECG.")
    if not len(intervals):
        return Search(0.0, "A sampled heart rate hides the single beats.")
    seen_s = np.nansum(intervals.rr_ms) / 1000 + sum(
        one.length_s for one in course.interpretation.rhythm.pauses
    )
    if _quality.unexplained(course):
        return Search(course.share_of_time(seen_s), "A pause can hide where the ECG could not be read.", True)
    return Search(course.share_of_intervals(seen_s), "For the rest, the signal is unusable.")
