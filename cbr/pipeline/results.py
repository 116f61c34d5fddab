"""What `analyse` gives back."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from cbr.engine.results import DIFFERENTIAL
from cbr.pipeline.guard import rank_recording
from cbr.pipeline.ranking import Differential, Rankers
from cbr.pipeline.rhythm import Rhythm, check_rhythm
from cbr.pipeline.segmentation import Segmentation
from cbr.pipeline.summary import Section, summarise
from cbr.pipeline.summary.fresh import gather
from signals import kinds
from signals.recording import Recording
from signals.segment.types import Timeline, Timing
from signals.variability import Person, Phase

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Ranked:
    """The segments of one kind in order of time. As a sequence, it holds a `Differential` for each."""

    kind: kinds.Kind
    timeline: Timeline
    differentials: list[Differential]
    warnings: list[str]
    rhythm: Rhythm | None = None

    def __len__(self) -> int:
        return len(self.differentials)

    def __iter__(self) -> Iterator[Differential]:
        return iter(self.differentials)

    def __getitem__(self, position: int) -> Differential:
        return self.differentials[position]

    def __repr__(self) -> str:
        counts = Counter(one.ranking[0]["label"] for one in self).most_common()
        return f"<{len(self)} × {self.kind.noun}: {', '.join(f'{count} {label}' for label, count in counts)}>"

    def to_frame(self) -> DataFrame:
        """A pandas table with a row for each segment, numbered from 1 as on the pages.

        The columns are `start_s`, `end_s`, `label_1` and `probability_1` to `label_3` and `probability_3`,
        `unfamiliar`, and the kind's measures, each with its unit in its name.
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
            for one in self
        ]
        return DataFrame(rows, index=RangeIndex(1, len(rows) + 1, name=self.kind.noun))

    def figure(self) -> Figure:
        """A Plotly figure of the segments through time, in the colour of each one's first class."""
        from plotly.colors import qualitative
        from plotly.graph_objects import Figure, Scattergl

        by_label: dict[str, list[Differential]] = {}
        for one in self:
            by_label.setdefault("unfamiliar" if one.unfamiliar else one.ranking[0]["label"], []).append(one)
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
    ) -> None:
        self._person, self._phases = person or Person(), phases
        self.kind, self._segmentation, self._rankers = kind, segmentation, rankers
        self._ranked: dict[str, Ranked] = {}
        self.of(kind)

    def __repr__(self) -> str:
        return f"<Result of {self.recording.duration_s:,.0f} s: {repr(self.of(self.kind))[1:]}"

    def of(self, kind_name: str) -> Ranked:
        """The ranked segments of a kind. Raises `InputError` if the channels or the libraries cannot give them."""
        if kind_name not in self._ranked:
            kind, found = kinds.get(kind_name), self._segmentation
            ranked = rank_recording(found, kind, self._rankers)
            self._ranked[kind_name] = Ranked(
                kind, found.timeline_for(kind), list(ranked.differentials), ranked.warnings, ranked.rhythm
            )
        return self._ranked[kind_name]

    @cached_property
    def summary(self) -> Section:
        """What the recording adds up to, as `pulsecase summarise --json` gives it; docs/summary.md has the keys."""
        material = gather(
            self._segmentation, self._rankers, lambda kind: self.of(kind.name), self._person, self._phases
        )
        return summarise(material).summary

    @property
    def recording(self) -> Recording:
        """The channels as they were read."""
        return self._segmentation.recording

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

    @cached_property
    def rhythm(self) -> Rhythm:
        """The episodes, their burden, and the pauses."""
        return self.of(self.kind).rhythm or check_rhythm(self._segmentation.timeline, self._rankers)

    def to_frame(self) -> DataFrame:
        """See `Ranked.to_frame`."""
        return self.of(self.kind).to_frame()

    def figure(self) -> Figure:
        """See `Ranked.figure`."""
        return self.of(self.kind).figure()
