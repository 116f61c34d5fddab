"""The rule for children, whose hearts are faster than those of the adults that the cases come from."""

from dataclasses import replace

from cbr.pipeline.interpretation._votes import Vote, Votes
from signals.kinds.rhythm import TACHYARRHYTHMIA
from signals.variability.rates import ADULT_YEARS, fastest_sinus_bpm


def for_the_age(stretches: Votes, age_years: float | None) -> Votes:
    """The stretches, in which a steady rate that a child's sinus node can give counts as sinus rhythm."""
    if age_years is None or age_years >= ADULT_YEARS:
        return stretches
    limit_bpm = fastest_sinus_bpm(age_years)
    named = {stretches.meaning_of(label): label for label in stretches.labels}
    sinus = named.get("sinus") or named.get("not-af")

    def judged(one: Vote) -> Vote:
        if sinus is None or one.decided or not one.measures.get("mean_bpm", limit_bpm) < limit_bpm:
            return one
        fast = [
            label for label in (one.label, *one.chances) if stretches.meaning_of(label) == TACHYARRHYTHMIA
        ]
        chances = {label: chance for label, chance in one.chances.items() if label not in fast}
        return one._replace(label=sinus if one.label in fast else one.label, chances=chances)

    return replace(stretches, every=list(map(judged, stretches.every)))
