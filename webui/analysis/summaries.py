"""What the analysis page and the report both say of an analysis as a whole."""

from collections import Counter
from collections.abc import Collection
from typing import Any

from cbr.engine import METHODS
from cbr.models import Analysis
from cbr.pipeline.interpretation import BREATHS, SPREADING, STRETCHES, Interpretation, Rhythm, Votes
from cbr.pipeline.summary import MEASURES, Section, figures
from cbr.services.analysis import analyses, summaries, time_course
from signals import kinds
from webui.analysis.legend import Legend, captioned
from webui.analysis.overview_chart import overview
from webui.analysis.summary import panels
from webui.analysis.timing_chart import timing_panel

_EPISODES_LISTED = _PAUSES_LISTED = 6


def heading(analysis: Analysis) -> dict[str, Any]:
    return {
        "analysis": analysis,
        "recording": analysis.recording,
        "library": analysis.library,
        "kind": kinds.get(analysis.library.kind),
        "noun": kinds.get(analysis.library.kind).noun,
        "method": METHODS[analysis.method].title,
    }


def means(analysis: Analysis, names: Collection[str]) -> list[tuple[str, str, str]]:
    chosen = {name: mean for name, mean in analysis.summary["means"].items() if name in names}
    return captioned(chosen, analysis.library.kind)


def results(
    analysis: Analysis, legend: Legend, charted_classes: int = 16, course: time_course.Course | None = None
) -> dict[str, Any]:
    """The context of a tab's figures, counts, overview and episodes. It reads the interpretation and the summary."""
    kind, found = kinds.get(analysis.library.kind), analyses.interpretation(analysis)
    course, timeline = course or time_course.as_decided(analysis, found), analyses.timeline_of(analysis)
    whole = summaries.so_far(analysis).content if summaries.draws_on(analysis) else None
    rhythm = found.rhythm if whole else Rhythm(pauses=timeline.pauses)
    counts = _counted_classes(course, legend, len(found.of(kind.name).kept))
    several = analysis.summary["segments"] > 1
    return {
        "summary": analysis.summary,
        "timeline": timeline,
        "timing": timing_panel(timeline) if analysis.summary.get("timing") else None,
        "counts": counts,
        "groups": _groups(found.of(kind.name), counts),
        "overruled": _overruled(found, kind.name),
        "spreads": kind.name in SPREADING,
        "following": len(found.spread(kind.name).followers),
        "held_back": len(found.spread(kind.name).held_back),
        "unfamiliar": sum(one.unfamiliar for one in found.of(kind.name).kept),
        "figures": _figures(analysis, whole),
        "provisional": bool(whole) and several and summaries.incomplete(analysis),
        **listed(rhythm, legend, found.of(STRETCHES)),
        **panels.breath_runs(whole, analysis if kind.name == BREATHS else None),
        "deep_breathing": whole and time_course.deep_breathing(analysis, whole),
        "decided_count": sum(one.decided for one in found.of(kind.name).every),
        "overview": overview(analysis, timeline, legend, charted_classes, course, rhythm)
        if several
        else None,
    }


def _counted_classes(course: time_course.Course, legend: Legend, kept: int) -> list[dict[str, Any]]:
    """A row for each class of a course, the commonest first. As in the summary, shares are of the `kept` segments."""
    totals = Counter(course.labels[code] for code in course.codes.tolist()).most_common()
    left_out = (time_course.ARTEFACT, time_course.NOT_COUNTED)
    return [
        {"look": legend(label), "label": label or "", "count": count}
        | {"share": count / kept if kept and label not in left_out else None}
        for label, count in totals
    ]


def _groups(votes: Votes, counts: list[dict[str, Any]]) -> list[tuple[str, int]]:
    groups: Counter[str] = Counter()
    for row in counts:
        if group := votes.group_of(row["label"]) or row["look"].group:
            groups[group] += row["count"]
    return groups.most_common()


def _overruled(found: Interpretation, kind_name: str) -> list[dict[str, Any]]:
    """Each reason for which undecided segments count otherwise than voted, with their number and the first."""
    rows: dict[str, dict[str, Any]] = {}
    for one, count in zip(found.of(kind_name).every, found.counts(kind_name), strict=True):
        if count.reason and not (one.decided or one.follows or count.unfamiliar):
            rows.setdefault(count.reason, {"reason": count.reason, "first": one.number, "count": 0})[
                "count"
            ] += 1
    return list(rows.values())


def _figures(analysis: Analysis, whole: Section | None) -> list[tuple[str, str, str]]:
    """The summary's own, or for a kind that it does not draw on, those of the analysis."""
    kind, stored = kinds.get(analysis.library.kind), analysis.summary
    usable_share = 1 - stored["unusable_s"] / (stored["analysed_s"] or 1)
    covered = [(f"Covered by {kind.nouns}", MEASURES["usable_share"].shown(usable_share), "%")]
    if whole is None:
        rate = panels.stats({"mean_bpm": stored["mean_heart_rate_bpm"]}, ["mean_bpm"])
        return [*rate, *means(analysis, kind.headline), *covered]
    values = figures(whole)
    own = panels.stats(values, [name for name in kind.headline if name in MEASURES])
    names = [name for name in ("af_burden", "pauses") if values[name] or kind.has_episodes]
    return [
        *panels.stats(values, ["mean_bpm"]),
        *((f"Mean {caption.lower()}", value, unit) for caption, value, unit in own),
        *panels.stats(values, [*names, "usable_share"]),
        *covered * kind.own_beats,
    ]


def listed(rhythm: Rhythm, legend: Legend, stretches: Votes | None = None) -> dict[str, Any]:
    """The longest episodes and pauses, in order of time. `stretches` gives the classes their names."""
    name_of = {stretches.meaning_of(label): label for label in stretches.labels} if stretches else {}
    episodes = sorted(rhythm.episodes, key=lambda one: -one.length_s)[:_EPISODES_LISTED]
    pauses = sorted(rhythm.pauses, key=lambda one: -one.length_s)[:_PAUSES_LISTED]
    return {
        "rhythm": rhythm,
        "burdens": [(name_of.get(label, label), share) for label, share in rhythm.burden.items()],
        # An onset may lie late in the stretch before, so its link leads a little way in.
        "episodes": [
            (one, legend(name_of.get(one.label, one.label)), one.start_s + min(one.length_s / 2, 16))
            for one in sorted(episodes, key=lambda one: one.start_s)
        ],
        "pauses": sorted(pauses, key=lambda one: one.start_s),
    }
