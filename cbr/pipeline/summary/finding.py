"""One sentence of a summary, and the order in which they are read."""

from dataclasses import dataclass

from cbr.pipeline.summary.material import Section

# Most important first. Among findings that ask for attention, and then among the rest, this is the order.
ORDER = (
    *("poor_signal", "unremarkable", "too_short", "af", "ventricular_runs", "pauses", "tachyarrhythmia"),
    *(
        "dropped_beats",
        "ventricular_beats",
        "supraventricular_beats",
        "supraventricular_runs",
        "premature_beats",
    ),
    *("bigeminy", "trigeminy", "episodes", "beat_class", "unfamiliar_beats", "standing", "standing_pressure"),
    *(
        "heart_rate",
        "pressure",
        "rmssd_centile",
        "deep_breathing",
        "variability",
        "breathing",
        "timing",
        "gaps",
    ),
)


@dataclass(frozen=True)
class Finding:
    """`kind` is that of the segments at its place, whose similar cases are its evidence."""

    code: str
    text: str
    attention: bool = False
    place: tuple[float, float] | None = None
    kind: str | None = None

    @property
    def rank(self) -> tuple[bool, int]:
        return not self.attention, ORDER.index(self.code)


def place_of(part: Section) -> tuple[float, float]:
    return part["start_s"], part["end_s"]
