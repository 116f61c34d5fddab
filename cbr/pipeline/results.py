"""What `analyse` gives back."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from cbr.engine.results import DIFFERENTIAL
from cbr.pipeline._examination import Examination
from cbr.pipeline.interpretation import (
    BEATS,
    SPREADING,
    Count,
    Interpretation,
    Rhythm,
    Rules,
    Verdict,
    question_of,
)
from cbr.pipeline.ranking import Differential, Rankers
from cbr.pipeline.segmentation import Segmentation
from cbr.pipeline.summary import Section
from signals import kinds
from signals.errors import InputError
from signals.kinds.ecg import BEAT_CLASSES
from signals.recording import Recording
from signals.segment.types import Timeline, Timing
from signals.variability import STANDARD_SPECTRUM, Person, Phase, SpectralSettings

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure

_ARTEFACT = "artefact"


@dataclass(frozen=True, eq=False, repr=False)
class Ranked:
    """The segments of one kind in order of time. As a sequence, it holds a `Differential` for each."""

    kind: kinds.Kind
    timeline: Timeline
    differentials: list[Differential]
    warnings: list[str]
    rhythm: Rhythm | None = None
    _counting: Callable[[], list[Count]] | None = None

    @cached_property
    def counts(self) -> list[Count]:
        """For each segment, the class that it was `voted`, the one that is `counted`, and the `reason` for a change."""
        if self._counting:
            return self._counting()
        return [Count(label, label) for label in (one.ranking[0]["label"] for one in self)]

    def __len__(self) -> int:
        return len(self.differentials)

    def __iter__(self) -> Iterator[Differential]:
        return iter(self.differentials)

    def __getitem__(self, position: int) -> Differential:
        return self.differentials[position]

    def __repr__(self) -> str:
        totals = Counter(one.counted or "not counted" for one in self.counts).most_common()
        return f"<{len(self)} × {self.kind.noun}: {', '.join(f'{count} {label}' for label, count in totals)}>"

    def to_frame(self) -> DataFrame:
        """A pandas table with a row for each segment, numbered from 1 as on the pages.

        The columns are `start_s`, `end_s`, `label_1` and `probability_1` to `label_3` and `probability_3`,
        `unfamiliar`, the kind's measures, each with its unit in its name, and `counted` and `reason` as in `counts`.
        """
        from pandas import DataFrame, RangeIndex

        rows = [
            {"start_s": one.segment.start_s, "end_s": one.segment.end_s}
            | {
                f"{name}_{place}": value
                for place, ranked in enumerate(one.ranking[:DIFFERENTIAL], 1)
                for name, value in ranked.items()
            }
            | {"unfamiliar": one.unfamiliar, **one.segment.measures}
            | {"counted": count.counted, "reason": count.reason}
            for one, count in zip(self, self.counts, strict=True)
        ]
        return DataFrame(rows, index=RangeIndex(1, len(rows) + 1, name=self.kind.noun))

    def figure(self) -> Figure:
        """A Plotly figure of the segments through time, in the colour of the class that each counts as."""
        from plotly.colors import qualitative
        from plotly.graph_objects import Figure, Scattergl

        by_label: dict[str, list[Differential]] = {}
        for one, count in zip(self, self.counts, strict=True):
            uncounted = "unfamiliar" if one.unfamiliar else "not counted"
            by_label.setdefault(count.counted or uncounted, []).append(one)
        traces = []
        for label, members in sorted(by_label.items(), key=lambda item: -len(item[1])):
            segments = [one.segment for one in members]
            times_s = [
                np.r_[np.linspace(one.start_s, one.end_s, len(one.samples)), np.nan] for one in segments
            ]
            values = [np.r_[one.samples, np.nan] for one in segments]
            name = f"{label.replace('&', '&amp;').replace('<', '&lt;')} ({len(members)})"
            traces.append(
                Scattergl(x=np.concatenate(times_s), y=np.concatenate(values), name=name, mode="lines")
            )
        layout = {"title": self.kind.title, "xaxis_title": "Time (s)", "yaxis_title": self.kind.unit}
        return Figure(traces).update_layout(
            template="plotly_white", colorway=qualitative.Safe, showlegend=True, **layout
        )


class Result:
    """All that one recording gives. Each kind of segment is ranked when it is first asked for.

    Attributes:
        kind: The name of the kind that `warnings`, `to_frame` and `figure` speak of.
    """

    def __init__(
        self,
        segmentation: Segmentation,
        rankers: Rankers,
        kind: str,
        person: Person | None = None,
        phases: Sequence[Phase] = (),
        rules: Rules | None = None,
        landmarks: Sequence[tuple[str, float]] = (),
        spectral: SpectralSettings = STANDARD_SPECTRUM,
    ) -> None:
        self._spectral = spectral
        self._person, self._phases, self._landmarks = person or Person(), phases, landmarks
        self.kind = kind
        self._examination = Examination(
            segmentation, rankers, rules, keep=True, age_years=self._person.age_years
        )
        self._ranked: dict[str, Ranked] = {}
        self.of(kind)

    def __repr__(self) -> str:
        return f"<Result of {self.recording.duration_s:,.0f} s: {repr(self.of(self.kind))[1:]}"

    def of(self, kind_name: str) -> Ranked:
        """The ranked segments of a kind. Raises `InputError` if the channels or the libraries cannot give them."""
        if kind_name not in self._ranked:
            kind, examination = kinds.get(kind_name), self._examination
            ranked, timeline = examination.rank(kind), examination.segmentation.timeline_for(kind)
            counting = partial(examination.counts, kind)
            self._ranked[kind_name] = Ranked(
                kind, timeline, list(ranked.differentials), ranked.warnings, ranked.rhythm, counting
            )
        return self._ranked[kind_name]

    def ask(self, kind_name: str, *, skip: Iterable[int] = (), anyway: bool = False) -> int | None:
        """The row of the segment whose decision would settle most, or None when more would change little.

        Args:
            kind_name: "ecg" for `beats`, "strip", "rhythm" for `stretches`, or "rsa" for `breaths`.
            skip: Rows that cannot be answered.
            anyway: Give a row as long as any is undecided.

        Returns:
            A position from 0, as in `result.beats[row]` and `to_frame().iloc[row]`.
        """
        if kind_name not in SPREADING:
            raise InputError(
                f"Decisions on {kind_name!r} do not spread; ask about one of {', '.join(SPREADING)}."
            )
        self.of(kind_name)
        question = question_of(self.interpretation, kind_name, [row + 1 for row in skip])
        return question.number - 1 if question and (anyway or not question.settled) else None

    def decide(self, kind_name: str, row: int, label: str, *, spread: bool = True) -> Result:
        """A new result in which one segment is decided, and similar undecided ones follow it. This one is unchanged.

        Args:
            kind_name, row: The segment, as in `ask`.
            label: A class of the library, a standard type of beat, or "artefact".
            spread: With False, no other segment follows.

        Raises:
            InputError: There is no such row or class.
        """
        ranked = self.of(kind_name)
        if not isinstance(row, Integral) or not 0 <= row < len(ranked):
            raise InputError(
                f"There is no row {row!r} of {ranked.kind.nouns}; give one from 0 to {len(ranked) - 1}."
            )
        known = [*self._examination.classes(kind_name), _ARTEFACT]
        if label not in known and not (kind_name == BEATS and label in BEAT_CLASSES):
            raise InputError(f"The library has no class {label!r}; choose one of {', '.join(known)}.")
        artefact = label == _ARTEFACT and label not in known[:-1]
        verdict = Verdict(ranked[row].ranking[0]["label"] if artefact else str(label), artefact, spread)
        later = copy(self)
        later._examination = self._examination.after(kind_name, int(row) + 1, verdict)
        later._ranked = {}
        for name in ("summary", "interpretation"):
            vars(later).pop(name, None)
        return later

    @cached_property
    def summary(self) -> Section:
        """What the recording adds up to, as `pulsecase summarise --json` gives it; docs/summary.md has the keys."""
        return self._examination.summary(
            self._person, self._phases, landmarks=self._landmarks, spectral=self._spectral
        )

    @cached_property
    def interpretation(self) -> Interpretation:
        """The votes of every kind, with what counts and why."""
        return self._examination.interpretation()

    @property
    def recording(self) -> Recording:
        """The channels as they were read."""
        return self._examination.segmentation.recording

    @property
    def timeline(self) -> Timeline:
        """The times of the beats and breaths, and the gaps."""
        return self.of(self.kind).timeline

    @property
    def timing(self) -> Timing | None:
        """How the heart rate lies against the breathing; None without a breathing signal."""
        return self.timeline.timing

    @property
    def warnings(self) -> list[str]:
        """What was assumed, left out or withheld."""
        return self.of(self.kind).warnings

    @property
    def breaths(self) -> Ranked:
        """The heart rate through each breath, ranked."""
        return self.of("rsa")

    @property
    def beats(self) -> Ranked:
        """The beats of the ECG, ranked."""
        return self.of("ecg")

    @property
    def pulses(self) -> Ranked:
        """The pressure pulses, ranked."""
        return self.of("abp")

    @property
    def stretches(self) -> Ranked:
        """The beat intervals of each 30 seconds, ranked."""
        return self.of("rhythm")

    @property
    def strips(self) -> Ranked:
        """Each ten seconds of the ECG, with or without beats, ranked."""
        return self.of("strip")

    @property
    def rhythm(self) -> Rhythm:
        """The episodes, their burden, and the pauses."""
        return self._examination.rhythm

    def to_frame(self) -> DataFrame:
        """See `Ranked.to_frame`."""
        return self.of(self.kind).to_frame()

    def figure(self) -> Figure:
        """See `Ranked.figure`."""
        return self.of(self.kind).figure()
