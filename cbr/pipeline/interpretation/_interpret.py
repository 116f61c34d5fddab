"""The one pure function from votes, decisions and rules to an interpretation."""

from collections.abc import Iterable, Mapping

from cbr.pipeline.interpretation._age import for_the_age
from cbr.pipeline.interpretation._interpretation import Interpretation
from cbr.pipeline.interpretation._rules import Rules
from cbr.pipeline.interpretation._spans import Span, laid_over
from cbr.pipeline.interpretation._spreading import with_followers
from cbr.pipeline.interpretation._votes import STRETCHES, Verdict, Votes
from signals.segment.types import Timeline


def interpret(
    timeline: Timeline,
    votes: Mapping[str, Votes],
    decisions: Mapping[str, Mapping[int, Verdict]] | None = None,
    rules: Rules | None = None,
    spans: Iterable[Span] = (),
    age_years: float | None = None,
) -> Interpretation:
    """Work out one rhythm, and what each segment counts as. It reads nothing but its arguments.

    Args:
        timeline: The beats, breaths and gaps of the recording.
        votes: The ranked segments, by the name of their kind.
        decisions: The clinician's verdicts, by kind and by the segment's number. They outrank every vote and rule,
            and similar segments follow those that spread.
        rules: By default, all that no library has switched off.
        spans: What a clinician has marked by hand, earliest mark first. They outrank the decisions too.
        age_years: The age for which rates are judged.
    """
    rules = rules or Rules.without(name for ranked in votes.values() for name in ranked.rules_off)
    decided = {kind: ranked.after((decisions or {}).get(kind, {})) for kind, ranked in votes.items()}
    if STRETCHES in decided and rules.fast_for_a_child:
        decided[STRETCHES] = for_the_age(decided[STRETCHES], age_years)
    return with_followers(Interpretation(timeline, votes, decided, rules, laid_over(spans, timeline)))
