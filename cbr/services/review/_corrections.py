"""Asking for the decision that would settle most, and the segments that follow the decisions."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from cbr.models import Analysis, Decision
from cbr.pipeline.interpretation import Follower, Question, question_of
from cbr.services.analysis import analyses
from cbr.services.base.access import Actor, Conflict
from cbr.services.review import decisions
from cbr.services.review.gallery import Group
from signals.arrays import Ints


@dataclass(frozen=True)
class Following:
    """Segments that resemble the decided segment `source`. The fields are as in `Follower`."""

    source: int
    label: str | None
    held: str
    group: Group


def ask(actor: Actor, analysis: Analysis, skipped: Collection[int] = ()) -> Question | None:
    """The segment most worth deciding, apart from the `skipped` numbers; None if there is none to ask about."""
    analysis = analyses.get_finished(actor, analysis.pk)
    return question_of(analyses.interpretation(analysis), analysis.library.kind, skipped)


def answer(actor: Actor, analysis: Analysis, number: int, label: str | None) -> Decision:
    """Decide on a segment so that similar ones follow. None marks an artefact. Answering twice decides once."""
    standing = decisions.current(analysis).filter(diagnosis__number=number, spreads=True)
    same = standing.select_related("case_class").first()
    if same and label == (None if same.is_artefact else same.case_class.name):
        analyses.get_finished(actor, analysis.pk)  # otherwise `decide` checks the right to it
        return same
    return decisions.decide(actor, analysis, [number], label, reason=_reason_for(label), spread=True)[0]


def followings(analysis: Analysis, source: int | None = None) -> list[Following]:
    """The groups that are held back and then those that follow, largest first: all, or those of one decision."""
    found, kind = analyses.interpretation(analysis), analysis.library.kind
    spread = found.spread(kind) if source is None else found.spread(kind).of(source)
    if not (members := _by_decision((*spread.held_back, *spread.followers))):
        return []
    likeness = found.decided(kind).likeness
    assert likeness
    groups = [Following(*key, Group(own, likeness().points[own - 1])) for key, own in members.items()]
    return sorted(groups, key=lambda one: (not one.held, -len(one.group.numbers)))


def _by_decision(followers: Iterable[Follower]) -> dict[tuple[int, str | None, str], Ints]:
    numbers = defaultdict(list)
    for one in followers:
        numbers[one.source, one.label, one.held].append(one.number)
    return {key: np.array(own) for key, own in numbers.items()}


def confirm(actor: Actor, analysis: Analysis, key: str, label: str | None, ticked: Collection[int]) -> int:
    """Make the clinician's own decisions of a group, as far as it is ticked. Returns how many there are."""
    analysis = analyses.get_finished(actor, analysis.pk)
    named = (one.group for one in followings(analysis) if (one.group.key, one.label) == (key, label))
    if not (group := next(named, None)):
        raise Conflict("These segments have changed or been decided since; look at them again.")
    numbers, most = group.narrowed_to(ticked), decisions.MOST_AT_ONCE
    batches = (numbers[at : at + most] for at in range(0, len(numbers), most))
    return sum(
        len(decisions.decide(actor, analysis, batch, label, reason=_reason_for(label), in_group=True))
        for batch in batches
    )


def _reason_for(label: str | None) -> str:
    return Decision.Reason.SHAPE if label else Decision.Reason.ARTEFACT
