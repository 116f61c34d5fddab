"""The rules that can overrule a vote. None overrules a clinician's decision."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any, Self


def _rule(kind: str, reason: str) -> Any:
    return field(default=True, metadata={"kind": kind, "reason": reason})


@dataclass(frozen=True)
class Rules:
    """Which rules are in force. Each acts on one kind of segment, and gives its `reason` where it does."""

    brief_episode: bool = _rule("rhythm", "One or two doubtful stretches make no episode.")
    unbroken_episode: bool = _rule("rhythm", "One doubtful stretch does not interrupt an episode.")
    gradual_onset: bool = _rule("rhythm", "A fast rhythm that builds up gradually is taken for exercise.")
    sinus_beneath: bool = _rule(
        "rhythm", "Ventricular beats in a steady sinus rhythm explain the irregular intervals."
    )
    few_strips: bool = _rule("strip", "So few strips, or such doubtful ones, make no episode.")
    one_witness: bool = _rule("strip", "The strips and the beats disagree here, so it is only possible.")
    fast_for_a_child: bool = _rule("rhythm", "At this age the sinus node can beat as fast.")
    early_in_fibrillation: bool = _rule("ecg", "In fibrillation no beat is expected, so none is early.")
    sinus_arrhythmia: bool = _rule(
        "ecg", "The heart speeds up and slows down by degrees here, as in sinus arrhythmia."
    )
    electrode_motion: bool = _rule(
        "ecg", "The beats around are noisy, and a moving electrode could give this beat its shape."
    )
    lone_couplet: bool = _rule(
        "ecg", "No beat of the recording is surely ventricular, so this pair may be an artefact."
    )
    lone_fusion: bool = _rule("ecg", "Fusion needs a ventricular focus, and no beat within 30 s shows one.")
    fusion_among_paced: bool = _rule("ecg", "Among paced beats, a fusion is more likely with the pacemaker.")

    @classmethod
    def without(cls, names: Iterable[str]) -> Self:
        """Every rule but these. A name that is no longer a rule is passed over."""
        return cls(**dict.fromkeys({rule.name for rule in fields(cls)} & set(names), False))

    @classmethod
    def of_kind(cls, kind_name: str) -> dict[str, str]:
        """The name and the reason of each rule that acts on this kind."""
        return {
            rule.name: cls.reason(rule.name) for rule in fields(cls) if rule.metadata["kind"] == kind_name
        }

    @classmethod
    def reason(cls, name: str) -> str:
        """The sentence that a segment shows when this rule has changed what it counts as."""
        return str(cls.__dataclass_fields__[name].metadata["reason"])
