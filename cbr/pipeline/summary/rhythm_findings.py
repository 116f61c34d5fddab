"""Sentences on the rhythm, the beats and the heart rate. They describe, and do not diagnose."""

from collections.abc import Iterator
from math import inf

from cbr.pipeline.summary.finding import Finding, place_of
from cbr.pipeline.summary.material import BEATS, STRETCHES, Material, Section
from cbr.pipeline.words import clock, counted, duration, listed, share

_EPISODES = {
    "af": "The rhythm resembles atrial fibrillation",
    "tachyarrhythmia": "The rhythm resembles a tachyarrhythmia",
    "bigeminy": "Every second beat is premature (bigeminy)",
    "trigeminy": "Every third beat is premature (trigeminy)",
}
# Fewer single ectopic beats than these are common in healthy people: they are counted, and raise no alarm.
_FREQUENT = {"ventricular": 0.01, "supraventricular": 0.02, "premature": 0.02}
_FEWEST_FREQUENT = 4
_FEWEST_DROPPED = 3
_NOTABLE_CLASS_SHARE = 0.1
# One lead tells a bundle branch block from a normal beat only roughly, so a minority of beats says nothing.
_CONDUCTION_SHARE = 0.5
_MANY_UNFAMILIAR = 0.2
# Outside the first range a mean rate is remarked on, and outside the second it asks for attention.
_RESTING_BPM = (50, 100)
_UNALARMING_BPM = (45, 110)
_ADULT_YEARS = 12


def episodes(material: Material, beats: Section | None) -> Iterator[Finding]:
    rhythm = material.rhythm
    for label in dict.fromkeys(one.label for one in rhythm.episodes):
        if label in ("bigeminy", "trigeminy") and _ectopy_says(beats, label):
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
        code = label if label in _EPISODES else "episodes"
        yield Finding(code, f"{opening} {extent}.", True, (longest.start_s, longest.end_s), STRETCHES)


def _ectopy_says(beats: Section | None, pattern: str) -> bool:
    return any(beats[origin] and beats[origin][pattern] for origin in _FREQUENT) if beats else False


def pauses(material: Material) -> Iterator[Finding]:
    for confirmed in (True, False):
        own = [one for one in material.rhythm.pauses if one.confirmed == confirmed]
        if not own:
            continue
        longest = max(own, key=lambda one: one.length_s)
        where = f"{longest.length_s:.1f} s at {clock(longest.start_s)}"
        noun = "pause" if confirmed else "interval"
        text = f"There is one {noun} of {where}"
        if len(own) > 1:
            text = f"There are {len(own):,} {noun}s of over 3 s; the longest lasts {where}"
        doubt = "" if confirmed else ". Without an ECG, a pause cannot be told from missed beats"
        yield Finding("pauses", f"{text}{doubt}.", True, (longest.start_s, longest.end_s), STRETCHES)


def dropped_beats(dropped: Section | None) -> Iterator[Finding]:
    if dropped and dropped["count"] >= _FEWEST_DROPPED:
        most, at = dropped["most_in_a_row"], clock(dropped["start_s"])
        where = f"up to {most:,} in a row, from {at}" if most > 1 else f"the first at {at}"
        text = f"{dropped['count']:,} intervals last two sinus cycles, as when a beat is blocked; {where}."
        yield Finding("dropped_beats", text, True, place_of(dropped), BEATS)


def ectopy(beats: Section) -> Iterator[Finding]:
    for origin, frequent in _FREQUENT.items():
        found = beats[origin]
        if not found or not found["count"]:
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
    """Timing alone cannot tell a run from a burst of false detections, and a slow supraventricular run is no event."""
    least_bpm = {"ventricular": 0, "supraventricular": _RESTING_BPM[1], "premature": inf}[origin]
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
    return Finding(f"{origin}_runs", text, True, place_of(longest), BEATS)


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
    doubt = "; intervals cannot show whether a beat is ectopic or wrongly detected" * (origin == "premature")
    return f"{counted(found['count'], 'beat')} ({share(found['share'])}) {verb}{grouping}{doubt}."


def beat_classes(material: Material, beats: Section) -> Iterator[Finding]:
    """Common classes that are neither plainly normal nor counted as ectopic, such as paced beats."""
    for row in beats["classes"]:
        label = row["label"]
        group = material.ranked[BEATS].group_of(label)
        least = _CONDUCTION_SHARE if group == "N" else _NOTABLE_CLASS_SHARE
        if row["share"] >= least and label != "N" and group not in ("S", "V"):
            own = (one for one in material.kept(BEATS) if one.label == label)
            surest = max(own, key=lambda one: one.probability)
            text = f"{share(row['share'])} of the beats resemble the class “{row['name']}”."
            yield Finding("beat_class", text, group in ("F", "Q"), (surest.start_s, surest.end_s), BEATS)
    if (beats["unfamiliar"] or 0) >= _MANY_UNFAMILIAR * beats["count"]:
        first = next(one for one in material.kept(BEATS) if one.unfamiliar and not one.decided)
        text = (
            f"{share(beats['unfamiliar'] / beats['count'])} of the beats are unlike every case of "
            f"{material.ranked[BEATS].library}, so their classes are uncertain."
        )
        yield Finding("unfamiliar_beats", text, False, (first.start_s, first.end_s), BEATS)


def heart_rate(material: Material, rate: Section) -> Iterator[Finding]:
    if rate["mean_bpm"] is None:
        return
    mean_bpm, lowest, highest = round(rate["mean_bpm"]), rate["lowest"], rate["highest"]
    adult = material.person.age_years is None or material.person.age_years >= _ADULT_YEARS
    text = f"The heart rate averages {mean_bpm} bpm"
    if adult and not _RESTING_BPM[0] <= mean_bpm <= _RESTING_BPM[1]:
        text += f", which is {'slow' if mean_bpm < _RESTING_BPM[0] else 'fast'} for an adult at rest"
    place = None
    if lowest and highest:
        over = "a minute" if rate["window_s"] == 60 else f"{rate['window_s']:.0f} s"
        text += (
            f"; over {over} it is lowest at {clock(lowest['start_s'])} ({lowest['bpm']:.0f}) "
            f"and highest at {clock(highest['start_s'])} ({highest['bpm']:.0f})"
        )
        place = place_of(highest if mean_bpm > _RESTING_BPM[1] else lowest)
    attention = adult and not _UNALARMING_BPM[0] <= mean_bpm <= _UNALARMING_BPM[1]
    yield Finding("heart_rate", f"{text}.", attention, place, STRETCHES)
