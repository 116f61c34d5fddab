"""From a recording to its timeline and its segments, each found once."""

from signals import kinds
from signals.errors import InputError, NoBeats
from signals.kinds.visit import NOT_CUT
from signals.recording import ChannelRole, Recording
from signals.segment import SegmentOptions, Timeline, beatless_timeline, empty_timeline, find_timeline


class Segmentation:
    """One recording under one set of options. `timeline` is one that was found earlier under the same options."""

    def __init__(
        self, recording: Recording, options: SegmentOptions | None = None, timeline: Timeline | None = None
    ) -> None:
        self.recording, self.options = recording, options or SegmentOptions()
        self._timeline = timeline if timeline and timeline.beat_channel else None
        self._no_beats = ""
        self._cuts: dict[str, kinds.Cut] = {}

    @property
    def timeline(self) -> Timeline:
        if self._no_beats:
            raise NoBeats(self._no_beats)
        try:
            self._timeline = self._timeline or find_timeline(self.recording, self.options)
        except NoBeats as refusal:
            self._no_beats = str(refusal)
            raise
        return self._timeline

    @property
    def beatless(self) -> bool:
        """Whether the heart signal shows no beats at all. Raises `InputError` for any other fault."""
        try:
            return not self.timeline
        except NoBeats:
            return True

    def timeline_for(self, kind: kinds.Kind) -> Timeline:
        try:
            return self.timeline if kind.needs_beats else empty_timeline(self.recording, self.options)
        except NoBeats as refusal:
            if kind.covers_gaps and kind.allows(self.recording):
                return beatless_timeline(self.recording, self.options, str(refusal))
            raise

    def likeliest_kind(self) -> str:
        """The kind to rank first. An ECG without beats gives strips, unless the pressure has the beats instead."""
        roles = [channel.role for channel in self.recording.channels]
        if kinds.get("strip").allows(self.recording) and self.beatless:
            return "strip"
        first = kinds.likeliest(roles, self.options)
        if first == "ecg" and ChannelRole.PRESSURE in roles and self.timeline.beat_source != ChannelRole.ECG:
            return kinds.likeliest([role for role in roles if role != ChannelRole.ECG], self.options)
        return first

    def require(self, kind: kinds.Kind) -> None:
        if kind.name == kinds.VISIT:
            raise InputError(NOT_CUT)
        if not kind.allows(self.recording):
            roles = ", ".join(f"{channel.name} ({channel.role})" for channel in self.recording.channels)
            raise InputError(
                f"The channels {roles} cannot give {kind.nouns}; choose a library of another kind."
            )

    def cut(self, kind: kinds.Kind) -> kinds.Cut:
        if kind.name not in self._cuts:
            timeline = self.timeline_for(kind)
            self.require(kind)
            self._cuts[kind.name] = kind.cut(self.recording, timeline)
        return self._cuts[kind.name]

    def warnings(self, kind: kinds.Kind) -> list[str]:
        """All that bears on the segments of this kind, from the reading of the file on."""
        timeline = self.timeline_for(kind)
        given = dict.fromkeys([*self.recording.warnings, *timeline.warnings, *self.cut(kind).warnings])
        return [warning for warning in given if kind.on_breaths or warning not in timeline.breath_warnings]
