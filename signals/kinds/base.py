"""What a kind of case must say about itself."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from signals.arrays import Floats
from signals.recording import ChannelRole, Recording
from signals.segment.gaps import merged
from signals.segment.types import Gap, Segment, SegmentOptions, Timeline, Timing

IN_FIBRILLATION = "fibrillation_share"
"""The measure that marks a segment which presumes sinus rhythm and lies inside fibrillation."""


def plural(noun: str, count: int = 2) -> str:
    """The noun of a kind, as it stands after this number."""
    return noun if count == 1 else noun + ("es" if noun.endswith("ch") else "s")


@dataclass(frozen=True)
class Cut:
    """The segments of a recording. `withheld` names classes that this recording cannot show."""

    segments: list[Segment]
    warnings: tuple[str, ...] = ()
    withheld: tuple[str, ...] = ()


@dataclass(frozen=True)
class Drawing:
    """How segments are laid over each other.

    Each is drawn less its `level`, which `caption` names. With `stretched` they run from a common start to a
    common end; otherwise each keeps its own time. `least_span` keeps a change of no importance looking small.
    With `intervals` the samples are beat intervals, drawn as a tachogram and a Poincaré plot.
    With `stacked` they hold many cycles that do not line up, so each is drawn below the one before.
    """

    level: Callable[[Floats], float] = lambda samples: 0.0
    caption: str = ""
    stretched: bool = True
    least_span: float = 0.0
    intervals: bool = False
    stacked: bool = False


@dataclass(frozen=True)
class Kind:
    """How a recording is cut into segments, what goes with each, and how they are compared and drawn.

    `allows` says from the channels alone whether `cut` is worth trying. `cut` raises `InputError` rather than
    return nothing. `check` raises `InputError` for samples that cannot be a case of this kind.
    `rate_hz` is assumed for bare samples; with None the user must give it. `bare` makes a segment of them,
    given their rate and unit, where that takes more than wrapping them.
    `measures` maps the names in `Segment.measures` to a caption and a unit. The means of those in `headline`
    describe a recording, and those in `followed` are followed from one recording to the next.
    `role` is that of the channel that is cut; with None it is the heart rate.
    `suits` ranks the kind, from the roles of a recording's channels, as the one to analyse first; 0 is never.
    `tab` titles its results among those of a recording. `groups` has a caption for each standard group of classes.
    `features` names the engine's set of descriptors, which sees segments at `compared_at_hz` if that is given.
    With `needs_beats` false no heart signal is looked for. With `own_beats`, `cut` finds the beats in its channel.
    With `covers_gaps`, only what was excluded by hand is left out, and an ECG without any beats is still cut.
    With `on_breaths`, the breathing's gaps, warnings and settings bear on the segments.
    With `positive`, SBSA takes the samples as they are. With `has_qrs`, Dynalets fit the QRS complex alone.
    `cycle` picks, from samples of many cycles and their rate, the one that D4, SBSA and Dynalets describe.
    `sinus_classes` and `sinus_measures` presume sinus rhythm: the rhythm is checked first, and inside fibrillation
    those classes are withheld and those measures count in no mean. With `has_episodes`, the segments are the rhythm.
    `meanings` has a caption for each word by which code knows a class of this kind, whatever its name.
    `protocol` numbers how a segment was recorded; it is then compared with the cases of the same number.
    """

    name: str
    title: str
    noun: str
    unit: str
    rate_hz: float | None
    allows: Callable[[Recording], bool]
    cut: Callable[[Recording, Timeline], Cut]
    check: Callable[[Segment], None]
    measures: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    headline: tuple[str, ...] = ()
    followed: tuple[str, ...] = ()
    bare: Callable[[Floats, float, str], Segment] | None = None
    role: ChannelRole | None = None
    suits: Callable[[Collection[str], SegmentOptions], int] = lambda roles, options: 0
    tab: str = ""
    groups: Mapping[str, str] = field(default_factory=dict)
    drawing: Drawing = Drawing()
    features: str = "generic"
    compared_at_hz: float | None = None
    needs_beats: bool = True
    own_beats: bool = False
    on_breaths: bool = False
    positive: bool = False
    has_qrs: bool = False
    sinus_classes: tuple[str, ...] = ()
    sinus_measures: tuple[str, ...] = ()
    has_episodes: bool = False
    meanings: Mapping[str, str] = field(default_factory=dict)
    covers_gaps: bool = False
    cycle: Callable[[Floats, float], Floats] | None = None
    protocol: Callable[[Segment], int] | None = None

    @property
    def nouns(self) -> str:
        """The plural of `noun`."""
        return plural(self.noun)

    def countable(self, measures: Mapping[str, float]) -> Mapping[str, float]:
        """Those of a segment's measures that may enter a mean."""
        if IN_FIBRILLATION not in measures:
            return measures
        return {name: value for name, value in measures.items() if name not in self.sinus_measures}

    def unusable(self, timeline: Timeline) -> tuple[Gap, ...]:
        """The timeline's gaps that bear on this kind."""
        if self.own_beats:
            return ()
        if self.covers_gaps:
            return timeline.excluded
        return merged((*timeline.gaps, *(timeline.breath_gaps if self.on_breaths else ())))

    def timing(self, timeline: Timeline) -> Timing | None:
        """The timeline's timing, if it bears on this kind."""
        return timeline.timing if self.on_breaths else None
