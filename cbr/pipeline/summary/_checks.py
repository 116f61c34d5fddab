"""The questions that every summary asks, and its first sentence where nothing asks for attention."""

from collections.abc import Mapping, Sequence

from cbr.pipeline.interpretation import STRIPS
from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding, Search, questions_of
from cbr.pipeline.words import duration, listed

QUESTIONS = {
    "af": "Atrial fibrillation",
    "vt_vf": "Ventricular flutter, fibrillation or sustained tachycardia",
    "ventricular_runs": "Ventricular runs",
    "tachyarrhythmia": "Tachyarrhythmia",
    "pauses": "Pauses of over 3 s",
    "dropped_beats": "Repeated dropped beats",
    "pacing": "Pacing",
    "ventricular_beats": "Frequent or paired ventricular beats",
    "supraventricular_beats": "Frequent or fast supraventricular beats",
}
"""The title of each question, by its key in `checks`."""

STATES = {"found": "Found", "possible": "Possible", "not_seen": "Not seen", "not_judged": "Not judged"}

NEVER_ASSESSED = (
    "PulseCase never assesses the ST segment, the T wave or the QT interval, the PR interval, the axis, "
    "hypertrophy, ischaemia, infarction, or whether a pacemaker works properly."
)

_NEARLY_ALL = 0.9
_SHORTEST_JUDGED_S = 25.0
# What the first sentence calls the questions. It names a line only if all of the line's were not seen.
_LOOKED_FOR = {
    "sustained ventricular arrhythmia": ("vt_vf",),
    "atrial fibrillation": ("af",),
    "tachyarrhythmia": ("tachyarrhythmia",),
    "pauses": ("pauses",),
    "dropped beats": ("dropped_beats",),
    "frequent ectopic beats": ("ventricular_runs", "ventricular_beats", "supraventricular_beats"),
}


def checks(findings: Sequence[Finding], searches: Mapping[str, Search]) -> dict[str, Section]:
    """The state of each question. It follows from the findings, so the list and the sentences cannot disagree."""
    return {question: _check(question, findings, searches[question]) for question in QUESTIONS}


def _check(question: str, findings: Sequence[Finding], search: Search) -> Section:
    answers = [one for one in findings if one.attention and question in questions_of(one.code)]
    reason: str | None = None
    if answer := min(answers, key=lambda one: (one.possible, one.code != question), default=None):
        state, reason = "possible" if answer.possible else "found", answer.text
    elif search.judged_share >= _NEARLY_ALL and not search.blocked:
        state = "not_seen"
    elif search.blocked or not search.judged_share:
        state, reason = "not_judged", search.obstacle
    else:
        # Rounded down, so that it never reads as enough.
        state, reason = (
            "not_judged",
            f"Only {int(100 * search.judged_share)}% of the time could be judged, and that shows none. "
            f"{search.obstacle}",
        )
    return {"state": state, "judged_share": search.judged_share, "reason": reason}


def settled(findings: Sequence[Finding]) -> list[Finding]:
    """The findings without those that call possible what another has found."""
    found = {
        question
        for one in findings
        if one.attention and not one.possible
        for question in questions_of(one.code)
    }
    return [one for one in findings if not (one.possible and one.code in found)]


def all_in_all(course: Course, states: Mapping[str, Section]) -> Finding:
    """The sentence that names what was looked for and for how long, and what of that could not be judged."""
    length = duration(course.length_s)
    if course.length_s < _SHORTEST_JUDGED_S and not course.kept(STRIPS):
        return Finding("too_short", f"These {length} are too short to judge the rhythm or variability.")
    absent = [
        name
        for name, asked in _LOOKED_FOR.items()
        if all(states[one]["state"] == "not_seen" for one in asked)
    ]
    if not absent:
        return Finding("unremarkable", f"The rhythm cannot be judged from these {length}.")
    source = "ECG" if course.interpretation.beats or course.kept(STRIPS) else "beat intervals"
    text = f"{length} of {source} show no {listed(absent, 'or')}."
    if states["af"]["state"] != "not_seen":
        text = f"Atrial fibrillation could not be judged. {text}"
    elif course.interpretation.beats and (rest := [name for name in _LOOKED_FOR if name not in absent]):
        text += f" {listed(rest).capitalize()} could not be ruled out."
    return Finding("unremarkable", text)
